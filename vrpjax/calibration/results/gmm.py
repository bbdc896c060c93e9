"""The generalised method of moments, linearised at a fit: errors, tests and sensitivities.

With G the moments' Jacobian and W the weights, a sampling error e in the targets moves the fit by
L e, where L = (G'WG)^-1 G'W, and leaves the misses (G L - I) e. Any quotes and penalties add to
G'WG, and quotes add their own noise.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..search.host import HostObjective
from ..search.space import is_pinned
from ..targets.moment_errors import SamplingErrors, whitening
from ..targets.moment_weights import STANDARD_ERROR
from ..targets.moments import StationaryMoments
from .inference import MomentInference, table_of_misses
from .uncertainty import square_root

# No target feels a direction if doubling the parameters along it moves them by this share of their
# errors. Such a direction gets a vague error, in relative terms, in place of an infinite one.
_UNFELT, _VAGUE = 1e-6, 1e3
_LEAST_SHARE = 1e-3  # of a parameter in such a direction, for it to be undetermined
_PINNED_MISS = 0.02  # a miss whose error is under this share of its target's is the search's own


class JTest(NamedTuple):
    statistic: float = math.nan
    degrees_of_freedom: int = 0
    p_value: float = math.nan


def infer(
    objective: HostObjective, x: np.ndarray, place: int, quote_factor: np.ndarray | None
) -> tuple[MomentInference, np.ndarray | None]:
    """For the target of moments at that `place`. Also a root of the covariance of x, if it has one.

    `quote_factor` is that root from the noise in any quotes.
    """
    target = objective.problem.targets[place]
    assert isinstance(target, StationaryMoments)
    misses, slopes = objective.unweighted(x, place)
    is_fitted, errors = target.own_weights > 0, target.sampling_errors
    known = np.zeros(len(misses)) if errors is None else errors.standard_errors
    others = np.delete(objective.jacobian(x, False), objective.problem.rows(False)[place], axis=0)
    scaled = slopes / np.where(known > 0, known, target.scales)[:, None]
    felt, unfelt = _directions(
        objective, x, np.vstack([scaled[is_fitted], others / STANDARD_ERROR])
    )

    basis, triangle = np.linalg.qr(np.vstack([target.weighting.applied(slopes), others]) @ felt)
    response = felt @ np.linalg.solve(triangle, target.weighting.transposed(basis[: len(misses)]).T)

    factor, miss_errors, test = quote_factor, np.full(len(misses), np.nan), JTest()
    if errors is not None and is_fitted.any() and known[is_fitted].all():
        freedom = float(errors.degrees_of_freedom[is_fitted].min())
        if quote_factor is None:
            test = j_test(misses, slopes @ felt, errors, is_fitted)
        root = _root(errors) * _widening(freedom, test, target.weighting.scheme == "optimal")
        rest = _VAGUE * unfelt if quote_factor is None else quote_factor
        factor = square_root(np.hstack([response @ root, rest, np.zeros((len(x),) * 2)]).T)
        sources = np.hstack([slopes @ response @ root - root, slopes @ rest])
        miss_errors = np.linalg.norm(sources, axis=1)
        miss_errors[(known == 0) | (miss_errors < _PINNED_MISS * known)] = np.nan

    table = table_of_misses(
        target.names,
        target=target.values,
        fitted=target.values + misses,
        weight=target.own_weights,
        standard_error=np.where(known > 0, known, np.nan),
        miss_error=miss_errors,
    )
    labels, has_error = table.index, known > 0
    covariance = np.zeros((0, 0)) if errors is None else errors.covariance[has_error][:, has_error]
    inference = MomentInference(
        table,
        _sensitivities(objective, x, response[:, is_fitted], unfelt, labels[is_fitted]),
        pd.DataFrame(covariance, labels[has_error], labels[has_error]),
        *test,
        target.weighting,
    )
    return inference, factor


def j_test(
    misses: np.ndarray, slopes: np.ndarray, errors: SamplingErrors, is_fitted: np.ndarray
) -> JTest:
    """On the part of the misses that no move along the `slopes` could remove (Newey 1985).

    Under optimal weights that is all of them. A noisy covariance makes it Hotelling's statistic.
    """
    whiten = whitening(errors.covariance[np.ix_(is_fitted, is_fitted)])
    misses, slopes = whiten @ misses[is_fitted], whiten @ slopes[is_fitted]
    if (count := len(misses) - slopes.shape[1]) <= 0:
        return JTest()
    basis = np.linalg.qr(slopes)[0]
    statistic = float(np.sum((misses - basis @ (misses @ basis)) ** 2))
    if math.isinf(freedom := float(errors.degrees_of_freedom[is_fitted].min())):
        return JTest(statistic, count, float(special.chdtrc(count, statistic)))
    spare = freedom - count + 1
    ratio = statistic * spare / (freedom * count)
    return JTest(statistic, count, float(special.fdtrc(count, spare, ratio)))


def _widening(freedom: float, test: JTest, is_optimal: bool) -> float:
    """So that 1.96 errors cover 95%, though the covariance is noisy.

    Weights that are made from it add noise of their own (Hwang and Sun 2017).
    """
    if math.isinf(freedom):
        return 1.0
    variance = 1.0
    if is_optimal and test.degrees_of_freedom:
        variance = (freedom + test.statistic) / (freedom - test.degrees_of_freedom)
        freedom -= test.degrees_of_freedom
    return math.sqrt(variance) * special.stdtrit(freedom, 0.975) / special.ndtri(0.975)


def _root(errors: SamplingErrors) -> np.ndarray:
    units = np.where(errors.standard_errors > 0, errors.standard_errors, 1.0)
    sizes, axes = np.linalg.eigh(errors.covariance / units / units[:, None])
    return units[:, None] * axes * np.sqrt(sizes.clip(0))


def _relative_slopes(objective: HostObjective, x: np.ndarray) -> np.ndarray:
    """Of the free numbers, each over its usual size."""
    space, numbers = objective.problem.space, objective.numbers(x)
    usual = [space.usual_size(name) for name in space.names if name not in space.curves]
    sizes = np.maximum(abs(numbers), np.pad(usual, (0, len(x) - len(usual)), constant_values=1))
    return objective.slopes_of_numbers(x) / sizes[:, None]


def _directions(
    objective: HostObjective, x: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Columns in x, each about a unit relative change: those that the rows feel, and the rest."""
    lengths = np.linalg.norm(_relative_slopes(objective, x), axis=0)
    moves = ~is_pinned(x) & (lengths > 0)
    steps = np.eye(len(x))[:, moves] / lengths[moves]
    _, sizes, axes = np.linalg.svd(np.linalg.qr(rows @ steps, "r"))
    rank = int((sizes > _UNFELT).sum())
    return steps @ axes[:rank].T, steps @ axes[rank:].T


def _sensitivities(
    objective: HostObjective,
    x: np.ndarray,
    response: np.ndarray,
    unfelt: np.ndarray,
    labels: pd.Index,
) -> pd.DataFrame:
    space = objective.problem.space
    values = objective.slopes_of_numbers(x) @ response
    values[np.linalg.norm(_relative_slopes(objective, x) @ unfelt, axis=1) > _LEAST_SHARE] = np.nan
    names = [name for name in space.names if name not in space.curves]
    return pd.DataFrame(values[: len(names)], names, labels)
