"""Time to one loss on the options-first targets: exact gradients against a simulated search.

The rival is Nelder-Mead on moments simulated with common random numbers, with the same pricer,
coordinates, weights and start. Both are judged by the exact loss, off the rival's clock.
"""

import argparse
import time
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

import vrpjax as vj
from benchmarks.timing import print_table
from tests.calibration.problems import problem_of
from vrpjax.papers.eraker_yang.targets import OPTIONS_FIRST
from vrpjax.statistics.formulas import evaluate
from vrpjax.statistics.simulated import Sample

PATHS = 100
NEAR_ENOUGH = 1.05  # the rival's error may stay this far above ours, for its sampling noise
SIMPLEX = 0.5  # its first edges, in search coordinates


def timed(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def main(months: int, limit: float) -> None:
    start = vj.ErakerYang()
    space, (target,), (stages,) = problem_of(start, *(targets := vj.read_targets(OPTIONS_FIRST)))
    (batch,), factors = stages.fine.batches, target.factors
    statistics = target.statistics[: len(factors)]

    def exact_error(model: vj.ErakerYang) -> float:
        return float(jnp.linalg.norm(batch.errors(model.solve(), {})[0] * factors))

    def by_gradient() -> vj.Fit:
        return vj.calibrate(start, targets, starts=1, progress=False)

    first_call, ours = timed(by_gradient), exact_error(by_gradient().model)
    seconds = [timed(by_gradient)]
    solve = jax.jit(lambda x: space.point(x)[0].solve())

    def simulated_loss(x: np.ndarray) -> float:
        if not np.isfinite((solution := solve(x)).vix_squared.constant):
            return np.inf
        sample = Sample(solution, statistics, jax.random.key(0), PATHS, months // PATHS)
        values = np.array([evaluate(statistic, sample)[0] for statistic in statistics])
        return np.nan_to_num(np.sum(((values - batch.targets) * factors) ** 2), nan=np.inf)

    origin = np.asarray(space.origin())
    rivals_first_call = timed(lambda: simulated_loss(origin))
    spent, calls, best, reached = 0.0, 0, np.inf, np.inf

    def watched(x: np.ndarray) -> float:
        nonlocal spent, calls, best, reached
        began = time.perf_counter()
        loss = simulated_loss(x)
        spent, calls = spent + time.perf_counter() - began, calls + 1
        if loss < best:
            best, reached = loss, min(reached, exact_error(space.point(x)[0]))
        if calls % 200 == 0:
            seconds.append(timed(by_gradient))
            print(f"{calls} simulations, {spent:.0f} s: error {reached:.4f}", flush=True)
        return loss

    def stop_when_done(_: np.ndarray) -> None:
        if reached <= NEAR_ENOUGH * ours or spent > limit:
            raise StopIteration

    x = origin
    while reached > NEAR_ENOUGH * ours and spent <= limit:  # a collapsed simplex starts afresh
        simplex = np.vstack([x, x + SIMPLEX * np.eye(len(x))])
        options = {"initial_simplex": simplex, "adaptive": True, "xatol": 0.02, "fatol": 1e-5}
        x = minimize(watched, x, method="Nelder-Mead", callback=stop_when_done, options=options).x

    median = float(np.median(seconds))
    print_table(
        ["Method", "Error", "Time", "First call"],
        [
            ["calibrate", f"{ours:.4f}", f"{median:.1f} s", f"{first_call:.0f} s"],
            [
                f"Nelder-Mead, {calls} simulations of {months:,} months",
                f"{reached:.4f}",
                f"{spent:.0f} s",
                f"{rivals_first_call:.0f} s",
            ],
        ],
    )
    print(
        f"{'' if reached <= NEAR_ENOUGH * ours else 'more than '}{spent / median:.0f} times faster"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--months", type=int, default=10_000, help="the paper uses 100,000")
    parser.add_argument("--limit", type=float, default=420, help="seconds allowed to the rival")
    main(**vars(parser.parse_args()))
