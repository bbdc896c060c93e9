"""Plots and result folders."""
