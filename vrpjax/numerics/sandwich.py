"""The covariance of a quasi-maximum likelihood estimate, whose scores may be autocorrelated."""

import numpy as np
from scipy.linalg import eigh

from .mixtures import Linearised
from .scoring import inverse

_RIDGE = 1e-6  # so that a direction which the data do not feel has a ratio


def robust_covariance(
    found: Linearised, chosen: np.ndarray, lags: int, stiffness: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of the chosen coordinates: the part from sampling, and the part that only the penalty bounds.

    The first is Bollerslev and Wooldridge's (1992) sandwich, with Newey and West's scores. A sample
    that has seen no large jump understates their variance, so it is taken to be no less in any
    direction than the information. Each coordinate's penalty is `stiffness` times its prior's.
    """
    both, pulls = np.ix_(chosen, chosen), found.slopes.penalties[:, chosen]
    penalty = pulls.T @ pulls
    information = observed_information(found)[both] + penalty
    sampled = long_run_covariance(found.scores[:, chosen], lags)
    meat, bread = (
        _clipped(sampled + penalty, information, 1, np.inf) - penalty,
        inverse(information),
    )
    scale = np.sqrt(stiffness[chosen])
    return bread @ meat @ bread, bread @ (penalty * scale * scale[:, None]) @ bread


def observed_information(found: Linearised) -> np.ndarray:
    """The data's, less what is lost by not knowing each date's case, and never negative."""
    whole = found.data_information
    whole = whole + np.diag(_RIDGE + 1e-12 * whole.diagonal())
    return whole - _clipped(found.lost_information, whole, 0, 1)


def overdispersion(found: Linearised) -> float:
    """How many times the scores vary more than the information says, on average; at least 1."""
    spread = long_run_covariance(found.scores, suitable_lags(found.scores))
    return max(1.0, float(np.trace(inverse(found.information) @ spread)) / len(spread))


def _clipped(matrix: np.ndarray, unit: np.ndarray, low: float, high: float) -> np.ndarray:
    """With its ratio to `unit` kept within these limits in every direction."""
    ratios, axes = eigh(matrix, unit)
    return unit @ axes * ratios.clip(low, high) @ (unit @ axes).T


def long_run_covariance(rows: np.ndarray, lags: int) -> np.ndarray:
    """Newey and West's, of the rows' sum. By overlapping sums, many lags cost no more than one."""
    totals = np.cumsum(np.pad(rows - rows.mean(axis=0), ((lags + 1, lags), (0, 0))), axis=0)
    sums = totals[lags + 1 :] - totals[: -lags - 1]
    return sums.T @ sums / (lags + 1)


def suitable_lags(scores: np.ndarray) -> int:
    """Andrews's (1991) bandwidth for those weights, from each column's autocorrelation."""
    centred = scores - scores.mean(axis=0)
    rho = np.sum(centred[1:] * centred[:-1], axis=0) / (np.sum(centred**2, axis=0) + 1e-300)
    rho = rho.clip(-0.99, 0.99)
    weights = ((1 + rho) / (1 - rho)) ** 2
    alpha = weights @ (2 * rho / (1 - rho**2)) ** 2 / weights.sum()
    return int(min(1.1447 * (alpha * len(scores)) ** (1 / 3), len(scores) / 10))
