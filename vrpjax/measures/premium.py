"""The variance risk premium through time, measured without a model."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from ..core.units import PERCENT_SQUARED
from ..market.exchange import last_sessions, parse_month
from ..market.reasons import listing
from ..market.series import (
    REALIZED_VARIANCE,
    STALEST_CLOSE,
    dated,
    dated_prices,
    days_of,
    months_of,
    vix_closes,
)
from ..numerics.checks import require_known
from .forecasts import garch_forecast, har_forecast
from .realized import by_month, daily_variance

Forecast = Literal["last", "har", "har-vix", "garch"]

_MONTHS_TO_A_CRISIS = 38  # Menkveld has ten in 379
_CRISIS_REACH = 3


@dataclass(frozen=True, eq=False, repr=False)
class PremiumHistory:
    monthly: pd.DataFrame
    """`implied, realized, premium` and any `forecast`, by month, in annualised percent squared."""
    logs: bool = False
    """Whether the premium is the log of a ratio, not a difference."""

    def summary(self) -> pd.DataFrame:
        """Kurtosis is in excess of 3."""
        return pd.DataFrame(
            {
                "mean": self.monthly.mean(),
                "sd": self.monthly.std(),
                "autocorrelation": _every_month(self.monthly).apply(pd.Series.autocorr),
                "skewness": self.monthly.skew(),
                "kurtosis": self.monthly.kurt(),
                "months": self.monthly.count(),
            }
        ).rename_axis("series")

    def crises(self, count: int | None = None) -> list[pd.Period]:
        """The highest spikes in realized variance, each above the three months on either side.

        By default there is one for every 38 months.
        """
        realized = _every_month(self.monthly)["realized"]
        count = count or max(round(len(realized) / _MONTHS_TO_A_CRISIS), 1)
        peaks = realized == realized.rolling(2 * _CRISIS_REACH + 1, center=True).max()
        return sorted(realized[peaks].nlargest(count).index)

    def around(
        self, crises: Iterable[str | pd.Period] | None = None, reach: int = _CRISIS_REACH
    ) -> pd.DataFrame:
        """Averages over crises, by months from each, with standard errors (Menkveld, 2.2.3)."""
        months = self.crises() if crises is None else [*map(parse_month, crises)]
        if outside := [month for month in months if month not in self.monthly.index]:
            raise ValueError(f"the crisis of {outside[0]} is not in the sample")
        offsets = pd.RangeIndex(-reach, reach + 1, name="months_from_crisis")
        windows = [self.monthly.reindex([month + n for n in offsets]) for month in months]
        if not windows:
            return self.monthly.iloc[:0].set_axis(offsets[:0])
        buckets = pd.concat(window.set_axis(offsets) for window in windows).groupby(level=0)
        errors = buckets.sem().add_suffix("_error")
        return buckets.mean().join(errors).assign(crises=buckets["premium"].count())

    def __repr__(self) -> str:
        months = self.monthly.index
        mean = self.monthly["premium"].mean()
        return f"PremiumHistory({months[0]} to {months[-1]}, mean {mean:.4g})"


def premium_history(
    index: pd.Series,
    vix: pd.Series,
    *,
    start: str | None = None,
    end: str | None = None,
    forecast: Forecast | None = None,
    logs: bool = False,
    two_scale: bool = False,
) -> PremiumHistory:
    """Each month's implied variance, the square of the last VIX close before it, less its own.

    Args:
        index: daily or intraday prices, or daily variances from `realized_variance`.
        vix: daily closes, in index points.
        start, end: the first and last month, as "YYYY-MM".
        forecast: what to subtract in place of the month's own realized variance: the month
            before's ("last"), or a "har", "har-vix" or "garch" forecast made when the VIX was
            read. "har-vix" uses the VIX too, and all the history so far.
        logs: take the difference of the logs.
        two_scale: use that estimator on intraday prices.
    """
    require_known([forecast or "last"], get_args(Forecast), "there is no forecast")
    first, last = (None if month is None else parse_month(month) for month in (start, end))
    if first and last and first > last:
        raise ValueError(f"the first month, {first}, is after the last, {last}")
    is_variance = getattr(index, "name", None) == REALIZED_VARIANCE
    if is_variance and not two_scale:
        daily = dated(index, "index")
    else:
        daily = daily_variance(dated_prices(index, "index"), two_scale)
    realized, daily = by_month(daily), daily.dropna()
    if realized.empty:
        raise ValueError("the index has no whole month of daily or intraday values")
    closes = month_end_closes(vix)
    table = pd.DataFrame({"implied": (closes.shift(freq="M") / 100) ** 2}).loc[first:last]
    table["realized"] = expected = realized.reindex(table.index)
    if forecast == "garch" and is_variance:
        raise ValueError("a GARCH forecast needs prices, and the index holds realized variances")
    if forecast:
        months = table.index.intersection(realized.shift(freq="M").index)
        expected = _forecast(forecast, index, vix, daily, realized, months).reindex(table.index)
    if logs:
        table["premium"] = np.log(table["implied"] / expected.where(expected > 0))
    else:
        table["premium"] = PERCENT_SQUARED * (table["implied"] - expected)
    if forecast:
        table["forecast"] = expected
    table[table.columns.drop("premium")] *= PERCENT_SQUARED
    table = table.dropna(subset="premium")
    if table.empty:
        raise ValueError(
            f"no month from {first or 'the start'} to {last or 'the end'} has both a "
            f"VIX (there from {closes.index[0] + 1} to {closes.index[-1] + 1}) and a "
            f"{'forecast' if forecast else 'whole month'} of the index (there from "
            f"{realized.index[0]} to {realized.index[-1]})"
        )
    asked = pd.period_range(first or table.index[0], last or table.index[-1], freq="M")
    if len(missing := asked.difference([*table.index])):
        listed = listing(missing, 6)
        warnings.warn(f"{len(missing)} month(s) lack data and are left out: {listed}", stacklevel=2)
    return PremiumHistory(table.rename_axis("month"), logs)


def month_end_closes(vix: pd.Series) -> pd.Series:
    """By month, leaving out those whose last close is more than a few days early."""
    vix = vix_closes(vix)
    vix = vix[~months_of(vix).duplicated(keep="last")]
    days = pd.Series(days_of(vix), months_of(vix))
    early = last_sessions(days + pd.offsets.MonthEnd(0)) - days
    is_fresh = early <= STALEST_CLOSE
    is_fresh.iloc[-1] = early.iloc[-1] <= pd.Timedelta(0)  # or the month is not over
    if not is_fresh.any():
        raise ValueError("vix has no close at the end of any month; it must be daily")
    if len(late := days[is_fresh & (early > pd.Timedelta(0))]):
        warnings.warn(
            f"{len(late)} month(s) lack their last VIX close, so an earlier one stands in, as on "
            f"{late.iloc[0]:%Y-%m-%d}",
            stacklevel=3,
        )
    return vix.set_axis(days.index)[is_fresh]


def _forecast(
    name: Forecast,
    index: pd.Series,
    vix: pd.Series,
    daily: pd.Series,
    realized: pd.Series,
    months: pd.Index,
) -> pd.Series:
    """By the month that is forecast."""
    if name == "last" or months.empty:
        return realized.shift(freq="M")
    month_ends = daily.index[~months_of(daily).duplicated(keep="last")]
    dates = month_ends[(pd.DatetimeIndex(month_ends).to_period("M") + 1).isin(months)]
    if name == "garch":
        made = garch_forecast(index, dates=dates)
    elif name == "har-vix":
        made = har_forecast(daily[: dates[-1]], window=None, vix=vix).reindex(dates)
    else:
        made = har_forecast(daily[: dates[-1]]).reindex(dates)
    return made.set_axis(months_of(made) + 1)


def _every_month(table: pd.DataFrame) -> pd.DataFrame:
    return table.reindex(pd.period_range(table.index[0], table.index[-1], freq="M"))
