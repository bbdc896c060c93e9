"""A fit as a reader sees it: headline figures, vol points and pictures."""
