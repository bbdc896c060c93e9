"""Models that are known by the transform of their return alone."""
