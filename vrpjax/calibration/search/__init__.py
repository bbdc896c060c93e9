"""Coordinates, the objective, and the minimisers that move over them."""
