"""The variance risk premium through time, measured without a model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
import pandas as pd

from ..core.units import PERCENT_SQUARED
from ..display.notebook import card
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
from ..numerics.checks import require_known, warn
from .forecasts import garch_forecast, har_forecast
from .realized import by_month, daily_variance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Forecast = Literal["last", "har", "har-vix", "garch"]

_MONTHS_TO_A_CRISIS = 38  # Menkveld has ten in 379
_CRISIS_REACH = 3


@dataclass(frozen=True, eq=False, repr=False)
class PremiumHistory:
    """The variance risk premium in each month, measured from the VIX and the index.

    `premium_history` returns it. Its variances are in percent squared a year, as is usual for this
    series: 400 is a volatility of 20 points, or an annualised decimal variance of 0.04.

    Attributes:
        monthly: a DataFrame indexed by month. `implied` is the square of the last VIX close before
            the month, and `realized` is the month's own variance. If a forecast was asked for,
            `forecast` is the variance that was expected when the VIX was read. `premium` is
            `implied` less `forecast`, or less `realized` if there is no forecast. A month with a
            forecast is kept even if it is not over, with NaN for `realized`.
        logs: whether `premium` is the natural log of their ratio, and not their difference.

    Example:
        >>> history = vj.example_history()
        >>> found = vj.premium_history(history["index"], history["vix"])
        >>> found.monthly.tail(3).round(1)
                 implied  realized  premium
        month
        2023-12    315.4     260.4     55.0
        2024-01    281.9     126.4    155.5
        2024-02    183.9     129.4     54.5
    """

    monthly: pd.DataFrame
    logs: bool = False

    def summary(self) -> pd.DataFrame:
        """Statistics of the premium and of the variances that make it up.

        Returns:
            A DataFrame with a row for each column of `monthly`. Its columns are the `mean` and
            `sd`, in that series' own unit; the `autocorrelation` at one month; the `skewness`; the
            `kurtosis`, in excess of 3; and the number of `months`.
        """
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
        """Find the months with the highest spikes in realized variance.

        A spike is a month whose variance is the highest from three months before it to three months
        after, all of which must be in the sample.

        Args:
            count: the most spikes to return. By default there is one for every 38 months, as
                Menkveld (2025) has ten crises in 379 months.

        Returns:
            The months, as pandas Periods in order of time.
        """
        realized = _every_month(self.monthly)["realized"]
        count = count or max(round(len(realized) / _MONTHS_TO_A_CRISIS), 1)
        peaks = realized == realized.rolling(2 * _CRISIS_REACH + 1, center=True).max()
        return sorted(realized[peaks].nlargest(count).index)

    def around(
        self, crises: Iterable[str | pd.Period] | None = None, reach: int = _CRISIS_REACH
    ) -> pd.DataFrame:
        """Average the premium and the variances over crises, in the months around them.

        Args:
            crises: a list of the crises' months, as "YYYY-MM" or Periods. By default they are the
                spikes that `crises()` finds.
            reach: how many months to include on each side.

        Returns:
            A DataFrame indexed by `months_from_crisis`. For each column of `monthly` it has the
            mean over the crises, in that column's unit, and the mean's standard error, such as
            `premium_error`. The column `crises` counts those that have data at that distance.

        Raises:
            ValueError: if a crisis is not in the sample.

        References:
            Menkveld (2025), section 2.2.3.

        Example:
            >>> history = vj.example_history()
            >>> found = vj.premium_history(history["index"], history["vix"])
            >>> found.around(reach=1)[["premium", "premium_error", "crises"]].round()
                                premium  premium_error  crises
            months_from_crisis
            -1                     75.0            3.0       3
             0                   -385.0           66.0       3
             1                    188.0           79.0       3
        """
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

    def plot(self, crises: Iterable[str | pd.Period] | None = None) -> Figure:
        """Draw the variances and the premium by month, and their averages around crises.

        Args:
            crises: a list of the crises' months, as "YYYY-MM" or Periods. By default they are the
                spikes that `crises()` finds. An empty list leaves the averages out.

        Returns:
            A Matplotlib figure. It shows itself in a notebook; elsewhere, call its `show()` or
            `savefig(path)`.
        """
        from .premium_picture import premium_picture  # loads Matplotlib

        months = self.crises() if crises is None else [*map(parse_month, crises)]
        return premium_picture(_every_month(self.monthly), self.logs, months, self.around(months))

    def __repr__(self) -> str:
        months = self.monthly.index
        mean = self.monthly["premium"].mean()
        return f"PremiumHistory({months[0]} to {months[-1]}, mean {mean:.4g})"

    def _repr_html_(self) -> str:
        table, premium = self.monthly, self.monthly["premium"]
        against = "forecast" if "forecast" in table else "realized"
        vols = table[["implied", against]].mean() ** 0.5
        if self.logs:
            answer = f"The log of implied over {against} variance averages {premium.mean():.3f}"
        else:
            answer = (
                f"Implied less {against} variance averages {premium.mean():.1f} percent squared "
                "a year"
            )
        statistics = table.agg(["mean", "std", "min", "median", "max"]).rename({"std": "sd"})
        shown = statistics.map("{:,.1f}".format)
        if self.logs:
            shown["premium"] = statistics["premium"].map("{:.3f}".format)
        return card(
            f"Variance risk premium, {table.index[0]} to {table.index[-1]}",
            f"{answer}, and is positive in {(premium > 0).sum()} of {len(table)} months. In vol "
            f"points, the mean variances are {vols['implied']:.1f} implied and "
            f"{vols[against]:.1f} {against}.",
            shown.T,
            "Variances are in percent squared a year: 400 is a volatility of 20 points.",
        )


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
    """Measure each month's variance risk premium, with no model: implied less realized variance.

    A month's implied variance is the square of the last VIX close before it. Its realized variance
    is 12 times the sum of its squared log returns. Their difference is what selling variance earned
    in that month. With a `forecast` in place of the realized variance, it is what the seller could
    expect to earn, and uses only what was known when the VIX was read.

    A month is left out if its premium cannot be measured, as when the prices do not cover it from
    end to end. There is a warning if any such month lies between the first and the last.

    Args:
        index: the index's daily or intraday prices. It may instead hold daily variances, as
            annualised decimals, but only if the Series is named "realized_variance", as those from
            `realized_variance` and `read_series` are. Any other Series must be prices.
        vix: daily closes of the VIX, in points.
        start, end: the first and last month, as "YYYY-MM". Forecasts still use earlier data.
        forecast: what to subtract in place of the month's own variance. "last" is that of the month
            before. "har" is from `har_forecast`, and "har-vix" is from that regression with the VIX
            added, on all the history so far. "garch" is from `garch_forecast`, and needs prices.
        logs: whether the premium is the natural log of the ratio, and not the difference.
        two_scale: whether to remove microstructure noise from intraday prices, by the two-scale
            estimator of `realized_variance`.

    Returns:
        A `PremiumHistory`. Its table `monthly` is in percent squared a year, in which a VIX of 20
        is 400; divide by 10,000 for annualised decimals.

    Raises:
        ValueError: if no month has both a VIX and a variance to compare it with.

    Example:
        >>> history = vj.example_history()
        >>> found = vj.premium_history(history["index"], history["vix"], forecast="har")
        >>> found.summary()[["mean", "sd", "months"]].round()
                   mean     sd  months
        series
        implied   325.0  167.0     104
        realized  293.0  163.0     103
        premium    13.0  190.0     104
        forecast  312.0  141.0     104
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
        warn(f"{len(missing)} month(s) lack data and are left out: {listed}")
    return PremiumHistory(table.rename_axis("month"), logs)


def month_end_closes(vix: pd.Series, name: str = "vix") -> pd.Series:
    """By month, leaving out those whose last close is more than a few days early."""
    vix = vix_closes(vix, name)
    vix = vix[~months_of(vix).duplicated(keep="last")]
    days = pd.Series(days_of(vix), months_of(vix))
    early = last_sessions(days + pd.offsets.MonthEnd(0)) - days
    is_fresh = early <= STALEST_CLOSE
    is_fresh.iloc[-1] = early.iloc[-1] <= pd.Timedelta(0)  # or the month is not over
    if not is_fresh.any():
        raise ValueError(f"{name} has no close at the end of any month; it must be daily")
    if len(late := days[is_fresh & (early > pd.Timedelta(0))]):
        warn(
            f"{len(late)} month(s) of {name} lack their last close, so an earlier one stands in, "
            f"as on {late.iloc[0]:%Y-%m-%d}"
        )
    return vix.set_axis(days.index)[is_fresh]


def month_end_rates(histories: dict[float, pd.Series]) -> pd.DataFrame:
    """By month, with a column for each maturity in months."""
    closes = {n: month_end_closes(x, f"the {n:g}-month rate") for n, x in histories.items()}
    return pd.DataFrame(closes)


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
