"""A statistic's value in a finite sample, and each observation's part in its sampling error.

Observations are on the last axis, as pairs: the first series, and the second at its lag.
"""

from typing import NamedTuple

import numpy as np


class _Standardised(NamedTuple):
    mean: np.ndarray
    sd: np.ndarray
    scores: np.ndarray


def sample_value(
    name: str, later: np.ndarray, earlier: np.ndarray, counts: np.ndarray | None = None
) -> np.ndarray:
    """NaN if a series never moves. `counts` says how often a resample holds each pair."""
    counts = np.ones(later.shape[-1]) if counts is None else counts
    size = counts.sum(axis=-1, keepdims=True)
    with np.errstate(all="ignore"):
        shares = counts / size
        x, y = _standardised(later, shares), _standardised(earlier, shares)
        match name:
            case "mean":
                value = x.mean
            case "sd":
                value = x.sd * np.sqrt(size / (size - 1))
            case "skewness" | "kurtosis":
                value = _average(x.scores ** (3 if name == "skewness" else 4), shares)
            case _:
                value = _average(x.scores * y.scores, shares)
                value = {"slope": value * x.sd / y.sd, "r_squared": value**2}.get(name, value)
    return value[..., 0]


def influence(name: str, later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """The derivative of `sample_value` in each pair's count. Their noise is the statistic's."""
    shares = np.full(len(later), 1 / len(later))
    x, y = _standardised(later, shares), _standardised(earlier, shares)
    z, w = x.scores, y.scores
    skewness, kurtosis, correlation = np.mean(z**3), np.mean(z**4), np.mean(z * w)
    of_correlation = z * w - correlation * (z**2 + w**2) / 2
    terms = {
        "mean": later - x.mean,
        "sd": x.sd * (z**2 - 1) / 2,
        "skewness": z**3 - skewness - 3 * z - 1.5 * skewness * (z**2 - 1),
        "kurtosis": z**4 - kurtosis - 4 * skewness * z - 2 * kurtosis * (z**2 - 1),
        "slope": x.sd / y.sd * (z - correlation * w) * w,
        "r_squared": 2 * correlation * of_correlation,
    }
    return shares * terms.get(name, of_correlation)


def _standardised(values: np.ndarray, shares: np.ndarray) -> _Standardised:
    mean = _average(values, shares)
    sd = np.sqrt(_average((values - mean) ** 2, shares))
    moves = sd > 1e-12 * abs(mean)
    return _Standardised(mean, sd * moves, (values - mean) / np.where(moves, sd, np.nan))


def _average(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return np.sum(values * shares, axis=-1, keepdims=True)
