"""Estimating the market maker's model: the particle filter, the accounts and the two steps."""
