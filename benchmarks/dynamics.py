"""Estimating dynamics from the index and six swap rates: from launch, beside NumPy, and by days."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import vrpjax as vj
from tests.estimation.dynamics.truths import TRUTHS
from vrpjax.estimation.dynamics.sample import sample_histories

from .numpy_filter import NAMES, Likelihood
from .timing import print_table

DAYS = 6000


def from_launch() -> None:
    rows = []
    for name, truth in TRUTHS.items():
        with tempfile.TemporaryDirectory() as folder:
            histories, files = sample_histories(truth, DAYS).histories, []
            for series in ("index", "swaps"):
                files.append(Path(folder, f"{series}.csv"))
                getattr(histories, series).to_csv(files[-1])
            command = [sys.executable, "-m", "vrpjax", "estimate", "dynamics", *files]
            settings, rows = {"JAX_COMPILATION_CACHE_DIR": f"{folder}/cache"}, [*rows, [name]]
            for _ in range(2):
                start = time.perf_counter()
                subprocess.run(
                    [*command, "--model", name, "--out", f"{folder}/out"],
                    env=os.environ | settings,
                    check=True,
                    capture_output=True,
                )
                rows[-1].append(f"{time.perf_counter() - start:.1f} s")
    print_table([f"{DAYS:,} days, with the report", "First run", "Repeat"], rows)


def timed(days: int) -> tuple[vj.DynamicsEstimate, float, float]:
    """And the seconds that it takes once compiled, and to compile."""
    histories, seconds = sample_histories(TRUTHS["heston"], days).histories, []
    for _ in range(4):
        start = time.perf_counter()
        found = vj.estimate_dynamics(vj.Heston(), index=histories.index, swaps=histories.swaps)
        seconds.append(time.perf_counter() - start)
    return found, (warm := float(np.median(seconds[1:]))), seconds[0] - warm


def beside_numpy() -> None:
    """L-BFGS-B from the same start, in standard errors, until it is within 0.01 of our maximum."""
    found, seconds, compiling = timed(DAYS)
    histories = sample_histories(TRUTHS["heston"], DAYS).histories
    likelihood = Likelihood(histories.index, histories.swaps)
    table = found.parameters[found.parameters["status"] != "held"]
    ours, unit = table["value"].to_numpy(), table["standard_error"].to_numpy()
    first = np.array([*(vj.Heston().parameters[name] for name in NAMES), *[0.1] * 6, 1.0])
    is_log = (first > 0) & (table.index != "error_power")
    unit, calls = np.where(is_log, unit / ours, unit), []

    def loss(z: np.ndarray) -> float:
        with np.errstate(all="ignore"):
            value = likelihood(np.where(is_log, first * np.exp(z * unit), first + z * unit))
        calls.append(value if np.isfinite(value) else -1e12)
        return -calls[-1]

    def stop(_: np.ndarray) -> None:
        if max(calls) > found.log_likelihood - 0.01:
            raise StopIteration

    start, options = time.perf_counter(), {"ftol": 0, "eps": 1e-4, "maxcor": 30}
    minimize(loss, 0 * first, method="L-BFGS-B", callback=stop, options=options)
    theirs = time.perf_counter() - start
    row = [
        f"{seconds:.2f} s",
        f"{compiling:.1f} s",
        f"{theirs:.0f} s, {len(calls)} passes",
        f"{theirs / seconds:.0f}",
        f"{found.log_likelihood - max(calls):.3f}",
        f"{abs(likelihood(ours) - found.log_likelihood):.0e}",
    ]
    header = ["Heston", "Compile", "NumPy", "Ratio", "It falls short by", "Gap at our estimate"]
    print_table(header, [row])


def by_days() -> None:
    lengths = (1500, 3000, 6000, 12000, 24000)
    times = [f"{timed(days)[1]:.2f} s" for days in lengths]
    print_table(["Days", *(f"{days:,}" for days in lengths)], [["Heston, once compiled", *times]])


if __name__ == "__main__":
    beside_numpy()
    by_days()
    from_launch()
