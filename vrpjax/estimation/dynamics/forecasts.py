"""The model's expected variance beside forecasts that need no model, and beside what followed."""

from contextlib import suppress

import numpy as np
import pandas as pd

from ...core.units import POINTS
from ...measures.forecasts import har_forecast
from .series import FUTURES, INDEX, REALIZED, TOTALS, VVIX

_FORECASTS = ("model", "har", "har_vix")
_A_MONTH = (27 / 365, 33 / 365)
_LEAST_COVER = 0.6  # of a horizon, by returns or realized variances
_LONGEST_DAY = 1.5 / 252
_MONTH_END_SLACK = 7  # days by which a month's last date may lie beyond a horizon


def forecasts_beside(expected: pd.Series, measurements: pd.DataFrame, days: int) -> pd.DataFrame:
    table = expected.to_frame("model").reindex(columns=[*_FORECASTS, "implied", "realized"])
    prices = measurements[~measurements["series"].isin([*TOTALS, FUTURES, VVIX])]
    table["implied"] = (
        prices[prices["maturity"].between(*_A_MONTH)].groupby("date")["observed"].mean()
    )
    realized, returns = (measurements[measurements["series"] == name] for name in (REALIZED, INDEX))
    past = (realized if len(realized) > len(returns) / 2 else returns).set_index("date")
    if past.empty:
        return table
    table["realized"] = _outcomes(past, pd.DatetimeIndex(table.index), days)
    if past["maturity"].median() < _LONGEST_DAY:
        daily = past["observed"] * past["maturity"] / past["maturity"].median()
        with suppress(ValueError):  # the history is too short
            table["har"] = har_forecast(daily, days, window=None)
            vix = POINTS * table["implied"].dropna() ** 0.5
            table["har_vix"] = har_forecast(daily, days, window=None, vix=vix)
    return table


def forecast_errors(table: pd.DataFrame, holdout: pd.Timestamp | None) -> pd.DataFrame:
    names = [name for name in _FORECASTS if table[name].notna().any()]
    table = table[[*names, "realized"]].dropna()
    rows = table.melt("realized", var_name="forecast", ignore_index=False)
    rows = rows[rows["realized"] > 0]
    ratio, miss = rows["realized"] / rows["value"], rows["value"] - rows["realized"]
    is_held_out = rows.index >= (holdout or pd.Timestamp.max)
    rows = rows.assign(
        sample=np.where(is_held_out, "held out", "fitted"),
        bias=miss,
        rms_error=miss**2,
        qlike=ratio - np.log(ratio) - 1,
    )
    groups = rows.groupby(["sample", "forecast"], sort=False)
    means = groups[["bias", "rms_error", "qlike"]].mean().assign(dates=groups.size())
    return means.assign(rms_error=means["rms_error"] ** 0.5).sort_index(
        level=0, sort_remaining=False
    )


def _outcomes(past: pd.DataFrame, dates: pd.DatetimeIndex, days: int) -> np.ndarray:
    """The variance of the periods that lie within each horizon, over the time that they cover."""
    slack = _MONTH_END_SLACK if past["maturity"].median() > _A_MONTH[0] else 0
    ends = dates + pd.Timedelta(days=days)
    first, last = (
        past.index.searchsorted(x, "right") for x in (dates, ends + pd.Timedelta(days=slack))
    )
    # A month that is already under way is no outcome.
    starts = past.index - pd.to_timedelta(365 * past["maturity"].to_numpy() - slack, "D")
    if slack:
        first = np.maximum(first, starts.searchsorted(dates))
    total, time = (
        np.append(0, np.cumsum(x)) for x in (past["observed"] * past["maturity"], past["maturity"])
    )
    covered = time[last] - time[first]
    is_known = (covered > _LEAST_COVER * days / 365) & (
        ends <= past.index[-1] + pd.Timedelta(days=slack)
    )
    return (total[last] - total[first]) / np.where(is_known, covered, np.nan)
