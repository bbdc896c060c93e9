"""Fitting models to quotes."""
