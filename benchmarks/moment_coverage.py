"""How often a fit to moments covers the truth, and how often its J-test rejects a true model.

`python -m benchmarks.moment_coverage --help`

Each sample is simulated with daily steps, and goes through `sample_moments` and `calibrate` as a
user's series would. The search starts away from the truth.
"""

import argparse
import sys
import time
import warnings
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

import vrpjax as vj
from vrpjax.statistics.simulated import Sample

from .timing import print_table

SAMPLES = 200
VOL, RETURN, EXCESS = "vix_vol", "index_return(months=1)", "excess_return(months=1)"
OF_THE_VIX = ["mean(vix)", "sd(vix)", "autocorrelation(vix)"]
METHODS = [
    ("newey-west", "diagonal"), ("newey-west", "optimal"), ("newey-west", "identity"),
    ("bootstrap", "diagonal"), ("model", "diagonal"), ("model", "optimal"),
]  # fmt: skip


class Design(NamedTuple):
    truth: vj.Model
    free: list[str]
    series: list[str]
    moments: list[str]
    months: int


HESTON = Design(
    vj.Heston(kappa=2.5, theta=0.06, sigma=0.4, variance_premium=2.0, return_premium=2.0),
    ["kappa", "theta", "sigma", "variance_premium", "return_premium"],
    ["vix", RETURN, EXCESS, "future_return"],
    [
        *OF_THE_VIX,
        f"sd({RETURN})",
        f"mean({EXCESS})",
        "mean(future_return)",
        "sd(future_return)",
    ],
    372,
)
ERAKER_YANG = Design(
    vj.ErakerYang(),
    ["gamma", "sigma_v", "kappa_lambda", "sigma_lambda", "sigma_d"],
    ["vix", VOL, "call_return"],
    [
        "mean(vix)",
        "sd(vix)",
        "mean(call_return)",
        f"mean({VOL})",
        f"autocorrelation({VOL})",
        f"correlation(vix, {VOL})",
    ],
    372,
)
DESIGNS = {
    "heston": HESTON,
    "heston-15": HESTON._replace(months=180),
    "heston-skewed": HESTON._replace(truth=HESTON.truth.replace(sigma=0.7)),
    "eraker-yang": ERAKER_YANG,
    "eraker-yang-3": ERAKER_YANG._replace(free=["gamma", "sigma_v", "sigma_d"]),
}


def histories(design: Design, count: int) -> list[pd.DataFrame]:
    solution = design.truth.solve()
    means = solution._parsed([f"mean({name})" for name in design.series])
    sample = Sample(solution, means, jax.random.key(2024), count, design.months)
    values = np.stack([sample.observations(mean.series[0]) for mean in means], axis=-1)
    months = pd.period_range("1990-01", periods=design.months, freq="M")
    return [pd.DataFrame(path, months, design.series) for path in values]


def outcome(design: Design, series: pd.DataFrame, covariance: str, weights: str) -> list[float]:
    """Whether it converged, the p-value, and each parameter's miss in standard errors."""
    truth = {name: float(design.truth.parameters[name]) for name in design.free}
    start = design.truth.replace(**{name: 0.85 * value for name, value in truth.items()})
    fit = vj.calibrate(
        start,
        vj.sample_moments(series, design.moments, covariance=covariance),
        free=design.free,
        hold=[name for name in start.parameters if name not in truth],
        moment_weights=weights,
        starts=1,
        progress=False,
    )
    errors = fit.standard_errors
    scores = [(fit.model.parameters[n] - truth[n]) / errors.get(n, np.nan) for n in truth]
    return [fit.converged, fit.inference.p_value, *map(float, scores)]


def main(samples: int, design: list[str], only: list[str] | None) -> None:
    rows = []
    warnings.simplefilter("ignore", RuntimeWarning)  # failures are counted
    for name in design:
        tables = histories(chosen := DESIGNS[name], samples)
        for method in [x.split(",") for x in only] if only else METHODS:
            began = time.perf_counter()
            found = np.array([outcome(chosen, series, *method) for series in tables])
            covered = np.mean(abs(found[:, 2:]) <= 1.96, axis=0)
            worst = f"{covered.min():.1%} ({chosen.free[covered.argmin()]})"
            shares = (covered.mean(), np.mean(found[:, 1] < 0.05), 1 - found[:, 0].mean())
            mean, rejected, failed = (f"{share:.1%}" for share in shares)
            rows.append([name, ", ".join(method), mean, worst, rejected, failed])
            print(*rows[-1], f"{time.perf_counter() - began:.0f} s", sep=" | ", file=sys.stderr)
    print(f"{samples} samples a row. Fits that did not converge are counted with the rest.\n")
    print_table(["Design", "Errors, weights", "Covered", "Least", "J rejects", "Failed"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=SAMPLES)
    parser.add_argument("--design", nargs="+", choices=DESIGNS, default=[*DESIGNS])
    parser.add_argument("--only", nargs="+", help="such as model,optimal")
    main(**vars(parser.parse_args()))
