"""Menkveld (2025), "Pricing variance in a model with fire sales"."""
