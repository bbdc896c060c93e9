"""Estimating the no-arbitrage model of variance swaps."""
