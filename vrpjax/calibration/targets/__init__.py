"""What a model can be fitted to."""
