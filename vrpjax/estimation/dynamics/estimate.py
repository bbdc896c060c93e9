"""Estimating physical and risk-neutral dynamics together, by Kalman quasi-maximum likelihood."""

from collections.abc import Collection
from typing import get_args

import numpy as np
import pandas as pd

from ...calibration.search.bounds import GivenBounds, as_bounds
from ...calibration.search.space import SearchSpace
from ...core.model import Model, methods_of
from ...market.exchange import parse_month
from ...numerics.blas import one_blas_thread
from ...numerics.checks import as_count, require_known, warn
from ...numerics.progress import reporting
from .findings import estimate_at
from .freedom import freedom_of, jump_bounds
from .layout import lay_out
from .likelihoods import Likelihood, maximise
from .problem import Problem
from .result import DynamicsEstimate
from .series import INDEX, Curve, Histories, quotes_of
from .summary import caveats
from .timeline import Timeline, require_enough_before, timeline_of


@one_blas_thread()
def estimate_dynamics(
    model: Model,
    *,
    index: pd.Series | None = None,
    realized: pd.Series | None = None,
    swaps: Curve | None = None,
    vix: pd.Series | Curve | None = None,
    futures: pd.DataFrame | None = None,
    vvix: pd.Series | None = None,
    hold: str | Collection[str] = (),
    free: str | Collection[str] = (),
    bounds: GivenBounds | None = None,
    holdout: str | None = None,
    likelihood: Likelihood | None = None,
    lags: int | None = None,
    starts: int | None = None,
    max_steps: int = 200,
    progress: bool = False,
) -> DynamicsEstimate:
    """Fit a model's dynamics under both measures to time series, and so find the premium by date.

    Give any mix of the series, daily or monthly, with gaps. The sample is the span of the prices
    of variance. Each of the model's premia is freed if these data identify it.

    Args:
        model: any `AffineModel` or `EquilibriumModel`. The search starts from its parameters.
        index: the stock index's closes.
        realized: its annualised decimal variances by day or month, as from `realized_variance`.
        swaps: variance swap rates, in vol points. By date, a column for each maturity ("1m", "1y");
            or the columns `date, months, rate`; or Series by months, such as {1: ..., 12: ...}.
        vix: the VIX's closes, in points; or such indices by maturity, in any form that `swaps`
            takes, such as {"9d": vix9d, "1m": vix, "3m": vix3m}.
        futures: VIX futures' settlements, as from `read_futures`.
        vvix: the VVIX's closes, in points.
        hold, free: parameters to keep as they are, and others to estimate whatever the data.
        bounds: a range for some parameters, such as {"gamma": (1, 20)}.
        holdout: a month, as "YYYY-MM". Dates from then on are filtered but not fitted, so that
            their forecasts are out of sample.
        likelihood: "gaussian" needs only the model's means and variances to be right. "mixture"
            sets jumps apart, and is far more precise if the model is right. By default it is the
            mixture for daily data that bear the model out.
        lags: for Newey and West's errors; by default as many as the scores' persistence asks.
        starts: how many starting points to try; by default 1 to 3, as the model advises.
        max_steps: the most steps that the search may take from one start.
        progress: whether to show what it is doing on standard error.

    Example: `vj.estimate_dynamics(vj.SVJJ(), index=prices, vix={1: vix, 3: vix3m}).premium(30)`
    """
    hold, free = ((names,) if isinstance(names, str) else tuple(names) for names in (hold, free))
    require_known([likelihood or "gaussian"], get_args(Likelihood), "there is no likelihood")
    lags = None if lags is None else as_count(lags, "lags", least=0)
    starts = None if starts is None else as_count(starts, "starts", least=1, most=1000)
    max_steps = as_count(max_steps, "max_steps", least=1)
    timeline = timeline_of(quotes_of(Histories(index, realized, swaps, vix, futures, vvix)))
    layout = lay_out(timeline, _is_fitted(timeline, holdout))
    with reporting(progress) as report:
        report.stage("compiling")
        freedom = freedom_of(model, hold, free, has_returns=INDEX in layout.totals)
        state = methods_of(model).steady_state()
        ranges = jump_bounds(model, freedom.names) | (as_bounds(bounds) or {})
        space = SearchSpace.of(model, state, freedom.names, ranges)
        problem = Problem(space, layout, freedom.premia)
        best = maximise(problem, likelihood, freedom.optional, starts, max_steps, report)
    found = estimate_at(best, timeline, freedom, lags)
    if not found.converged:
        warn(f"the likelihood's maximum was not found in {best.ascent.steps} steps", RuntimeWarning)
    for caveat in caveats(found):
        warn(caveat)
    return found


def _is_fitted(timeline: Timeline, holdout: str | None) -> np.ndarray:
    if holdout is None:
        return np.ones(len(timeline.dates), bool)
    is_fitted = np.asarray(timeline.dates < parse_month(holdout).start_time)
    if is_fitted.all():
        raise ValueError(
            f"there is nothing to hold out from {holdout}: the data end on "
            f"{timeline.dates[-1]:%Y-%m-%d}"
        )
    require_enough_before(timeline, int(is_fitted.sum()))
    return is_fitted
