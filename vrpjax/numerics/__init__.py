"""Contours, quadrature, special functions and array plumbing. Nothing here knows finance."""
