"""Maximising a sum of log-likelihoods within bounds, and the covariance of the result."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .durations import refuse_times

Evaluate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Gives each observation's gradient, and its log-likelihood."""

_ROUNDS = 6
_SETTLED = 1e-3  # what a Newton step may still promise, in log-likelihood
_LARGEST_SCORE = 1e12  # beyond it a filter has exploded, and its value is rounding error


class Maximum(NamedTuple):
    x: np.ndarray
    value: float
    scores: np.ndarray
    is_free: np.ndarray
    """False where a bound binds."""
    curvature: np.ndarray
    """Minus the Hessian, in the free parameters."""
    converged: bool


def maximise(evaluate: Evaluate, x: np.ndarray, bounds: np.ndarray) -> Maximum:
    """L-BFGS-B in units of about a standard error, which are measured again after each round."""
    from scipy.optimize import minimize  # slow to import

    found = _inspect(evaluate, x, bounds)
    for _ in range(_ROUNDS):
        unit = _units(found.scores)

        def loss(y: np.ndarray, unit: np.ndarray = unit) -> tuple[float, np.ndarray]:
            scores, values = evaluate(y * unit)
            if not _is_sound(scores, values):
                return 1e12, np.zeros_like(y)
            return -values.sum(), -scores.sum(axis=0) * unit

        options: Any = {"maxcor": 40, "maxiter": 150, "ftol": 1e-13, "gtol": 1e-4}
        limits = bounds / unit[:, None]
        y = minimize(
            loss, found.x / unit, jac=True, method="L-BFGS-B", bounds=limits, options=options
        ).x
        later = _inspect(evaluate, np.clip(y * unit, *bounds.T), bounds)
        if later.value == -np.inf or (found := later).converged:
            break
    return found


def newey_west_covariance(found: Maximum, lags: int | None) -> np.ndarray:
    """The sandwich of quasi-maximum likelihood; zero for a parameter at its bound."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple  # slow to import

    refuse_times(lags, "lags")
    if lags is not None and lags < 0:
        raise ValueError(f"lags cannot be negative, but is {lags}")
    covariance, unit = np.zeros((len(found.x),) * 2), _units(found.scores)[found.is_free]
    bread = np.linalg.inv(found.curvature * unit * unit[:, None]) * unit * unit[:, None]
    meat = S_hac_simple(found.scores[:, found.is_free], lags)
    covariance[np.ix_(found.is_free, found.is_free)] = bread @ meat @ bread
    return covariance


def _is_sound(scores: np.ndarray, values: np.ndarray) -> bool:
    return bool((abs(scores) < _LARGEST_SCORE).all() and np.isfinite(values).all())


def _units(scores: np.ndarray) -> np.ndarray:
    bounded = np.nan_to_num(scores).clip(-_LARGEST_SCORE, _LARGEST_SCORE)
    return 1 / np.sqrt(np.sum(bounded**2, axis=0) + 1e-12)


def _inspect(evaluate: Evaluate, x: np.ndarray, bounds: np.ndarray) -> Maximum:
    scores, values = evaluate(x)
    if not _is_sound(scores, values):
        return Maximum(x, -np.inf, scores, np.ones(len(x), bool), np.eye(len(x)), False)
    steps, gradient = 1e-5 * _units(scores), scores.sum(axis=0)
    is_free = ~(
        (x - bounds[:, 0] < steps) & (gradient < 0) | (bounds[:, 1] - x < steps) & (gradient > 0)
    )
    # Differences of exact gradients, which spare compiling second derivatives.
    rows = [
        (gradient - evaluate(x + step)[0].sum(axis=0)) / step.sum()
        for step in np.diag(steps)[is_free]
    ]
    curvature = np.array(rows)[:, is_free]
    curvature = (curvature + curvature.T) / 2
    try:
        half_step = np.linalg.solve(np.linalg.cholesky(curvature), gradient[is_free])
        converged = bool(half_step @ half_step / 2 < _SETTLED)
    except np.linalg.LinAlgError:
        converged = False
    return Maximum(x, float(values.sum()), scores, is_free, curvature, converged)
