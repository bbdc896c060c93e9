"""What needs no model: the VIX from a chain, realized variance, forecasts and returns."""
