"""The series that a user gives, checked, in one table of annualised decimal variances."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.units import CBOE_WINDOW, POINTS
from ...market.futures import as_settlements, is_futures
from ...market.rate_histories import RateHistories, by_maturity, is_long
from ...market.series import dated, dated_levels, dated_prices, days_of
from ...numerics.checks import warn
from ...numerics.domain import POSITIVE, one_number
from ...numerics.durations import in_units

INDEX, REALIZED, SQUARES = "index", "realized", "squared returns"
SWAP, VIX, FUTURES, VVIX = "swap", "VIX", "futures", "VVIX"
PRICES = (SWAP, VIX, FUTURES, VVIX)
"""The kinds that are prices of variance."""
TOTALS = (INDEX, REALIZED, SQUARES)
"""The kinds that add up over a period."""

_LONGEST_MONTHS = 360
_USUAL_VOLS, _USUAL_VVIX, _USUAL_VARIANCES = (2.0, 150.0), (20.0, 400.0), (4e-4, 2.25)
_LARGEST_RATIO = 4.0  # in vols, between the medians of two series on the same dates
_BUCKETS = np.array([0.25, 1, 2, 3, 6, 9, 12, 24, 60, 120])  # months
_MOST_MATURITIES = 12


class Histories(NamedTuple):
    """What `estimate_dynamics` is given, under the names of its arguments."""

    index: pd.Series | None = None  # pyright: ignore[reportIncompatibleMethodOverride]
    realized: pd.Series | None = None
    swaps: RateHistories | None = None
    vix: pd.Series | RateHistories | None = None
    futures: pd.DataFrame | None = None
    vvix: pd.Series | None = None


def quotes_of(given: Histories) -> pd.DataFrame:
    """`date, kind, series, maturity, value`. The index stays a price, and has no maturity."""
    parts = []
    if given.index is not None:
        parts.append(_rows(INDEX, _closes(dated_prices(given.index, "index")), np.nan))
    if given.realized is not None:
        parts.append(_rows(REALIZED, _variances(given.realized), np.nan))
    if given.swaps is not None:
        parts.append(_curve(SWAP, given.swaps, "swaps"))
    if given.vix is not None:
        by_months = {1: given.vix} if isinstance(given.vix, pd.Series) else given.vix
        parts.append(_curve(VIX, by_months, "vix"))
    if given.futures is not None:
        parts.append(_futures(given.futures))
    if given.vvix is not None:
        closes = _closes(dated_levels(given.vvix, "vvix"))
        _require_points(closes, "the VVIX", _USUAL_VVIX, like=90)
        parts.append(_rows(VVIX, (closes / POINTS) ** 2, CBOE_WINDOW))
    if not parts:
        raise ValueError(f"give at least one of {', '.join(Histories._fields)}")
    quotes = pd.concat(parts, ignore_index=True).astype({"date": "datetime64[us]"})
    _require_like_sizes(quotes)
    return quotes


def _rows(kind: str, values: pd.Series, maturity: object, series: object = None) -> pd.DataFrame:
    labels = {"kind": kind, "series": kind if series is None else series, "maturity": maturity}
    return pd.DataFrame({"date": values.index, **labels, "value": values.to_numpy()})


def _closes(values: pd.Series) -> pd.Series:
    return values.groupby(days_of(values)).last()


def _variances(given: pd.Series) -> pd.Series:
    values = dated(given, "realized")
    if (values < 0).any() or days_of(values).has_duplicates:
        raise ValueError("realized must be one variance, not negative, for each day or month")
    if not _USUAL_VARIANCES[0] < values.mean() < _USUAL_VARIANCES[1]:
        raise ValueError(
            "realized must be annualised decimal variances, like 0.03, as from realized_variance, "
            f"but its mean is {values.mean():g}"
        )
    return values.set_axis(days_of(values))


def _curve(kind: str, given: RateHistories, name: str) -> pd.DataFrame:
    rates = _long(given, name).dropna(subset="rate").drop_duplicates()
    if rates.empty:
        raise ValueError(f"{name} has no rates")
    faults = {
        "is not positive and finite": ~rates["rate"].between(0, np.inf, "neither"),
        f"has no maturity from 0 to {_LONGEST_MONTHS} months": ~rates["months"].between(
            0, _LONGEST_MONTHS, "right"
        ),
        "differs from another of its maturity": rates.duplicated(["date", "months"]),
    }
    for fault, is_bad in faults.items():
        if is_bad.any():
            raise ValueError(f"in {name}, a rate of {rates['date'][is_bad].min():%Y-%m-%d} {fault}")
    months = rates["months"].to_numpy()
    if rates["months"].nunique() > _MOST_MATURITIES:  # they then share their errors' sizes
        nominal = _BUCKETS[abs(np.log(months[:, None] / _BUCKETS)).argmin(axis=1)]
    else:
        nominal = months
    labels = pd.Series(nominal).map({n: f"{kind} {tenor(n)}" for n in np.unique(nominal)})
    values = rates.set_index("date")["rate"]
    for label, own in values.groupby(labels.to_numpy(), sort=False):
        _require_points(own, f"the rates of {label}", _USUAL_VOLS, like=18.5)
    years = np.where((months == 1) & (kind == VIX), CBOE_WINDOW, months / 12)
    rows = _rows(kind, (values / POINTS) ** 2, years, labels.to_numpy())
    return rows.sort_values(["maturity", "date"])


def _long(given: RateHistories, name: str) -> pd.DataFrame:
    """`date, months, rate`."""
    columns = by_maturity(given, name)
    if not is_long(given):  # there, a bad maturity is refused later, with its date
        columns = [(_months(n, name), rates) for n, rates in columns]
    if not (columns := [(n, x) for n, x in columns if not np.all(pd.isna(x))]):
        raise ValueError(f"{name} has no rates")
    closes = [(n, _closes(dated(rates, name))) for n, rates in columns]
    frames = (pd.DataFrame({"date": x.index, "months": n, "rate": x.to_numpy()}) for n, x in closes)
    return pd.concat(frames, ignore_index=True)


def _months(maturity: object, name: str) -> float:
    return one_number(in_units(maturity, name, "months"), f"each maturity of {name}", POSITIVE)


def tenor(months: float) -> str:
    return f"{months:g}m" if months % 1 == 0 else f"{months * 365 / 12:.4g}d"


def _futures(given: pd.DataFrame) -> pd.DataFrame:
    if not is_futures(given):
        raise ValueError("futures needs the columns date, expiry and price, as from read_futures")
    rows = as_settlements([given])
    rows = rows[rows["reason"] == ""]
    if unusable := len(given) - len(rows):
        warn(f"{unusable} futures price(s) have a reason not to be used, and are left out")
    rows = rows[rows["expiry"] > rows["date"]].sort_values(["date", "expiry"])
    if rows.empty:
        raise ValueError("futures has no usable price from before its expiry")
    prices = rows.set_index("date")["price"]
    _require_points(prices, "VIX futures", _USUAL_VOLS, like=18.5)
    years = (rows["expiry"] - rows["date"]).dt.days.to_numpy() / 365
    return _rows(FUTURES, (prices / POINTS) ** 2, years)


def _require_points(values: pd.Series, name: str, usual: tuple[float, float], like: float) -> None:
    if not usual[0] < (median := values.median()) < usual[1]:
        raise ValueError(
            f"{name} must be in vol points, like {like}, not decimals or variances, but the median "
            f"is {median:g}"
        )


def _require_like_sizes(quotes: pd.DataFrame) -> None:
    """Monthly percent squared passes for vol points, until it is set beside another series."""
    variances = quotes[~quotes["kind"].isin([INDEX, VVIX])]
    by_month = [variances["date"].dt.to_period("M"), "series"]
    table = variances.groupby(by_month)["value"].mean().unstack()
    if (prices := quotes[quotes["kind"] == INDEX].set_index("date")["value"]).size > 1:
        years = prices.index.to_series().diff().dt.days / 365
        months = pd.DatetimeIndex(prices.index).to_period("M")
        squares = (prices.transform(np.log).diff() ** 2).groupby(months).sum(min_count=1)
        table["the index's returns"] = squares / years.groupby(months).sum()
    for place, first in enumerate(table):
        for second in table.columns[place + 1 :]:
            ratios = (table[first] / table[second]).dropna() ** 0.5
            if len(ratios) > 5 and not 1 / _LARGEST_RATIO < ratios.median() < _LARGEST_RATIO:
                raise ValueError(
                    f"as a vol, {first} is typically {ratios.median():.3g} times {second}, so one "
                    "is in the wrong unit. Rates are in vol points, realized variances are "
                    "annualised decimals, and the index is a price"
                )
