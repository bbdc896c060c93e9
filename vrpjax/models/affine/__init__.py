"""Affine models that state their risk-neutral dynamics."""
