"""Market files, read into clean quotes."""
