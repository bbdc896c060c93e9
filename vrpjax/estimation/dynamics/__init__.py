"""Physical and risk-neutral dynamics of any affine model together, from time series."""
