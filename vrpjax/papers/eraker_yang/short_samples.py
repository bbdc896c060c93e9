"""Table B.1: how statistics vary between samples as short as the data."""

from collections.abc import Callable

import jax
import numpy as np
from scipy import stats

from ...models.equilibrium.eraker_yang import ErakerYang
from ...statistics.names import PREMIUM_DEFINITIONS
from ...statistics.simulated import Sample
from ..replication import Computed

_PAPER_SAMPLES, _SAMPLES = 1_000, 3_000
_YEARS = 91  # 1930 to 2020
_PREMIUM_MONTHS = 207  # Drechsler and Yaron's, January 1990 to March 2007
_QUANTILES = (0.05, 0.5, 0.95)
_GROWTH_STEP = 1 / 48  # ample for the shape of yearly growth


def _autocorrelation(x: np.ndarray, axis: int) -> np.ndarray:
    return stats.pearsonr(x[:, 1:], x[:, :-1], axis=axis)[0]  # pyright: ignore[reportReturnType]


_STATISTICS: dict[str, Callable[..., np.ndarray]] = {
    "mean": np.mean,
    "sd": np.std,
    "median": np.median,
    "minimum": np.min,
    "skewness": stats.skew,
    "kurtosis": lambda x, axis: stats.kurtosis(x, axis=axis, fisher=False),
    "autocorrelation": _autocorrelation,
}


def short_samples(seed: int) -> list[Computed]:
    results = []
    growth = _histories(["consumption_growth", "dividend_growth"], 12 * _YEARS, _GROWTH_STEP, seed)
    for name, history in growth.items():
        for statistic in ("skewness", "kurtosis"):
            values = _STATISTICS[statistic](history, axis=1)
            results += _quantiles(f"{statistic}({name})", values, "", seed)
    names = [f"variance_premium(definition={name!r})" for name in PREMIUM_DEFINITIONS[::-1]]
    note = f"Basis points a month, in samples of {_PREMIUM_MONTHS} months."
    for name, history in _histories(names, _PREMIUM_MONTHS, None, seed).items():
        for statistic, function in _STATISTICS.items():
            values = function(history * 1e4 / 12, axis=1)
            results += _quantiles(f"{statistic}({name})", values, note, seed)
    return results


def _histories(
    names: list[str], months: int, step: float | None, seed: int
) -> dict[str, np.ndarray]:
    solution = ErakerYang().solve()
    means = solution._parsed([f"mean({name})" for name in names])
    sample = Sample(solution, means, jax.random.key(seed), _SAMPLES, months, step)
    return {n: sample.observations(mean.series[0]) for n, mean in zip(names, means, strict=True)}


def _quantiles(quantity: str, values: np.ndarray, note: str, seed: int) -> list[Computed]:
    """The error is the bootstrap's for the paper's number of samples, and ours on top."""
    redrawn = np.random.default_rng(seed).choice(values, (500, _PAPER_SAMPLES))
    errors = np.quantile(redrawn, _QUANTILES, axis=1).std(axis=1)
    errors *= np.sqrt(1 + _PAPER_SAMPLES / len(values))
    return [
        Computed(f"{level:.0%} quantile of {quantity}", value, error, note)
        for level, value, error in zip(
            _QUANTILES, np.quantile(values, _QUANTILES), errors, strict=True
        )
    ]
