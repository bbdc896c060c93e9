"""Models that move once a month."""
