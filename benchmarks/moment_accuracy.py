"""The stationary quadrature against a much finer one, and simulation's bias and memory."""

import jax
import jax.numpy as jnp
import numpy as np

import vrpjax as vj
from benchmarks.timing import print_table, working_megabytes
from vrpjax.statistics.moments import (
    LARGEST_UNREADABLE_SHARE,
    evaluate_all,
    vol_statistics,
)

MODELS, SPREAD, FINER = 60, 3.0, 10
VOL = "vix_vol(against='future')"
NAMES = ["mean(vix)", "sd(vix)", "mean(call_return)", f"mean({VOL})", f"autocorrelation({VOL})"]


def quadrature() -> None:
    published, rng = vj.ErakerYang(), np.random.default_rng(0)
    solutions = [published.solve()]
    while len(solutions) <= MODELS:
        draw = {n: x * SPREAD ** rng.uniform(-1, 1) for n, x in published.parameters.items()}
        if np.isfinite(
            (
                solution := jax.jit(vj.ErakerYang.solve)(published.replace(**draw))
            ).vix_squared.constant
        ):
            solutions.append(solution)
    surface, _ = vol_statistics(np.arange(12, 41, 2), np.array([[1], [2], [3], [6]]) / 12, "future")
    statistics = (*solutions[0]._statistics(NAMES), *surface)
    errors = []
    for solution in solutions:
        usual, finer = (
            evaluate_all(solution, statistics=statistics, refinement=extra) for extra in (0, FINER)
        )
        refused = usual.unreadable_shares > LARGEST_UNREADABLE_SHARE
        errors.append(np.where(refused, np.nan, abs(usual.values - finer.values)))
    errors = np.array(errors)
    columns = [*errors.T[: len(NAMES)], errors[:, len(NAMES) :].max(axis=1)]
    print_table(
        ["Moment", "Published model", "Median", "Largest", "Refused"],
        [
            [
                name,
                *(f"{x:.0e}" for x in (e[0], np.nanmedian(e), np.nanmax(e))),
                str(np.isnan(e).sum()),
            ]
            for name, e in zip([*NAMES, "the worst of 60 average vols"], columns, strict=True)
        ],
    )


def simulation() -> None:
    model, years = vj.ErakerYang(), 1 / 12
    at, strikes = (model.solve(), model.steady_state()), jnp.array([13.0, 15, 20, 30])
    calls, rows = np.asarray(strikes >= 20), []
    exact = vj.vix_option(*at, strikes, years, np.where(calls, "call", "put"))

    def payoff(run: vj.Simulation) -> jax.Array:
        return jnp.maximum(np.where(calls, 1, -1) * (run.vix[:, None] - strikes), 0)

    estimate = vj.monte_carlo(*at, payoff, years, seed=0, paths=4_000_000)
    for strike, call, *prices in zip(strikes, calls, exact, *estimate, strict=True):
        rows.append([f"{'call' if call else 'put'} at {strike:g}", *(f"{x:.5f}" for x in prices)])
    print_table(["One month", "Fourier", "Simulated", "Standard error"], rows)

    for step in (1e-2, 1e-5):
        size = working_megabytes(
            lambda *a, step=step: vj.simulate(*a, 10.0, seed=0, paths=100_000, step=step), *at
        )
        print(f"100,000 paths of {10 / step:,.0f} steps: {size:.1f} MB")


if __name__ == "__main__":
    quadrature()
    simulation()
