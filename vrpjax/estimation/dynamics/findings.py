"""From the likelihood's maximum to what is reported: errors, states and fitted values."""

from collections.abc import Callable
from itertools import product

import jax
import numpy as np
import pandas as pd
from jax import Array

from ...numerics.arrays import AnyArray
from ...numerics.kalman import Belief, smooth
from ...numerics.programs import program
from ...numerics.sandwich import robust_covariance, suitable_lags
from .filtering import Pass, squared_future, squared_vvix, transition
from .freedom import Freedom
from .premium import PremiumPath, VarianceRates
from .problem import Point, Problem
from .record import ESTIMATED, HELD, NOT_IDENTIFIED, UNIDENTIFIED_PREMIUM
from .result import DynamicsEstimate
from .search import Maximum
from .series import INDEX
from .timeline import Timeline

_OFTEN, _LONG = 0.01, 0.1  # shares of the dates


def estimate_at(
    maximum: Maximum, timeline: Timeline, freedom: Freedom, lags: int | None
) -> DynamicsEstimate:
    problem, best, is_free = maximum
    point, slopes = problem.point(best.x)
    run, state_slopes = problem.run(point), problem.run_slopes(point, slopes)[-1]
    point, slopes = jax.device_get((point, slopes))
    scores = best.here.scores
    lags = suitable_lags(scores[:, is_free]) if lags is None else min(lags, len(scores))
    given = robust_covariance(best.here, is_free, lags, problem.stiffness)
    # The premium's error also allows for any premia that were held for want of evidence.
    sizes, axes = np.linalg.eigh(
        sum(robust_covariance(best.here, np.ones_like(is_free), lags, problem.stiffness))
    )
    factor = axes * np.sqrt(sizes.clip(0))

    space, layout = point.system.space, problem.layout
    smoothed = smooth(run.predicted, run.filtered, transition(space.step.mean, layout.data.carries))
    filtered, smoothed = (_in_domain(x, problem.positive) for x in (run.filtered, smoothed))
    shown = np.unique(layout.rows["place"])
    path = PremiumPath(
        space.variance,
        VarianceRates(*(np.tensordot(factor.T, x, 1) for x in slopes.system.space.variance)),
        Belief(*(x[shown] for x in filtered)),
        np.asarray(state_slopes)[shown] @ factor,
    )
    table = _parameters(problem, point, slopes, is_free, *given)
    own = {name: table["value"][name] for name in problem.space.names}
    is_present = np.hstack([cells.is_present for cells in layout.data[:3] if cells])
    by_case = run.log_priors + run.innovations.log_densities(is_present[:, None]).sum(axis=-1)
    densities = np.logaddexp.reduce(by_case, axis=1)
    is_fitted = layout.data.is_fitted
    return DynamicsEstimate(
        model=problem.space.model._with(**jax.device_put({n: np.array(x) for n, x in own.items()})),
        parameters=table,
        premia=tuple(name for name in freedom.premia if is_free[problem.names.index(name)]),
        measurements=_measurements(problem, timeline, point, run, filtered.mean),
        log_likelihood=float(densities[is_fitted].sum()),
        likelihood="mixture" if problem.is_mixture else "gaussian",
        converged=best.converged,
        lags=lags,
        holdout=None if is_fitted.all() else timeline.dates[is_fitted.sum()],
        _caveats=tuple(_caveats(problem, point, run)),
        _dates=timeline.dates[shown],
        _path=path,
        _smoothed=Belief(*(x[shown] for x in smoothed)),
    )


def _parameters(
    problem: Problem,
    point: Point,
    slopes: Point,
    is_free: np.ndarray,
    sampling: np.ndarray,
    unknown: np.ndarray,
) -> pd.DataFrame:
    moves = np.asarray(slopes.values)[is_free]
    from_data, left_open = (np.einsum("ij,ik,kj->j", moves, x, moves) for x in (sampling, unknown))
    is_open = left_open >= from_data
    errors = np.where(is_open, np.inf, np.sqrt(abs(from_data + left_open)))
    status = np.where(is_open, NOT_IDENTIFIED, ESTIMATED)
    table = pd.DataFrame(
        {
            "value": point.values,
            "standard_error": np.where(is_free, errors, np.nan),
            "status": np.where(is_free, status, UNIDENTIFIED_PREMIUM),
        },
        problem.names,
    )
    given = problem.space.model._parameters
    table = table.reindex([*dict.fromkeys([*given, *problem.names])]).rename_axis("name")
    held = {name: float(x) for name, x in given.items() if name not in problem.space.names}
    table.loc[[*held], "value"] = [*held.values()]
    return table.fillna({"status": HELD})


def _in_domain(belief: Belief, positive: tuple[bool, ...]) -> Belief:
    """The model's own variables, at the likeliest point where none is negative that cannot be."""
    count, is_positive = len(positive), np.array(positive)
    mean, covariance = (
        np.array(belief.mean[:, :count]),
        np.array(belief.covariance[:, :count, :count]),
    )
    outside = np.flatnonzero((mean[:, is_positive] < 0).any(axis=1))
    own, spread, nearest = mean[outside], covariance[outside], np.full(len(outside), np.inf)
    for choice in product(*([False, True] if x else [False] for x in positive)):
        if not (at_zero := np.flatnonzero(choice)).size:
            continue
        pull = np.linalg.pinv(spread[:, at_zero][..., at_zero]) @ own[:, at_zero, None]
        moved = own - (spread[..., at_zero] @ pull)[..., 0]
        moved[:, at_zero] = 0
        distance = np.sum(own[:, at_zero] * pull[..., 0], axis=1)
        is_better = (distance < nearest) & (moved[:, is_positive] >= 0).all(axis=1)
        mean[outside[is_better]], nearest[is_better] = moved[is_better], distance[is_better]
    return Belief(mean, covariance)


def _measurements(
    problem: Problem, timeline: Timeline, point: Point, run: Pass, states: AnyArray
) -> pd.DataFrame:
    """Prices beside the model's at the filtered state, and totals beside their forecasts."""
    rows, space, totals = problem.layout.rows, point.system.space, problem.layout.totals
    places, entries = rows["place"].to_numpy(), rows["entry"].to_numpy(int)
    points = np.column_stack([np.ones(len(states)), states])[places]
    observed, fitted = rows["value"].to_numpy(copy=True), np.zeros(len(rows))
    is_linear = (rows["block"] == "linear").to_numpy()
    loadings = np.asarray(space.linear)[entries[is_linear], : points.shape[1]]
    fitted[is_linear] = np.sum(loadings * points[is_linear], axis=1)
    for block, price in (("futures", squared_future), ("vvix", squared_vvix)):
        if (own := (rows["block"] == block).to_numpy()).any():
            terms = getattr(space, block), entries[own], points[own], problem.layout.design.ceiling
            fitted[own] = _priced(*terms, price=price)

    is_total = rows["kind"].isin(totals).to_numpy()
    years = np.where(is_total, timeline.step * (places - rows["since"]), rows["maturity"])
    fitted[is_total] = run.predicted.mean[places[is_total], states.shape[1] + entries[is_total]]
    is_return = (rows["kind"] == INDEX).to_numpy()
    observed[is_return] **= 2
    variances = np.einsum("tii->ti", run.predicted.covariance)
    fitted[is_return] = variances[places[is_return], states.shape[1] + entries[is_return]]
    span = np.where(is_total, years, 1.0)
    columns = {"maturity": years, "observed": observed / span, "fitted": fitted / span}
    return pd.DataFrame({"date": timeline.dates[places], "series": rows["series"], **columns})


@program()
def _priced(
    table: Array,
    entries: Array,
    points: Array,
    ceiling: Array,
    *,
    price: Callable[[Array, Array], Array],
) -> Array:
    return jax.vmap(lambda entry, point: price(table[entry] @ point, ceiling))(entries, points)


def _caveats(problem: Problem, point: Point, run: Pass) -> list[str]:
    caveats = []
    count = len(problem.positive)
    sds = np.sqrt(np.einsum("tii->ti", run.filtered.covariance)[:, :count].clip(0))
    lows = np.mean(run.filtered.mean[:, :count] < sds, axis=0) * problem.positive
    shares = np.mean(np.asarray(run.shortfalls) < 0, axis=0)
    for name, share, low in zip(problem.space.model._states, shares, lows, strict=True):
        if share > _OFTEN:
            caveats.append(
                f"The prices ask for a negative {name} on {share:.0%} of the dates, so the model "
                "does not suit them. It is reported as zero there."
            )
        elif low > _LONG:
            caveats.append(
                f"The {name} cannot be told from zero on {low:.0%} of the dates. The filter is "
                "rough there, so parameters may be off by several times their standard errors."
            )
    if np.any(point.penalties):
        caveats.append(
            "The estimate is near the edge of where the model has a solution, and a penalty holds "
            "it back. Its standard errors are then too small."
        )
    return caveats
