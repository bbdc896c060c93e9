"""Refusing work that cannot fit in memory, before the system kills the process for it."""

import os
from typing import Any

import jax
from jax.core import Tracer


def require_memory(size: float, work: str) -> None:
    """`size` is in bytes. An accelerator raises an error of its own."""
    if jax.default_backend() != "cpu" or not hasattr(os, "sysconf"):
        return
    if size > (whole := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")):
        raise ValueError(
            f"{work} would need {size / 1e9:,.0f} GB of memory, and this machine has "
            f"{whole / 1e9:,.0f}; ask for fewer at a time"
        )


def require_memory_for(work: str, compiled: Any, *arguments: Any, **keywords: Any) -> None:
    """Asks the compiler what a call of this jitted function would take."""
    if any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves((arguments, keywords))):
        return
    if needs := compiled.lower(*arguments, **keywords).compile().memory_analysis():
        require_memory(needs.temp_size_in_bytes + needs.output_size_in_bytes, work)
