"""Dated series: checking those that users give, and their days and months."""

import numpy as np
import pandas as pd

TRADING_DAYS = 252
REALIZED_VARIANCE = "realized_variance"
STALEST_CLOSE = pd.Timedelta(days=4)
"""That can stand in for a later day's, as over a long weekend."""

_USUAL_VIX = (3.0, 100.0)
# From one value to the next, realized variance moves by about 0.4 in logs, and a price by far less.
_LARGEST_USUAL_MOVE, _ENOUGH_TO_TELL = 0.25, 30


def dated(series: pd.Series, name: str) -> pd.Series:
    """A series given from Python: floats by rising, distinct, naive times, without blanks."""
    if not isinstance(series, pd.Series):
        raise TypeError(
            f"{name} must be a Series, as from read_series, not a {type(series).__name__}"
        )
    times = series.index
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp(how="end").normalize()
    if not isinstance(times, pd.DatetimeIndex):
        raise ValueError(f"{name} must be indexed by date")
    if times.tz is not None and times.normalize().has_duplicates:
        times = times.tz_convert("America/New_York")
    series = series.set_axis(times.tz_localize(None)).astype(float).dropna().sort_index()
    series.attrs = {}  # the summary of a read is untrue of what is made from it
    if series.index.has_duplicates:
        raise ValueError(f"{name} has two values for {series.index[series.index.duplicated()][0]}")
    if series.empty or np.isinf(series).any():
        raise ValueError(f"{name} must have some values, and no infinite one")
    return series


def dated_levels(series: pd.Series, name: str) -> pd.Series:
    prices = dated(series, name)
    if series.name == REALIZED_VARIANCE:
        raise ValueError(f"{name} holds realized variances, not prices")
    if len(bad := prices[prices <= 0]):
        raise ValueError(
            f"{name} must be positive prices, but is {bad.iloc[0]:g} on {bad.index[0]:%Y-%m-%d}"
        )
    return prices


def dated_prices(series: pd.Series, name: str) -> pd.Series:
    """Of a stock index, whose variance is to be measured."""
    moves = np.abs(np.diff(np.log(prices := dated_levels(series, name))))
    if len(moves) >= _ENOUGH_TO_TELL and (move := np.median(moves)) > _LARGEST_USUAL_MOVE:
        raise ValueError(
            f"{name} must be prices, but its median move is {move:.2f} in logs, like a variance's. "
            f"Where variances may stand in for prices, name the Series {REALIZED_VARIANCE!r}"
        )
    return prices


def vix_closes(vix: pd.Series, name: str = "vix") -> pd.Series:
    """Of the VIX, or of a swap rate in the same unit."""
    vix = dated_levels(vix, name)
    if not _USUAL_VIX[0] < vix.median() < _USUAL_VIX[1]:
        raise ValueError(
            f"{name} must be in index points, like 18.5, but its median is {vix.median():g}"
        )
    return vix


def days_of(series: pd.Series) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(series.index).normalize()


def months_of(series: pd.Series | pd.DataFrame) -> pd.PeriodIndex:
    return pd.DatetimeIndex(series.index).to_period("M").rename("month")
