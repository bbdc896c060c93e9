"""Histories of VIX futures."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import TypeGuard

import pandas as pd

from ..numerics.checks import warn
from .exchange import vix_expiries
from .future_ranks import by_contract
from .readers.dates import dates, read_date
from .readers.numbers import numbers
from .readers.recognise import read_sources
from .readers.sources import Source
from .readers.table import Columns, DateOrder, DecimalMark, Spelling, Table, column_map
from .reasons import count_reasons, duplicates, give_reasons, refuse_unusable
from .summaries import File, describe_futures

_CONTRACT_MONTH = r"(?i)^[FGHJKMNQUVXZ] \(([a-z]{3}) (\d\d|\d{4})\)$"
_LEAST_PRICE = 5.0  # no VIX future has settled under 8
_RESCALED_ON = pd.Timestamp("2007-03-26")
_LEAST_OLD_PRICE = 60.0
"""Before the rescaling, contracts traded between about 100 and 220, or a tenth of that."""


def read_futures(
    *sources: Source,
    columns: Columns | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
) -> pd.DataFrame:
    """Read the daily settlement prices of VIX futures, from files or DataFrames.

    A source may be one of Cboe's files for a single contract; a table of `date`, `expiry` and
    `settle` or `price`; or a table by rank, with a date and `UX1`, `UX2` and so on. Until
    2007-03-26 the contract was on ten times the VIX, and such prices are divided by 10, with a
    warning. Cboe labels a weekly contract by its month, so keep its file's name, such as
    `VX_2024-01-03.csv`.

    Args:
        *sources: paths or DataFrames.
        columns: a file's own names for `date`, `expiry` and `price`, as in `{"price": "Schluss"}`.
        date_order: "mdy", "dmy" or "ymd": how to read a date such as 03/04/2024, if no other date
            in the file settles it.
        decimal: "." or ",": the decimal mark, if numbers such as 1,234 leave it open.

    Returns:
        A DataFrame with a row for every row read, sorted by expiry and then by date. Its columns
        are `date`, `expiry`, `price` in VIX points, and `reason`, which is empty where the price is
        usable and otherwise says why it is not. Its `attrs["summary"]` says how the files were
        understood.

    Raises:
        ValueError: if a cell is malformed or ambiguous, naming its line; or if no price is usable,
            though for DataFrames that is only a warning.

    Example:
        >>> import pandas as pd
        >>> expiries = ["2024-03-20", "2024-04-17", "2024-05-22"]
        >>> table = pd.DataFrame({"expiry": expiries, "settle": [14, 15.1, 0]})
        >>> vj.read_futures(table.assign(date="2024-03-01"))
                date     expiry  price               reason
        0 2024-03-01 2024-03-20   14.0
        1 2024-03-01 2024-04-17   15.1
        2 2024-03-01 2024-05-22    0.0  no settlement price
    """
    if not sources:
        raise ValueError("give a file of futures prices, or a DataFrame")
    spelling = Spelling(date_order, decimal, column_map(columns))
    tables = read_sources(sources, ["futures prices"], spelling)
    require_settlements(rows := futures_of(tables), tables)
    return rows


def is_futures(item: object) -> TypeGuard[pd.DataFrame]:
    is_table = isinstance(item, pd.DataFrame)
    return is_table and {"date", "expiry", "price"} <= {*item} and "strike" not in item


def as_settlements(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table, from those of `read_futures` or the user's own."""
    read = (frame if "reason" in frame else read_futures(frame) for frame in frames)
    columns = ["date", "expiry", "price", "reason"]
    return pd.concat((rows[columns] for rows in read), ignore_index=True)


def require_settlements(rows: pd.DataFrame, tables: Sequence[Table]) -> None:
    if not (rows["reason"] == "").any():
        refuse_unusable("futures price", tables, count_reasons(rows))


def futures_of(tables: Sequence[Table]) -> pd.DataFrame:
    rows = pd.concat(map(_read, tables), ignore_index=True)
    rows = give_reasons(rows, duplicates(rows[["date", "expiry", "reason"]], rows[["price"]]))
    rows = rows.sort_values(["expiry", "date"], kind="stable", ignore_index=True)
    rows.attrs["summary"] = describe_futures([File(t.name, t.layout.name) for t in tables], rows)
    return rows


def _as_written(table: Table) -> pd.DataFrame:
    labels = table.cells["expiry"].str.replace("\xa0", " ")
    if labels.str.match(_CONTRACT_MONTH).any():
        (date,) = dates(table, "date")
        month = labels.str.replace(_CONTRACT_MONTH, r"1 \1 \2", regex=True).map(read_date)
        expiry = _own_expiry(table, vix_expiries(pd.to_datetime(month)))
    else:
        date, expiry = dates(table, "date", "expiry", required=False)
        table.refuse("date", date.isna(), "which is not a date; write it as YYYY-MM-DD")
    return pd.DataFrame({"date": date, "expiry": expiry, "price": numbers(table, "price")})


def _read(table: Table) -> pd.DataFrame:
    rows = by_contract(table) if table.layout.shape == "ranks" else _as_written(table)
    date, expiry, price = rows["date"], rows["expiry"], rows["price"]
    if (is_old := (date < _RESCALED_ON) & (price > _LEAST_OLD_PRICE)).any():
        warn(
            f"{table.name}: {is_old.sum()} prices from before {_RESCALED_ON:%Y-%m-%d}, when the "
            "contract was on ten times the VIX, are divided by 10"
        )
    rows["price"] = price = price.mask(is_old, price / 10)
    # Cboe has settled contracts that had yet to trade at 1.00.
    is_placeholder = (price == 1) | ((price > 0) & (price < min(_LEAST_PRICE, price.max() / 5)))
    if is_placeholder.any():
        warn(
            f"{table.name}: {is_placeholder.sum()} settlement(s) such as "
            f"{price[is_placeholder].iloc[0]:.2f} are placeholders, not prices, and are not used"
        )
    last_trade = date.groupby(expiry).transform("max")
    outlives = last_trade > expiry
    # Labels that slip once stay slipped, and only a contract's last day can confirm its own.
    is_unconfirmed = (expiry > expiry[outlives].min()) & (last_trade != expiry)
    return give_reasons(
        rows.assign(reason=""),
        {
            "expiry is not a date": expiry.isna(),
            "contract trades after its expiry": outlives,
            "follows a mislabelled contract": is_unconfirmed,
            "no settlement price": ~(price > 0),
            "placeholder price": is_placeholder,
        },
    )


def _own_expiry(table: Table, monthly: pd.Series) -> pd.Series:
    """Cboe labels a weekly contract by its month. Only the name of its file has its expiry."""
    found = re.search(r"(?i)VX\d*[_ -](\d{4}-\d\d-\d\d)", PurePath(table.name).name)
    if not found or monthly.nunique() != 1 or (day := read_date(found[1])) is None:
        return monthly
    named, labelled = pd.Timestamp(day), monthly.max()
    is_weekly = named.day_name() in ("Tuesday", "Wednesday") and named != labelled
    if not is_weekly or named.to_period("M") != labelled.to_period("M"):
        return monthly
    warn(
        f"{table.name}: by its name it holds the weekly contract of {day}, not the monthly one of "
        f"{labelled:%Y-%m-%d}"
    )
    return monthly.mask(monthly.notna(), named)
