"""Models side by side on real days, in sample and out of it."""
