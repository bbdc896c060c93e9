"""Fitting a model to targets by least squares."""
