"""Refusing work that cannot fit in memory, before the system kills the process for it."""

import os

import jax


def require_memory(size: float, work: str) -> None:
    """`size` is in bytes. An accelerator raises an error of its own."""
    if jax.default_backend() != "cpu" or not hasattr(os, "sysconf"):
        return
    if size > (whole := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")):
        raise ValueError(
            f"{work} would need {size / 1e9:,.0f} GB of memory, and this machine has "
            f"{whole / 1e9:,.0f}; ask for fewer at a time"
        )
