"""Series of different spans and frequencies, on one grid of evenly spaced dates."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...market.exchange import last_sessions
from ...market.series import TRADING_DAYS
from ...numerics.checks import warn
from .series import INDEX, PRICES, REALIZED, SQUARES

_LEAST_DAYS, _LEAST_MONTHS = 100, 36
_LEAST_SHARED = 12  # dates of a series within the span of the others
_MONTHLY_GAP, _DAILY_GAP = 25, 3  # days, for the median
_WEEKEND_SHARE = 0.2  # of the dates, in a market that never closes


class Timeline(NamedTuple):
    dates: pd.DatetimeIndex
    step: float
    """Between dates, in years."""
    rows: pd.DataFrame
    """`kind, series, maturity, value, place, since`. A return, or a variance that was realized,
    is a total since the date in that earlier place; -1 is the one before the first."""


def timeline_of(quotes: pd.DataFrame) -> Timeline:
    """Over the span of the prices of variance, where there are any."""
    _require_enough(quotes, is_monthly := all(map(_is_monthly, _dates_by_series(quotes).values())))
    _require_overlap(quotes)
    prices = quotes["date"][quotes["kind"].isin(PRICES)]
    first, last = (prices if len(prices) else quotes["date"]).agg(["min", "max"])
    is_total = (quotes["kind"] == REALIZED) & _is_monthly(
        quotes["date"][quotes["kind"] == REALIZED]
    )
    if is_monthly:
        months = pd.period_range(first, last, freq="M")
        rows = quotes.assign(place=months.get_indexer(pd.Index(quotes["date"].dt.to_period("M"))))
        dates, step = _latest_in_each(months, rows), 1 / 12
        rows = _last_of_each_month(rows[rows["place"] >= 0])
        rows = rows.assign(since=rows["place"] - 1)
    else:
        daily = _without_holidays(quotes[~is_total & quotes["date"].between(first, last)])
        dates, step = _days(daily["date"])
        rows = daily.assign(place=dates.get_indexer(pd.Index(daily["date"])))
        rows = pd.concat([rows.assign(since=rows["place"] - 1), _whole(quotes[is_total], dates)])
    _require_enough(rows, is_monthly)
    return Timeline(dates, step, _as_totals(rows.drop(columns="date"), step, len(dates)))


def require_enough_before(timeline: Timeline, place: int) -> None:
    earlier = timeline.rows[timeline.rows["place"] < place]
    _require_enough(earlier.assign(date=earlier["place"]), timeline.step == 1 / 12)


def _dates_by_series(quotes: pd.DataFrame) -> dict[str, pd.Series]:
    return {str(name): dates for name, dates in quotes.groupby("series", sort=False)["date"]}


def _usual_gap(dates: pd.Series) -> float:
    return float(dates.drop_duplicates().sort_values().diff().dt.days.median())


def _is_monthly(dates: pd.Series) -> bool:
    return _usual_gap(dates) >= _MONTHLY_GAP


def _require_enough(rows: pd.DataFrame, is_monthly: bool) -> None:
    prices = rows["date"][rows["kind"].isin(PRICES)]
    least, count = _LEAST_MONTHS if is_monthly else _LEAST_DAYS, rows["date"].nunique()
    if 0 < prices.nunique() < _LEAST_MONTHS:
        count = prices.nunique()
    if count < least:
        raise ValueError(
            f"there are too few dates: {count}, where it takes {_LEAST_DAYS} days or "
            f"{_LEAST_MONTHS} months to tell dynamics from noise"
        )


def _require_overlap(quotes: pd.DataFrame) -> None:
    """Each series with the span of the other prices of variance, or else of the other series."""
    by_series = _dates_by_series(quotes)
    prices = quotes["series"][quotes["kind"].isin(PRICES)].unique()
    for name, dates in by_series.items():
        others = [n for n in prices if n != name] or [n for n in by_series if n != name]
        spans = {n: (by_series[n].min(), by_series[n].max()) for n in others}
        shared = max((dates[dates.between(*x)].nunique() for x in spans.values()), default=np.inf)
        if shared < min(_LEAST_SHARED, dates.nunique()):
            other = max(others, key=lambda n: len(by_series[n]))
            raise ValueError(
                f"the series do not overlap: {name} runs {_span(dates)}, and {other} "
                f"{_span(by_series[other])}. They share {shared} dates, of the "
                f"{_LEAST_SHARED} that it takes"
            )


def _span(dates: pd.Series) -> str:
    return f"from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}"


def _latest_in_each(months: pd.PeriodIndex, rows: pd.DataFrame) -> pd.DatetimeIndex:
    latest = rows.groupby("place")["date"].max().reindex(range(len(months)))
    return pd.DatetimeIndex(latest.fillna(pd.Series(months.end_time.normalize())), name="date")


def _last_of_each_month(rows: pd.DataFrame) -> pd.DataFrame:
    is_last = rows["date"] == rows.groupby(["series", "place"])["date"].transform("max")
    if not is_last.all():
        warn(
            f"the data are monthly, so {(~is_last).sum()} earlier value(s) of a month are left out"
        )
    return rows[is_last]


def _is_always_open(dates: pd.Series) -> bool:
    return (dates.drop_duplicates().dt.day_of_week > 4).mean() > _WEEKEND_SHARE and (
        _usual_gap(dates) == 1
    )


def _without_holidays(rows: pd.DataFrame) -> pd.DataFrame:
    """Cboe quotes the VIX on some days when stocks are shut. They would add time with no return."""
    traded = rows["date"][rows["kind"] == INDEX]
    if not _usual_gap(traded) <= _DAILY_GAP:
        return rows
    days = rows["date"]
    is_idle = days.between(traded.min(), traded.max()) & ~days.isin(traded)
    is_idle &= last_sessions(days) != days
    # A monthly series may be dated by the calendar's last day.
    moved = rows["series"].isin([n for n, x in _dates_by_series(rows).items() if _is_monthly(x)])
    rows = rows.assign(date=days.mask(is_idle & moved, last_sessions(days)))
    if count := days[is_idle & ~moved].nunique():
        warn(f"{count} date(s) when the index did not trade are left out")
    return rows[~is_idle | moved]


def _days(given: pd.Series) -> tuple[pd.DatetimeIndex, float]:
    """With those that are missing, so that a gap takes its time."""
    every = pd.Series(pd.date_range(given.min(), given.max(), unit="us"))
    if _is_always_open(given):
        return pd.DatetimeIndex(every, name="date"), 1 / 365
    is_kept = every.isin(given) | (last_sessions(every) == every)
    return pd.DatetimeIndex(every[is_kept], name="date"), 1 / TRADING_DAYS


def _whole(monthly: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """Those realized variances whose months the days cover."""
    ends = monthly["date"] + pd.offsets.MonthEnd(0)
    since, place = (
        dates.searchsorted(x, "right") - 1 for x in (ends - pd.offsets.MonthEnd(), ends)
    )
    is_whole = (since >= 0) & (last_sessions(ends) <= dates[-1]) & ~ends.duplicated(keep="last")
    return monthly.assign(place=place, since=since)[is_whole]


def _as_totals(rows: pd.DataFrame, step: float, count: int) -> pd.DataFrame:
    """Prices become log returns, and realized variances their sums over a day or a month."""
    rows = rows.sort_values("place", kind="stable")
    index, realized = (rows[rows["kind"] == kind] for kind in (INDEX, REALIZED))
    returns = index.assign(value=index["value"].transform(np.log).diff())
    returns = returns.assign(since=index["place"].shift(fill_value=0)).iloc[1:]
    lengths = realized["place"] - realized["since"]
    if step < 1 / 12 and realized["place"].diff().median() > _DAILY_GAP and (lengths == 1).all():
        raise ValueError("realized must be daily or monthly, but has a value every few days")
    parts = [
        returns,
        realized.assign(value=realized["value"] * np.where(lengths > 1, 1 / 12, step)),
    ]
    prices = rows[rows["kind"].isin(PRICES)]
    if realized.empty and prices["place"].nunique() < count / 2:
        # Nothing else would show the filter how variance moves from date to date.
        parts.append(returns.assign(kind=SQUARES, series=SQUARES, value=returns["value"] ** 2))
    prices = prices.assign(order=prices["kind"].map({kind: n for n, kind in enumerate(PRICES)}))
    prices = prices.sort_values(["order", "maturity"], kind="stable").drop(columns="order")
    return pd.concat([*parts, prices], ignore_index=True)
