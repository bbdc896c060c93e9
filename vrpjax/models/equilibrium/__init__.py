"""Affine endowment economies, whose prices follow from preferences."""
