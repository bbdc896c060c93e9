"""The public pricing functions. Each checks its arguments and calls a model's capability."""
