"""Prices from a law, which is anything with a log transform."""
