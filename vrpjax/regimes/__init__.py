"""Markov-switching vector autoregressions."""
