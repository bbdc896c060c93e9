"""Realized variance, from daily or intraday prices."""

from typing import Literal

import numpy as np
import pandas as pd

from ..market.exchange import last_sessions
from ..market.series import REALIZED_VARIANCE, TRADING_DAYS, dated_prices, days_of, months_of
from ..numerics.checks import require_known, warn
from ..numerics.synonyms import also_named

_SLOW_SCALE = pd.Timedelta(minutes=5)
_LONGEST_CLOSURE = pd.Timedelta(days=7)  # that of September 2001


@also_named("prices", "index")
def realized_variance(
    prices: pd.Series,
    period: Literal["day", "month"] = "day",
    *,
    method: Literal["squares", "two-scale"] = "squares",
    subsamples: int | None = None,
    overnight: bool = True,
) -> pd.Series:
    """Realized variance: the annualised sum of squared log returns in each day or month.

    A day's sum is multiplied by 252, and a month's by 12. No mean is taken out of the returns.

    Args:
        prices: an index's daily or intraday prices, indexed by date or time. It may also be given
            as `index=`.
        period: "day" or "month". Months that the prices do not cover from end to end are left out.
        method: "squares" sums the squared returns. "two-scale" removes the microstructure noise in
            intraday prices; a day with too few of them keeps its plain sum, with a warning.
        subsamples: for "two-scale", how many returns make up one return on the slow scale, at least
            2. By default it is five minutes' worth.
        overnight: for intraday prices, whether the return from the last close to each day's first
            price counts. The VIX covers the nights, so keep them to measure a premium.

    Returns:
        A Series of annualised decimal variances, named "realized_variance", indexed by date or by
        monthly periods. The first day is left out if it serves only as the close before the second.

    References:
        Zhang, Mykland and Aït-Sahalia (2005), for the two scales.

    Example:
        >>> prices = vj.example_history()["index"]
        >>> vj.realized_variance(prices, "month").tail(2).round(4)
        month
        2024-01    0.0126
        2024-02    0.0129
        Freq: M, Name: realized_variance, dtype: float64
    """
    require_known([period], ("day", "month"), "there is no period")
    require_known([method], ("squares", "two-scale"), "there is no method")
    if subsamples is not None and (method != "two-scale" or subsamples < 2):
        raise ValueError("subsamples is for the two-scale method, and must be at least 2")
    prices = dated_prices(prices, "prices")
    daily = daily_variance(prices, method == "two-scale", subsamples, overnight)
    return daily.dropna() if period == "day" else by_month(daily)


def daily_variance(
    prices: pd.Series, two_scale: bool, subsamples: int | None = None, overnight: bool = True
) -> pd.Series:
    """NaN on the first day, if it serves only as the close before the second."""
    logs = prices.transform(np.log)
    days, squares = days_of(logs), logs.diff() ** 2
    if days.has_duplicates:
        opens = ~days.duplicated()
        within = squares.mask(opens, 0).groupby(days).sum()
        if two_scale:
            within = _two_scale_by_day(logs, subsamples, within)
        # The first day has no night before it, so it would not compare with the others.
        nights = squares[opens].set_axis(within.index)
        daily = within + (nights if overnight and len(within) > 1 else 0)
    elif two_scale or not overnight:
        raise ValueError("two scales, or leaving out the night, needs more than one price a day")
    else:
        daily = squares.set_axis(days)
    return TRADING_DAYS * daily.rename(REALIZED_VARIANCE).rename_axis("date")


def by_month(daily: pd.Series) -> pd.Series:
    """Whole months only. The first day may be NaN, standing for the close before the rest."""
    days, months = pd.Series(days_of(daily), daily.index), months_of(daily)
    start, end = days.iloc[0], days.iloc[-1]
    whole = (days.diff().fillna(pd.Timedelta(0)) <= _LONGEST_CLOSURE).groupby(months).all()
    edges = pd.Series([start - pd.Timedelta(days=1), end + pd.offsets.MonthEnd(0)])
    before, last = last_sessions(edges)
    whole.iloc[0] &= before.month != start.month and not np.isnan(daily.iloc[0])
    whole.iloc[-1] &= end >= last
    # A hole at the end of a month shows only as the gap before the next day.
    holes = (days.diff().shift(-1) > _LONGEST_CLOSURE).groupby(months).any()
    closes = days.groupby(months).max()
    whole &= ~(holes & (closes < last_sessions(closes + pd.offsets.MonthEnd(0))))
    return (12 / TRADING_DAYS * daily.groupby(months).sum())[whole]


def _two_scale_by_day(logs: pd.Series, subsamples: int | None, squares: pd.Series) -> pd.Series:
    found = logs.groupby(days_of(logs)).apply(_two_scale, subsamples)
    if failed := (~(found > 0)).sum():
        warn(f"{failed} day(s) have too few prices for two scales, and keep their squared returns")
    return found.where(found > 0, squares)


def _two_scale(logs: pd.Series, subsamples: int | None) -> float:
    """The slow scale less the noise that the fast one shows, scaled to be unbiased."""
    path, count = logs.to_numpy(), len(logs) - 1
    if count < 4:
        return np.nan
    step = subsamples or max(2, round(_SLOW_SCALE / ((logs.index[-1] - logs.index[0]) / count)))
    if 2 * step > count:
        return np.nan
    slow, fast = np.sum((path[step:] - path[:-step]) ** 2) / step, np.sum(np.diff(path) ** 2)
    share = (count - step + 1) / step / count
    return (slow - share * fast) / (share * (step - 1))
