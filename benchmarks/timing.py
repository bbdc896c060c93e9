"""Timing that the benchmarks share."""

import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import jax
import numpy as np

from vrpjax.numerics.cores import usable_cores


def compiled(function: Callable[..., Any], *arguments: Any) -> tuple[Callable[[], Any], float]:
    """A call of the jitted function that awaits its result, and the seconds taken to compile."""
    jitted = jax.jit(function)
    start = time.perf_counter()
    jitted.lower(*arguments).compile()
    seconds = time.perf_counter() - start
    return lambda: jax.block_until_ready(jitted(*arguments)), seconds


def median_seconds(jobs: Mapping[str, Callable[[], Any]], rounds: int = 12) -> dict[str, float]:
    """The jobs take turns, so that a slow spell of the machine falls on all of them."""
    samples: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            job()
            turn_ends = time.perf_counter() + 0.1
            while (start := time.perf_counter()) < turn_ends:
                job()
                samples[name].append(time.perf_counter() - start)
    return {name: float(np.median(seconds)) for name, seconds in samples.items()}


@cache
def _name_the_device() -> None:
    devices = jax.local_devices()
    kind = f"{usable_cores()} cores" if devices[0].platform == "cpu" else devices[0].device_kind
    print(f"On {len(devices)} x {devices[0].platform} ({kind}), with JAX {jax.__version__}\n")


def print_table(header: list[str], rows: list[list[str]]) -> None:
    _name_the_device()
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print()


def working_megabytes(function: Callable[..., Any], *arguments: Any) -> float:
    """What XLA reserves for one call: its arguments, results and scratch space."""
    sizes = jax.jit(function).lower(*arguments).compile().memory_analysis()
    return (
        sizes.argument_size_in_bytes + sizes.output_size_in_bytes + sizes.temp_size_in_bytes
    ) / 1e6
