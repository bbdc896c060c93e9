"""Histories of prices, indices, returns and variances, from files."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..numerics.checks import require_known, warn
from .nights import scaled_to_whole_days
from .readers.dates import dates, moments
from .readers.layout import column_names
from .readers.matching import if_options
from .readers.numbers import MISSING_CODES, numbers
from .readers.recognise import read_each
from .readers.sources import Source
from .readers.table import Columns, DateOrder, DecimalMark, Spelling, Table, column_map, flag
from .series import REALIZED_VARIANCE, TRADING_DAYS, dated_prices, days_of
from .summaries import File, describe_series

DAILY_VARIANCES = ("rv", "rv5", "rv10", "rk_parzen")
_CLOSES = ("close", "close_last", "adj_close", "vix_close", "last", "price", "value")
_RARER_CLOSES = ("close_price", "px_last", "latest")
_USUAL_COLUMNS = (*_CLOSES, *DAILY_VARIANCES, *_RARER_CLOSES)
_MEANINGS = {
    "french": "as decimal returns",
    "market": "as a total return index",
    "zhou": "as annualised decimal variances",
}
_LARGEST_MOVE = 3.0


def read_series(
    source: Source,
    column: str | None = None,
    *,
    columns: Columns | None = None,
    nights: Source | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
) -> pd.Series:
    r"""Read one column of a history, such as an index's closes or the VIX's.

    Histories from Cboe, FRED, Yahoo, Stooq and TradingView are recognised by their columns, as is
    any table of dates or times with values. Blank and repeated rows are left out, with a warning.
    Values come as they are written, except in three kinds of file:

    - Ken French's factors come as decimal returns. With no `column`, the result is the market's
      total return index, if the file has the market.
    - Hao Zhou's monthly table comes as annualised decimal variances; by default, its premium.
    - A daily realized variance, in a column named `rv`, `rv5`, `rv10` or `rk_parzen`, is multiplied
      by 252. The result is named "realized_variance", by which `premium_history` tells it from
      prices.

    Args:
        source: a path or a DataFrame.
        column: the column to read. By default it is the close, or the only column of values.
        columns: the file's own names for `date`, `close` or any other column, as in
            `{"close": "Schluss"}`.
        nights: a file of the index's daily closes, for realized variances that run only from open
            to close. The VIX covers the nights too, so without them a premium is far too high. Each
            day's variance is scaled by the ratio of squared daily returns to such variances over
            the past year, and the result starts on the twentieth day.
        date_order: "mdy", "dmy" or "ymd": how to read a date such as 03/04/2024, if no other date
            in the file settles it.
        decimal: "." or ",": the decimal mark, if numbers such as 1,234 leave it open.

    Returns:
        A Series of floats by rising date, or by time if there are several values a day. Its
        `attrs["summary"]` says how the file was understood.

    Raises:
        ValueError: if the column is missing or cannot be guessed, if a cell is malformed or
            ambiguous, or if a date has two different values.

    Example:
        >>> from pathlib import Path
        >>> lines = ["DATE,OPEN,CLOSE", "02/28/2024,13.5,13.8", "02/29/2024,14.1,13.4"]
        >>> _ = Path("vix.csv").write_text("\n".join(lines))
        >>> vj.read_series("vix.csv")
        date
        2024-02-28    13.8
        2024-02-29    13.4
        Name: close, dtype: float64
    """
    spelling = Spelling(date_order, decimal, column_map(columns))
    sources = [source] if nights is None else [source, nights]
    tables, *closes = read_each(sources, ["a time series"], spelling)
    return series_of(tables, column, *closes)


def series_of(
    tables: Sequence[Table], column: str | None = None, nights: Sequence[Table] = ()
) -> pd.Series:
    table = _only(tables)
    name, shape = _choose_column(table, column), table.layout.shape
    if f"{table.label(name)}_1" in table.header.names and name not in table.header.mapped:
        raise ValueError(f"{table.name} has two columns named {table.label(name)!r}")
    values = pd.Series(
        _values(table, name).to_numpy(), pd.DatetimeIndex(_times(table), name="date")
    )
    values, meaning = _tidy(table, values).rename(name), _MEANINGS.get(shape, "as written")
    is_variance = shape == "series" and name in DAILY_VARIANCES
    if nights and not is_variance:
        raise ValueError(f"{flag('nights')} is for daily realized variances, not for {name}")
    if shape == "french" and name == "market":
        values, meaning = (1 + values).cumprod(), _MEANINGS["market"]
    elif is_variance:
        values = TRADING_DAYS * _with_nights(table, values, nights).rename(REALIZED_VARIANCE)
        meaning = f"as annualised decimal variances, with {'the' if nights else 'no'} nights added"
    elif shape == "series":
        _doubt_prints(table, name, values)
    file, meaning = File(table.name, table.layout.name), f"{table.label(name)}, {meaning}"
    values.attrs["summary"] = describe_series(file, values, meaning, len(table.cells))
    return values


def _only(tables: Sequence[Table]) -> Table:
    if len(tables) > 1:
        names = " and ".join(table.name for table in tables[:2])
        raise ValueError(f"{names} each hold a series; save the one you want by itself")
    return tables[0]


def _with_nights(table: Table, variances: pd.Series, nights: Sequence[Table]) -> pd.Series:
    if not nights:
        warn(
            f"{table.name}: realized variances such as Oxford-Man's run from open to close. With "
            "no overnight variance, a premium comes out far too high. Unless these have it, add "
            f"the nights from daily closes with {flag('nights')}"
        )
        return variances
    closes = dated_prices(series_of(nights, usual_column(_only(nights))), "nights")
    return scaled_to_whole_days(variances, closes.groupby(days_of(closes)).last())


def squared_vix_months(column: object) -> int | None:
    """The maturity of a column such as VIX_12^2, which holds annualised decimal variances."""
    found = re.fullmatch(r"vix_(\d{1,3})_2", str(column))
    return found and int(found[1])


def all_series(table: Table) -> pd.DataFrame:
    """Every column; or only the close, of a history that has one."""
    names = ["close"] if "close" in table else _columns(table)
    return pd.DataFrame({name: series_of([table], name) for name in names})


def _columns(table: Table) -> list[str]:
    return [str(name) for name in table.cells if name not in ("date", "time", "year", "month")]


def usual_column(table: Table, required: bool = False) -> str | None:
    """The one that is read if none is named. Among several, only a close counts unless required."""
    if required:
        return _choose_column(table, None)
    return next((name for name in (*_CLOSES, *_RARER_CLOSES) if name in table), None)


def _choose_column(table: Table, column: str | None) -> str:
    has_market = table.layout.shape == "french" and "mkt_rf" in table.cells
    choices = ["market", *_columns(table)] if has_market else _columns(table)
    if column is not None:
        (wanted,) = column_names([column])
        ours = {label: name for name, label in table.labels.items()}
        wanted = wanted if wanted in choices else ours.get(wanted, wanted)
        require_known([wanted], choices, f"{table.name} has no column")
        return wanted
    if has_market or table.layout.shape == "zhou":
        return "market" if has_market else "vrp"
    if usual := choices if len(choices) == 1 else [n for n in _USUAL_COLUMNS if n in choices]:
        return usual[0]
    raise ValueError(
        f"{table.name} has no column named close; choose among {', '.join(choices)[:200]} with "
        f"{flag('column')}{if_options(table.header)}"
    )


def _values(table: Table, name: str) -> pd.Series:
    if table.layout.shape == "zhou":
        return 12e-4 * numbers(table, name)
    if table.layout.shape == "series":
        return _without_codes(table, numbers(table, name))
    if name == "market":
        return _values(table, "mkt_rf") + _values(table, "rf")
    percent = numbers(table, name, required=True)
    return percent.where(~percent.isin(MISSING_CODES)) / 100


def _without_codes(table: Table, values: pd.Series) -> pd.Series:
    """Such a number is a code for no value unless other values come near it."""
    is_code = values.isin(MISSING_CODES)
    is_code &= ~(values[~is_code].min() < 0.75 * values)
    if is_code.any():
        warn(f"{table.name}: {values[is_code].iloc[0]:g} is taken as a code for a missing value")
    return values.mask(is_code)


def _times(table: Table) -> pd.Series:
    if table.layout.shape == "zhou":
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
        return _trading_days(table, days)
    times = moments(table, "date", days)
    return days if times.nunique() == days.nunique() else times


def _trading_days(table: Table, days: pd.Series) -> pd.Series:
    """One value a day belongs to the day as written, unless it is stamped on the eve."""
    counts = np.bincount(days.dt.day_of_week, minlength=7)
    is_on_eves = counts[4] == counts[5] == 0 and counts[[6, 0, 1, 2, 3]].all()
    if not is_on_eves or not table.cells["date"].str.contains(r"[ T](?:1[2-9]|2\d):.*\+00").all():
        return days
    warn(f"{table.name}: its stamps run from Sunday to Thursday evening, so are of the next day")
    return days + pd.Timedelta(days=1)


def _tidy(table: Table, values: pd.Series) -> pd.Series:
    is_blank = values.isna().to_numpy()
    rows = pd.DataFrame({"date": values.index, "value": values.to_numpy()}, table.cells.index)
    rows = rows[~is_blank]
    is_repeat = rows.duplicated()
    conflicts = rows[~is_repeat].duplicated("date").reindex(table.cells.index, fill_value=False)
    if conflicts.any():
        column = "month" if table.layout.shape == "zhou" else "date"
        complaint = f"which an earlier line has with another value{if_options(table.header)}"
        table.refuse(column, conflicts, complaint)
    if rows.empty:
        raise ValueError(f"{table.name} has dates but no values")
    for count, what in ((is_blank.sum(), "with no value"), (is_repeat.sum(), "that repeat others")):
        if count:
            warn(f"{table.name}: left out {count} row(s) {what}")
    return values[~is_blank][~is_repeat.to_numpy()].sort_index(kind="stable")


def _doubt_prints(table: Table, name: str, values: pd.Series) -> None:
    """They are kept, since only the user can tell a bad print from a wild day."""
    if (values > 0).all() and name != "volume":
        leaps = values[abs(np.log(values / values.shift())) > np.log(_LARGEST_MOVE)]
        if 0 < len(leaps) < 0.02 * len(values):
            warn(
                f"{table.name}: {len(leaps)} value(s) of {table.label(name)} are over "
                f"{_LARGEST_MOVE:g} times above or below the one before, from "
                f"{leaps.index[0]:%Y-%m-%d}; they may be bad prints"
            )
    if name in ("open", "high", "low") and all(
        n in table for n in ("open", "high", "low", "close")
    ):
        opened, high, low, closed = (numbers(table, n) for n in ("open", "high", "low", "close"))
        if count := ((high < np.fmax(opened, closed)) | (low > np.fmin(opened, closed))).sum():
            warn(f"{table.name}: {count} row(s) open or close outside their low and high")
