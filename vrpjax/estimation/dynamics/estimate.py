"""Estimating physical and risk-neutral dynamics together, by Kalman quasi-maximum likelihood."""

from __future__ import annotations

from collections.abc import Collection
from typing import get_args

import numpy as np
import pandas as pd

from ...calibration.search.bounds import GivenBounds, as_bounds
from ...calibration.search.space import SearchSpace
from ...core.arguments import require_model
from ...core.model import Model, methods_of
from ...market.exchange import parse_month
from ...market.rate_histories import RateHistories
from ...numerics.blas import one_blas_thread
from ...numerics.checks import as_count, require_known, warn
from ...numerics.progress import reporting
from .findings import estimate_at
from .freedom import freedom_of, jump_bounds
from .layout import lay_out
from .likelihoods import Likelihood, maximise
from .problem import Problem
from .result import DynamicsEstimate
from .series import INDEX, Histories, quotes_of
from .summary import caveats
from .timeline import Timeline, require_enough_before, timeline_of


@one_blas_thread()
def estimate_dynamics(
    model: Model,
    *,
    index: pd.Series | None = None,
    realized: pd.Series | None = None,
    swaps: RateHistories | None = None,
    vix: pd.Series | RateHistories | None = None,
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
    """Estimate a model's physical and risk-neutral dynamics, and the variance premium by date.

    One day's options show only the risk-neutral dynamics. Years of returns and of prices of
    variance show both. This runs a Kalman filter on the model's exact conditional means and
    variances, and maximises its quasi-likelihood. Each series but the index has an independent
    error of measurement, whose size is estimated too. A weak penalty keeps what the data leave
    undetermined near its start.

    Give any mix of the series, indexed by date, daily or monthly, with or without gaps. The sample
    is the span of the prices of variance (swaps, VIX indices, futures and the VVIX), and needs 100
    days or 36 months. Each of the model's risk premium parameters is estimated if these data
    identify it, and is otherwise held. All standard errors assume that the model is right; on real
    data, models disagree about the premium by far more than their errors.

    Args:
        model: Heston, Bates, SVJJ, Joint with no calendar, an Eraker-Yang economy, or your own
            `AffineModel` or `EquilibriumModel`. The search starts from its parameters.
        index: the stock index's closing prices.
        realized: the index's realized variance by day or month, as annualised decimals, such as
            `realized_variance` gives.
        swaps: variance swap rates, in vol points. Give a DataFrame by date with a column for each
            maturity ("1m", "1y"); or one with the columns `date`, `months` and `rate`; or a dict of
            Series by maturity in months, such as `{1: one_month, 12: one_year}`.
        vix: the VIX's closes, in points; or such indices at several maturities, in any of the three
            forms for swaps, such as `{"9d": vix9d, "1m": vix, "3m": vix3m}`. With jumps the VIX
            squared is not a swap rate, so give each as what it is.
        futures: VIX futures' settlement prices, in points, as from `read_futures`.
        vvix: the VVIX's closes, in points.
        hold: names of parameters to keep at their starting values.
        free: names of parameters to estimate although they would be held by default.
        bounds: by name, the lowest and highest value to allow, as in `{"gamma": (1, 20)}`.
        holdout: a month, as "YYYY-MM". Dates from then on are filtered but not fitted, so that
            their forecasts are out of sample.
        likelihood: "gaussian" needs only the model's means and variances to be right. "mixture"
            filters each step with and without jumps, and is far more precise if the model is right
            but biased if it is not. The default is the mixture for a model with jumps, on daily
            data with more prices than state variables, if the prediction errors bear the model out.
        lags: the number of lags, in dates, for the Newey-West standard errors. By default it is
            chosen from the autocorrelation of the scores.
        starts: how many starting points to try; by default 1 to 3, depending on the model.
        max_steps: the most steps that the search may take from one start.
        progress: whether to show a progress bar on standard error, if that is a terminal.

    Returns:
        A `DynamicsEstimate`, with the estimated `model`, its `parameters` and their standard
        errors, the filtered and smoothed states, and `premium()` by date and maturity.

    Warns:
        RuntimeWarning: if the search did not converge.
        UserWarning: for each reason to distrust the estimate, which its `summary()` repeats.

    References:
        Bollerslev and Wooldridge (1992) and Newey and West (1987), for the standard errors.

    Example:
        The made-up history is a path of Heston's model, so the true premium is known. Here are the
        means of the estimate and of the truth, in percent squared a year.

        >>> history = vj.example_history()
        >>> found = vj.estimate_dynamics(
        ...     vj.Heston(), index=history["index"], swaps=history[["1m", "3m", "6m", "12m"]]
        ... )
        >>> premium = found.premium(30)["premium"]
        >>> print(f"{1e4 * premium.mean():.0f} {1e4 * history['true_premium'].mean():.0f}")
        20 22
    """
    require_model(model)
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
