"""Dropping JAX's compiled code before it takes all the memory mappings that Linux allows.

Under `jax.jit` each fused loop takes a few of a process's 65,530, and the process crashes when
there are none left. JAX compiles or loads again whatever is still used.
"""

import gc
from functools import cache
from pathlib import Path

import jax
import jax.monitoring

_COMPILED = "/jax/core/compile/backend_compile_duration"
_LARGEST_SHARE = 0.6  # the largest programs take a tenth


@cache
def watch() -> None:
    if limit() is not None:
        jax.monitoring.register_event_duration_secs_listener(_make_room)


@cache
def limit() -> int | None:
    try:
        mappings()
        return int(Path("/proc/sys/vm/max_map_count").read_text())
    except (OSError, ValueError):
        return None


def mappings() -> int:
    return Path("/proc/self/maps").read_bytes().count(b"\n")


class _Watch:
    seconds_unchecked = 0.0
    left_by_clearing = 0


def _make_room(event: str, duration_secs: float, **_: str | int) -> None:
    if event != _COMPILED or (most := limit()) is None:
        return
    # Counting takes longer than a small program takes to compile.
    _Watch.seconds_unchecked += duration_secs
    if _Watch.seconds_unchecked < 0.2:
        return
    _Watch.seconds_unchecked = 0.0
    # Mappings that are not JAX's to drop must not bring a clearing at every compilation.
    if mappings() > max(_LARGEST_SHARE * most, (_Watch.left_by_clearing + most) / 2):
        jax.clear_caches()
        gc.collect()
        _Watch.left_by_clearing = mappings()
