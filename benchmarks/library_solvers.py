"""Our root finders and the particle filter's BFGS, against optimistix's in their place.

Each side runs in a new process, so that imports, tracing and compiling count as they do for a user.
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import vrpjax as vj
from benchmarks.timing import compiled, median_seconds, print_table

Field = Callable[[Array], Array]
ROUNDS = 3
JOBS = {
    "ErakerYang": "Newton: ErakerYang's solution and its Jacobian",
    "Learning": "bisection: Learning's likewise",
    "cev": "BFGS: `estimate_cev` on 1,000 days",
}


def use_optimistix() -> None:
    import optimistix as optx

    from vrpjax.affine import perpetuity
    from vrpjax.estimation.dealers import cev
    from vrpjax.models.monthly import learning
    from vrpjax.numerics.checks import nan_unless

    def newton_root(residual: Field, guess: Array, jacobian: Field | None = None) -> Array:
        solver = optx.Newton(rtol=1e-7, atol=1e-10)
        found = optx.root_find(lambda y, _: residual(y), solver, guess, max_steps=30, throw=False)
        return nan_unless(found.result == optx.RESULTS.successful, found.value)

    def first_root(residual: Field, grid: np.ndarray) -> Array:
        values = jax.lax.stop_gradient(jax.vmap(residual)(jnp.asarray(grid)))
        lower, upper = jnp.asarray(grid)[jnp.argmax(~(values * values[0] > 0)) + jnp.arange(-1, 1)]
        sign = -jnp.sign(values[0])

        def rising(y: Array, _: None) -> Array:
            return jnp.nan_to_num(sign * residual(y), nan=1.0)

        solver, ends = optx.Bisection(1e-14, 1e-13, flip=False), {"lower": lower, "upper": upper}
        return optx.root_find(rising, solver, lower, options=ends, max_steps=60, throw=False).value

    def climb(evaluate: partial, x: np.ndarray, metric: None, count: int) -> tuple:
        def loss(y: Array, _: None) -> Array:
            return -evaluate(y)[1][0].mean()

        solver = optx.BFGS(rtol=1e-6, atol=1e-3)
        options = {"autodiff_mode": "fwd"}
        found = optx.minimise(loss, solver, x, options=options, max_steps=100, throw=False)
        at_end = jax.tree.map(np.asarray, evaluate(found.value))
        return np.asarray(found.value), metric, at_end, found.result == optx.RESULTS.successful

    perpetuity.newton_root, learning.first_root, cev._climb = newton_root, first_root, climb


def measure(job: str, side: str) -> list[float]:
    """Seconds to import and to the first answer, seconds for another, and a number to check."""
    model = None if job == "cev" else getattr(vj, job)()
    estimate = vj.estimate_cev
    start = time.perf_counter()
    if side == "optimistix":
        use_optimistix()
    importing, start = time.perf_counter() - start, time.perf_counter()
    if model is None:
        from arch.data import sp500

        prices, start = sp500.load()["Close"][:1001], time.perf_counter()
        check = estimate(prices).log_likelihood
        first, start = time.perf_counter() - start, time.perf_counter()
        estimate(prices)
        return [importing, first, time.perf_counter() - start, check]

    def level(model: vj.Model) -> Array:
        solution = model.solve()
        form = solution.vix_squared if job == "ErakerYang" else solution.log_price_dividend
        return sum(form.terms.values())

    run, first = compiled(jax.jacfwd(level), model)
    return [importing, first, median_seconds({job: run})[job], float(run().gamma)]


def main() -> None:
    rows = []
    for job, title in JOBS.items():
        runs: dict[str, list[list[float]]] = {"ours": [], "optimistix": []}
        for side in [*runs] * ROUNDS:
            command = [sys.executable, "-m", "benchmarks.library_solvers", job, side]
            runs[side].append(json.loads(subprocess.check_output(command)))
        for side, results in runs.items():
            importing, first, later, check = np.median(results, axis=0)
            times = [f"{importing:.2f}", f"{first:.1f}", f"{1e3 * later:.3g}"]
            rows.append([title, side, *times, f"{check:.10g}"])
    print_table(["Job", "Solver", "Import, s", "First, s", "Later, ms", "Check"], rows)


if __name__ == "__main__":
    print(json.dumps(measure(*sys.argv[1:]))) if sys.argv[1:] else main()
