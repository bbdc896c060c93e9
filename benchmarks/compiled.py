"""Compiled prices and Jacobians, beside the release's, in one process.

python3 run.py python -m benchmarks.compiled [COMMIT]
"""

import importlib
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

import vrpjax

from .release import unpack_release
from .timing import compiled, median_seconds, print_table

VIX_TERMS = (np.arange(12.0, 41.0, 2.0), np.array([[1], [2], [3], [6]]) / 12)
YEARS = np.array([[7], [14], [30], [60], [91], [182], [365], [730]]) / 365
INDEX_TERMS = (np.exp(np.linspace(-5, 2.5, 50) * 0.2 * np.sqrt(YEARS)), YEARS)


def cases(vj: Any) -> dict[str, tuple[Callable[..., Any], tuple[Any, ...]]]:
    economy, heston, joint = vj.ErakerYang(), vj.Heston(theta=0.05, sigma=1, rho=-0.75), vj.Joint()
    steady, low = economy.steady_state(), heston.state(variance=0.02)
    return {
        "Eraker-Yang VIX": (vj.vix_option, (economy.solve(), steady, *VIX_TERMS)),
        "its Jacobian": (jax.jacfwd(vj.vix_option), (economy, steady, *VIX_TERMS)),
        "Eraker-Yang index": (vj.index_option, (economy.solve(), steady, *INDEX_TERMS)),
        "Heston index": (vj.index_option, (heston, low, *INDEX_TERMS)),
        "Heston VIX": (vj.vix_option, (heston, low, *VIX_TERMS)),
        "Joint's index Jacobian": (
            jax.jacfwd(vj.index_option),
            (joint, joint.steady_state(), *INDEX_TERMS),
        ),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # Its imports are relative, so it works under another name.
        unpack_release(Path(folder), *sys.argv[1:]).rename(Path(folder, "released"))
        sys.path.insert(0, folder)
        versions = {"ours": cases(vrpjax), "release": cases(importlib.import_module("released"))}
        rows = []
        for name in versions["ours"]:
            jobs, compiling = {}, {}
            for version, found in versions.items():
                jax.clear_caches()
                function, arguments = found[name]
                job, compiling[version] = compiled(function, *jax.device_put(arguments))
                jobs[version] = job
            rows.append(row(name, jobs, [f"{seconds:.1f} s" for seconds in compiling.values()]))
        plain = {
            v: partial(found["Eraker-Yang VIX"][0], *found["Eraker-Yang VIX"][1])
            for v, found in versions.items()
        }
        rows.append(row("Eraker-Yang VIX, without `jit`", plain, []))
    print_table(["Job", "vrpjax", "Release", "Ratio", "Difference", "Compile"], rows)


def row(name: str, jobs: dict[str, Callable[[], Any]], compiling: list[str]) -> list[str]:
    ours, theirs = (np.hstack([*map(np.ravel, jax.tree.leaves(job()))]) for job in jobs.values())
    seconds = median_seconds(jobs)
    return [
        name,
        *(f"{1e3 * value:.3g} ms" for value in seconds.values()),
        f"{seconds['release'] / seconds['ours']:.2f}",
        f"{np.max(abs(ours - theirs) / (1 + abs(theirs))):.0e}",
        " / ".join(compiling),
    ]


if __name__ == "__main__":
    main()
