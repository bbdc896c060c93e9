"""Histories of prices, indices, returns and variances."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..numerics.checks import require_known
from .readers.dates import dates, moments
from .readers.layouts import FRENCH, LONE_FACTORS, ZHOU, column_names
from .readers.numbers import numbers
from .readers.recognise import read_tables
from .readers.sources import Source
from .readers.table import DateOrder, DecimalMark, Spelling, Table, flag

TRADING_DAYS = 252
REALIZED_VARIANCE = "realized_variance"

_DAILY_VARIANCES = ("rv", "rv5", "rv10", "rk_parzen")
_USUAL_COLUMNS = (
    "close", "close_last", "adj_close", "vix_close", "last", "price", "value", *_DAILY_VARIANCES
)  # fmt: skip
_MISSING_CODES = (-99.99, -999)
_LARGEST_MOVE = 3.0


def read_series(
    source: Source,
    column: str | None = None,
    *,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
) -> pd.Series:
    """One column of a history, by rising date: the close, unless `column` names another.

    French's factors come as decimal returns, or by default as the market's total return index.
    Variances (Zhou's table, and a daily `rv` column) come as annualised decimals.
    """
    tables = read_tables(source, "a time series", Spelling(date_order, decimal))
    return series_of(tables, column)


def series_of(tables: Sequence[Table], column: str | None = None) -> pd.Series:
    if len(tables) > 1:
        names = " and ".join(table.name for table in tables[:2])
        raise ValueError(f"{names} each hold a series; save the one you want by itself")
    (table,) = tables
    name = _choose_column(table, column)
    values = pd.Series(
        _values(table, name).to_numpy(), pd.DatetimeIndex(_times(table), name="date")
    )
    values = _tidy(table, values)
    if table.layout is FRENCH and name == "market":
        values = (1 + values).cumprod()
    if table.layout not in (FRENCH, ZHOU):
        if name in _DAILY_VARIANCES:
            return TRADING_DAYS * values.rename(REALIZED_VARIANCE)
        _doubt_prints(table, name, values)
    return values.rename(name)


def all_series(table: Table) -> pd.DataFrame:
    """Every column; or only the close, of a history that has one."""
    names = ["close"] if "close" in table else _columns(table)
    return pd.DataFrame({name: series_of([table], name) for name in names})


def _columns(table: Table) -> list[str]:
    return [str(name) for name in table.cells if name not in ("date", "time", "year", "month")]


def _choose_column(table: Table, column: str | None) -> str:
    choices = ["market", *_columns(table)] if table.layout is FRENCH else _columns(table)
    if column is not None:
        require_known(wanted := column_names([column]), choices, f"{table.name} has no column")
        return wanted[0]
    if table.layout in (FRENCH, ZHOU):
        return "market" if table.layout is FRENCH else "vrp"
    if usual := [name for name in _USUAL_COLUMNS if name in choices] or choices * (
        len(choices) == 1
    ):
        return usual[0]
    raise ValueError(
        f"{table.name} has no column named close; choose among {', '.join(map(str, choices))} "
        f"with {flag('column')}"
    )


def _values(table: Table, name: str) -> pd.Series:
    if table.layout is ZHOU:
        return 12e-4 * numbers(table, name)
    if table.layout is not FRENCH and not _is_lone_factor(table, name):
        return _without_codes(table, numbers(table, name))
    if name == "market":
        return _values(table, "mkt_rf") + _values(table, "rf")
    percent = numbers(table, name, required=True)
    return percent.where(~percent.isin(_MISSING_CODES)) / 100


def _is_lone_factor(table: Table, name: str) -> bool:
    """Only French's own dates, such as 19261103, tell his file from a user's of that name."""
    if name not in LONE_FACTORS or _columns(table) != [name]:
        return False
    return bool(table.cells["date"].str.fullmatch(r"\d{6}|\d{8}").all())


def _without_codes(table: Table, values: pd.Series) -> pd.Series:
    """Such a number is a code for no value unless other values come near it."""
    is_code = values.isin(_MISSING_CODES)
    is_code &= ~(values[~is_code].min() < 0.75 * values)
    if is_code.any():
        warnings.warn(
            f"{table.name}: {values[is_code].iloc[0]:g} is taken as a code for a missing value",
            stacklevel=5,
        )
    return values.mask(is_code)


def _times(table: Table) -> pd.Series:
    if table.layout is ZHOU:
        year, month = (numbers(table, name, required=True) for name in ("year", "month"))
        parts = pd.DataFrame({"year": year, "month": month, "day": 1})
        first = pd.to_datetime(parts, errors="coerce")
        table.refuse("month", first.isna(), "which with its year is not a month")
        return first + pd.offsets.MonthEnd()
    (days,) = dates(table, "date")
    is_short = table.cells["date"].str.contains(r"^\d\d?\W\w+\W\d\d(?: |$)")
    leaps = days.diff().abs() > pd.Timedelta(days=50 * 365)
    table.refuse("date", is_short & leaps, "whose century is unclear; write years in full")
    if not days.duplicated().any():
        return days  # one value a day belongs to the day as written, whatever its zone
    times = moments(table, "date", days)
    return days if times.nunique() == days.nunique() else times


def _tidy(table: Table, values: pd.Series) -> pd.Series:
    is_blank = values.isna().to_numpy()
    rows = pd.DataFrame({"date": values.index, "value": values.to_numpy()}, table.cells.index)
    rows = rows[~is_blank]
    is_repeat = rows.duplicated()
    conflicts = rows[~is_repeat].duplicated("date").reindex(table.cells.index, fill_value=False)
    column = "month" if table.layout is ZHOU else "date"
    table.refuse(column, conflicts, "which an earlier line has with another value")
    if rows.empty:
        raise ValueError(f"{table.name} has dates but no values")
    for count, what in ((is_blank.sum(), "with no value"), (is_repeat.sum(), "that repeat others")):
        if count:
            warnings.warn(f"{table.name}: left out {count} row(s) {what}", stacklevel=4)
    return values[~is_blank][~is_repeat.to_numpy()].sort_index(kind="stable")


def _doubt_prints(table: Table, name: str, values: pd.Series) -> None:
    """They are kept, since only the user can tell a bad print from a wild day."""
    if (values > 0).all() and name != "volume":
        leaps = values[abs(np.log(values / values.shift())) > np.log(_LARGEST_MOVE)]
        if 0 < len(leaps) < 0.02 * len(values):
            warnings.warn(
                f"{table.name}: {len(leaps)} value(s) are over {_LARGEST_MOVE:g} times above or "
                f"below the one before, from {leaps.index[0]:%Y-%m-%d}; they may be bad prints",
                stacklevel=4,
            )
    if name in ("open", "high", "low") and all(
        n in table for n in ("open", "high", "low", "close")
    ):
        opened, high, low, closed = (numbers(table, n) for n in ("open", "high", "low", "close"))
        if count := ((high < np.fmax(opened, closed)) | (low > np.fmin(opened, closed))).sum():
            warnings.warn(
                f"{table.name}: {count} row(s) open or close outside their low and high",
                stacklevel=4,
            )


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
    if series.index.has_duplicates:
        raise ValueError(f"{name} has two values for {series.index[series.index.duplicated()][0]}")
    if series.empty or np.isinf(series).any():
        raise ValueError(f"{name} must have some values, and no infinite one")
    return series


def dated_prices(series: pd.Series, name: str) -> pd.Series:
    prices = dated(series, name)
    if series.name == REALIZED_VARIANCE:
        raise ValueError(f"{name} holds realized variances, not prices")
    if len(bad := prices[prices <= 0]):
        raise ValueError(
            f"{name} must be positive prices, but is {bad.iloc[0]:g} on {bad.index[0]:%Y-%m-%d}"
        )
    return prices


def days_of(series: pd.Series) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(series.index).normalize()


def months_of(series: pd.Series | pd.DataFrame) -> pd.PeriodIndex:
    return pd.DatetimeIndex(series.index).to_period("M").rename("month")
