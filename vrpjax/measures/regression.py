"""Overlapping predictive regressions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.durations import refuse_times

_EXTRA_LAGS = 3


def predictive_regression(
    outcome: pd.Series,
    predictors: pd.Series | pd.DataFrame,
    horizons: int | Sequence[int] = 1,
    *,
    lags: int | None = None,
) -> pd.DataFrame:
    """Regress the mean of an outcome over the next periods on today's predictors and a constant.

    A period is one step of the index that the two share. Monthly periods, or dates that are a month
    apart, are matched by month. Rows with a missing value are left out. The horizons of successive
    rows overlap, so the standard errors are Newey and West's.

    Args:
        outcome: what to predict, such as each month's excess return.
        predictors: a Series, or a DataFrame with a column for each predictor. All are in one
            regression. Each row must hold only what is known by the end of its period.
        horizons: over how many later periods the outcome is averaged: a number, or several.
        lags: how many lags the standard errors allow for. By default it is the horizon plus 3.

    Returns:
        A DataFrame indexed by `horizon` and `predictor`. Its columns are the `slope` and its
        `standard_error`, in units of the outcome for each unit of the predictor; their ratio `t`;
        and the regression's `r_squared` and number of `observations`.

    Raises:
        ValueError: if the series share too few periods, or a predictor is constant or a combination
            of the others.

    Example:
        Does the squared VIX at a month's end predict the variance that follows?

        >>> history = vj.example_history()
        >>> realized = vj.realized_variance(history["index"], "month")
        >>> implied = (history["vix"].resample("ME").last() / 100) ** 2
        >>> vj.predictive_regression(realized, implied, horizons=[1, 6]).round(2)
                           slope  standard_error      t  r_squared  observations
        horizon predictor
        1       vix         0.69            0.06  11.66       0.49           119
        6       vix         0.32            0.07   4.70       0.27           114
    """
    from statsmodels.regression.linear_model import OLS  # slow to import

    if isinstance(predictors, pd.Series):
        predictors = predictors.to_frame(
            "predictor" if predictors.name is None else predictors.name
        )
    outcome, predictors = _aligned(outcome, predictors)
    refuse_times(horizons, "horizons")
    refuse_times(lags, "lags")
    if lags is not None and lags < 0:
        raise ValueError(f"lags cannot be negative, but is {lags}")
    tables = {}
    for horizon in np.atleast_1d(horizons).tolist():
        if horizon < 1 or horizon != int(horizon):
            raise ValueError(f"a horizon must be a whole number of at least 1, not {horizon}")
        future = outcome.rolling(int(horizon)).mean().shift(-int(horizon))
        known = future.notna() & predictors.notna().all(axis=1)
        design = np.column_stack([np.ones(len(known)), predictors])[known]
        if len(design) <= design.shape[1] + horizon:
            raise ValueError(f"{len(design)} observations are too few for a horizon of {horizon}")
        scale = abs(design).max(axis=0)
        if not scale.all() or np.linalg.matrix_rank(design / scale) < design.shape[1]:
            raise ValueError("a predictor is constant, or a combination of the others")
        window = {"maxlags": int(horizon) + _EXTRA_LAGS if lags is None else lags}
        fit: Any = OLS(future[known].to_numpy(), design).fit(cov_type="HAC", cov_kwds=window)
        columns = {"slope": fit.params[1:], "standard_error": fit.bse[1:], "t": fit.tvalues[1:]}
        columns |= {"r_squared": fit.rsquared, "observations": len(design)}
        tables[int(horizon)] = pd.DataFrame(columns, predictors.columns)
    return pd.concat(tables, names=["horizon", "predictor"])


def _aligned(outcome: pd.Series, predictors: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """On one index with no step missing, so that a gap cannot shorten a horizon."""
    indexes = [_as_periods(table.index) for table in (outcome, predictors)]
    if any(index.has_duplicates for index in indexes):
        raise ValueError("the outcome and the predictors must each have one row for each period")
    if indexes[0].dtype.kind != indexes[1].dtype.kind or indexes[0].intersection(indexes[1]).empty:
        raise ValueError("the outcome and the predictors share no period; index them alike")
    steps = indexes[0].union(indexes[1]).sort_values()
    if isinstance(steps, pd.PeriodIndex) and steps.freqstr != "D":
        steps = pd.period_range(steps[0], steps[-1])
    return (
        outcome.set_axis(indexes[0]).reindex(steps).astype(float),
        predictors.set_axis(indexes[1]).reindex(steps).astype(float),
    )


def _as_periods(index: pd.Index) -> pd.Index:
    """Dates that are a month apart stand for their months."""
    if isinstance(index, pd.DatetimeIndex) and len(index) > 1:
        months = index.tz_localize(None).to_period("M")
        if not months.has_duplicates and np.median(np.diff(np.sort(months.astype("int64")))) == 1:
            return months
    return index
