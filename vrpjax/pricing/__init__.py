"""One file per family of claims."""
