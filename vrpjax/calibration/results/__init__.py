"""A fit: its error bars, its summary and its file."""
