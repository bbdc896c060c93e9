"""Penalised quasi-maximum likelihood, by Fisher's scoring in coordinates of like scale."""

from typing import NamedTuple, Protocol

import numpy as np

from .mixtures import Linearised, Misses

_LONGEST_STEP = 1.0
_LEAST_DAMPING, _MOST_DAMPING = 0.01, 1e16
_MOST_CORRECTIONS = 5
_POOR, _GOOD = 0.25, 0.7  # shares of the gain that a step promised


class Likelihood(Protocol):
    def misses(self, x: np.ndarray) -> Misses: ...

    def linearised(self, x: np.ndarray) -> Linearised: ...


class Ascent(NamedTuple):
    x: np.ndarray
    here: Linearised
    steps: int = 0
    converged: bool = False


def ascend(
    likelihood: Likelihood, start: Ascent, is_free: np.ndarray, max_steps: int, tolerance: float
) -> Ascent:
    """Levenberg and Marquardt's steps, until one would promise under `tolerance` in the value.

    A model that is wrong has another Hessian than it expects, and scoring then crawls. So the
    difference is learnt from the gradients, and used while it predicts better (as in NL2SOL).
    """
    (x, here, steps, _), basis = start, np.eye(len(is_free))[:, is_free]
    identity = basis.T @ basis
    damping, extra, uses_extra = 10 * _LEAST_DAMPING, 0 * identity, False

    def slopes_of(found: Linearised) -> tuple[np.ndarray, np.ndarray]:
        return found.gradient @ basis, basis.T @ found.information @ basis

    while damping < _MOST_DAMPING:
        gradient, information = slopes_of(here)
        if gradient @ inverse(information + _LEAST_DAMPING * identity) @ gradient / 2 < tolerance:
            return Ascent(x, here, steps, True)
        if steps >= max_steps:
            break
        step, damping = _step(gradient, information + uses_extra * extra, damping)
        plain = step @ gradient - step @ information @ step / 2
        promises = float(plain), float(plain - step @ extra @ step / 2)
        promise, bend = promises[uses_extra], inverse(information + damping * identity)
        trial, gain = _along_the_valley(
            likelihood, x, here, basis @ step, basis @ bend @ basis.T, promise
        )
        factor = 4 if gain < _POOR * promise else 1 / 4 if gain > _GOOD * promise else 1
        damping = max(damping * factor, _LEAST_DAMPING)
        uses_extra = bool(abs(gain - promises[1]) < abs(gain - promises[0]))
        if gain <= 0:
            continue
        if not (later := likelihood.linearised(trial)).is_sound:
            damping *= 16
            continue
        later_gradient, later_information = slopes_of(later)
        extra = _learnt(extra, (trial - x) @ basis, gradient - later_gradient, later_information)
        x, here, steps = trial, later, steps + 1
    return Ascent(x, here, steps, False)


def inverse(information: np.ndarray) -> np.ndarray:
    """Of a positive definite matrix whose diagonal may span many powers of ten."""
    size = np.sqrt(information.diagonal())
    return np.linalg.pinv(information / size / size[:, None], 1e-15, True) / size / size[:, None]


def _step(gradient: np.ndarray, curvature: np.ndarray, damping: float) -> tuple[np.ndarray, float]:
    """With more damping, if it takes that to go uphill by no more than the longest step."""
    values, vectors = np.linalg.eigh(curvature)
    damping = max(damping, -2 * values[0])
    while abs(step := vectors @ (gradient @ vectors / (values + damping))).max() > _LONGEST_STEP:
        damping *= 2
    return step, damping


def _along_the_valley(
    likelihood: Likelihood,
    x: np.ndarray,
    here: Linearised,
    step: np.ndarray,
    bend: np.ndarray,
    promise: float,
) -> tuple[np.ndarray, float]:
    """Where the step ends once it is bent to change the misses as was meant, and what it gains.

    Prices pin some combinations of parameters a thousand times more tightly than others, and a
    straight step soon leaves their curved valley. Bending it takes no new derivatives.
    """
    trial, best, last, base = x + step, x, -np.inf, here.misses.value
    for _ in range(_MOST_CORRECTIONS):
        gain = (misses := likelihood.misses(trial)).value - base
        if gain <= last:
            break
        best, is_slow, last = trial, promise - gain > (promise - last) / 2, gain
        if gain > _GOOD * promise or is_slow:
            break
        trial = trial - bend @ (here.pull(misses) - here.information @ step)
    return best, last


def _learnt(
    extra: np.ndarray, step: np.ndarray, change: np.ndarray, information: np.ndarray
) -> np.ndarray:
    """Dennis, Gay and Welsch's secant update of the curvature beyond the information."""
    if (along := change @ step) <= 0:
        return extra
    wanted = change - information @ step
    extra = extra * min(1.0, abs(step @ wanted) / (abs(step @ extra @ step) + 1e-300))
    gap = wanted - extra @ step
    mixed = np.outer(gap, change) / along
    return extra + mixed + mixed.T - gap @ step * np.outer(change, change) / along**2
