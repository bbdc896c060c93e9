"""Swap rates and realized variance, checked and laid out by month."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...core.units import LONGEST_MONTHS, PERCENT_SQUARED
from ...market.rate_histories import RateHistories, by_maturity, one_for_each
from ...measures.premium import month_end_rates
from ...numerics.checks import warn
from ...numerics.durations import in_units
from .likelihood import Observations

_LEAST_MONTHS, _LEAST_MATURITIES = 36, 3


def observe(rates: RateHistories, realized: pd.Series) -> tuple[pd.PeriodIndex, Observations]:
    if not isinstance(getattr(realized, "index", None), pd.PeriodIndex):
        raise ValueError('realized must be by month, as from realized_variance(prices, "month")')
    quotes = _by_month(_long(rates))
    counts = quotes.groupby("month").size()
    if counts.median() < _LEAST_MATURITIES:
        raise ValueError(
            f"there are too few maturities: most months have {counts.median():.0f}, and it takes "
            f"{_LEAST_MATURITIES} to tell two factors from errors"
        )
    usable = counts.index[counts >= 2].intersection(realized.dropna().index)
    if len(usable) < _LEAST_MONTHS:
        raise ValueError(
            f"{len(usable)} months have both rates and realized variance; it takes {_LEAST_MONTHS}"
        )
    months = pd.period_range(usable.min(), usable.max(), name="month")
    if (variances := realized.reindex(months)).isna().any():
        raise ValueError(f"realized variance is missing for {months[variances.isna()][0]}")
    if outside := (~quotes["month"].isin(months)).sum():
        warn(f"{outside} quote(s) outside {months[0]} to {months[-1]} are left out")
    if thin := len(months) - len(usable):
        warn(f"{thin} month(s) have under two quotes to show the state")
    quotes = quotes[quotes["month"].isin(months)]
    rows = months.get_indexer(pd.Index(quotes["month"]))
    places = rows, quotes.groupby("month").cumcount().to_numpy()

    def grid(values: object, padding: object) -> np.ndarray:
        table = np.full((len(months), counts.max()), padding)
        table[places] = values
        return table

    columns = grid(quotes["months"], 1.0), grid(quotes["rate"] ** 2 / 12, 0.0), grid(True, False)
    return months, Observations(*columns, PERCENT_SQUARED / 12 * variances.to_numpy())


def _long(rates: RateHistories) -> pd.DataFrame:
    """`date, months, rate`. Histories by maturity count from when they have all begun."""
    if isinstance(rates, pd.DataFrame) and {"months", "rate"} & {*rates}:
        return rates
    if isinstance(rates, Mapping):  # months may be written as text
        rates = {
            float(n) if str(n).replace(".", "", 1).isdecimal() else n: x for n, x in rates.items()
        }
    pairs = [(float(in_units(n, "rates", "months")), x) for n, x in by_maturity(rates, "rates")]
    closes = month_end_rates(one_for_each(pairs, "rates"))
    closes = closes.loc[closes.notna().idxmax().max() :]
    closes.index = pd.PeriodIndex(closes.index).to_timestamp(how="end").normalize()
    return (
        closes.rename_axis("date").reset_index().melt("date", var_name="months", value_name="rate")
    )


def _by_month(rates: pd.DataFrame) -> pd.DataFrame:
    """The quotes of each month's last date."""
    if lacking := [name for name in ("date", "months", "rate") if name not in rates]:
        raise ValueError(f"the rates need the columns date, months and rate, but lack {lacking[0]}")
    quotes = rates[["date", "months", "rate"]].dropna(subset="rate").drop_duplicates()
    quotes = quotes.astype({"date": "datetime64[us]", "months": float, "rate": float})
    if not 2 < (median := quotes["rate"].median()) < 150:
        raise ValueError(f"rates must be in vol points, like 18.5, but their median is {median:g}")
    faults = {
        "is not positive and finite": ~quotes["rate"].between(0, np.inf, "neither"),
        f"has no maturity from 0 to {LONGEST_MONTHS} months": ~quotes["months"].between(
            0, LONGEST_MONTHS, "right"
        ),
        "differs from another of its maturity": quotes.duplicated(["date", "months"]),
    }
    for fault, is_bad in faults.items():
        if is_bad.any():
            raise ValueError(f"a rate of {quotes.loc[is_bad, 'date'].iloc[0]:%Y-%m-%d} {fault}")
    quotes = quotes.assign(month=quotes["date"].dt.to_period("M")).sort_values(["date", "months"])
    return quotes[quotes["date"] == quotes.groupby("month")["date"].transform("max")]
