"""One file per model: its parameters, their domain and its dynamics."""
