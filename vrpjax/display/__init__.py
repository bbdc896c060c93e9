"""Figures and HTML, with no finance in them."""
