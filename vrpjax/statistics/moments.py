"""Evaluating any model's named moments, and judging whether the values can be trusted."""

import math
from collections.abc import Sequence

import jax
import numpy as np
from jax import Array

from ..core.arguments import require_broadcast
from ..core.units import VIX_MATURITY, VIX_STRIKE
from ..numerics.arrays import PyTree
from ..numerics.checks import Numbers, Years, known, nan_unless, require_known
from ..numerics.domain import POSITIVE
from ..numerics.programs import program
from .capabilities import Evaluation, NamedMoments
from .names import Series, Statistic

LARGEST_UNREADABLE_SHARE = 0.05
_MOST_VOLS = 10_000  # each is traced and compiled by itself
_COARSEST = 5e-4
_REFINEMENT = 8  # more nodes for each variable, where the usual grid fails its checks
_FOR_LAGGED_VOLS = 4  # likewise, since an autocorrelation interpolates where a mean only sums


def vol_statistics(
    strike: Numbers, maturity: Years, against: str
) -> tuple[tuple[Statistic, ...], tuple[int, ...]]:
    require_known([against], ("forward", "future"), "vols cannot be read against")
    terms = {}
    readers = (("strike", strike, VIX_STRIKE.floats), ("maturity", maturity, VIX_MATURITY.years))
    for name, value, read in readers:
        with jax.ensure_compile_time_eval():
            terms[name] = known(read(value, name))
        if terms[name] is None or not terms[name].size:
            raise ValueError(f"{name} must be plain numbers, neither traced by JAX nor empty")
        POSITIVE.require(terms[name], name)
    if (count := math.prod(require_broadcast(terms))) > _MOST_VOLS:
        raise ValueError(f"at most {_MOST_VOLS:,} vols can be averaged at once, not {count:,}")
    strikes, years = np.broadcast_arrays(*terms.values())
    statistics = []
    for k, months in zip(strikes.ravel().tolist(), (12 * years).ravel().tolist(), strict=True):
        text = f"mean(vix_vol(strike={k:g}, months={months:g}, against={against!r}))"
        series = Series("vix_vol", round(months, 12), strike=k, against=against)
        statistics.append(Statistic("mean", (series,), text))
    return tuple(statistics), strikes.shape


@program()
def evaluate_all(
    solution: NamedMoments,
    groundwork: PyTree = None,
    *,
    statistics: tuple[Statistic, ...],
    refinement: int = 0,
) -> Evaluation:
    return solution._evaluate(statistics, groundwork, refinement)


_evaluate_once = program("least")(evaluate_all.function)


def exact_values(
    solution: NamedMoments, statistics: tuple[Statistic, ...], *, only_once: bool = False
) -> Array:
    """Raises where a moment is known not to exist, or not to be reliable.

    `only_once` compiles sooner and runs slower, for a long list that will not be asked for again.
    """
    evaluate = _evaluate_once if only_once else evaluate_all
    solution._require_stationary()
    lagged = [
        statistic.series[0] for statistic in statistics if statistic.name == "autocorrelation"
    ]
    refinement = _FOR_LAGGED_VOLS if any(series.name == "vix_vol" for series in lagged) else 0
    found = evaluate(solution, statistics=statistics, refinement=refinement)
    if (coarseness := known(found.coarseness)) is not None and not coarseness <= _COARSEST:
        found = evaluate(solution, statistics=statistics, refinement=refinement + _REFINEMENT)
    if known(found.values) is not None and (complaint := accuracy_warning(statistics, found)):
        raise ValueError(complaint)
    sound = (found.unreadable_shares <= LARGEST_UNREADABLE_SHARE) & (found.coarseness <= _COARSEST)
    return require_finite(statistics, nan_unless(sound, found.values))


def accuracy_warning(statistics: Sequence[Statistic], found: Evaluation) -> str:
    """Why finite values should not be trusted; empty if they can be."""
    if found.coarseness > _COARSEST:
        return (
            "the moments of the VIX are not reliable: the state spends too long too near the VIX's "
            "floor for the grid to resolve. Check them with simulated_moments"
        )
    shares = np.asarray(found.unreadable_shares)
    return unreadable(statistics, shares) if (shares > LARGEST_UNREADABLE_SHARE).any() else ""


def unreadable(statistics: Sequence[Statistic], shares: np.ndarray) -> str:
    worst = int(np.nanargmax(shares))
    return (
        f"{statistics[worst].text} is not reliable: in about {shares[worst]:.0%} of states the "
        "option has too little time value, or too much, for a vol to be read"
    )


def require_finite(statistics: Sequence[Statistic], values: Array) -> Array:
    numbers = known(values)
    for statistic, value in () if numbers is None else zip(statistics, numbers, strict=True):
        if not np.isfinite(value).all():
            raise ValueError(undefined(statistic))
    return values


def undefined(statistic: Statistic) -> str:
    return (
        f"there is no reliable value of {statistic.text}: it is infinite or cannot be resolved, a "
        "series in it never moves, or an option in it is worthless in some states"
    )
