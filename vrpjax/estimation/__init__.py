"""Time-series estimators, one folder each."""
