"""Moments of what a model implies, under its stationary law: exact, or by simulation."""
