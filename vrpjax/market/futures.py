"""Histories of VIX futures."""

import re
import warnings
from collections.abc import Sequence
from pathlib import PurePath

import pandas as pd

from .cleaning import duplicates, give_reasons
from .exchange import vix_expiries
from .readers.dates import dates, read_date
from .readers.numbers import numbers
from .readers.recognise import read_sources
from .readers.sources import Source
from .readers.table import DateOrder, DecimalMark, Spelling, Table

_CONTRACT_MONTH = r"(?i)^[FGHJKMNQUVXZ] \(([a-z]{3}) (\d\d|\d{4})\)$"
_RESCALED_ON = pd.Timestamp("2007-03-26")
_LEAST_OLD_PRICE = 60.0
"""Before the rescaling, contracts traded between about 100 and 220, or a tenth of that."""


def read_futures(
    *sources: Source, date_order: DateOrder | None = None, decimal: DecimalMark | None = None
) -> pd.DataFrame:
    """VIX futures' settlements: `date, expiry, price, reason`, in today's index points.

    Every row read is kept. Its `reason` is empty where it is usable.
    """
    if not sources:
        raise ValueError("give a file of futures prices, or a DataFrame")
    spelling = Spelling(date_order, decimal)
    return futures_of(read_sources(sources, ["futures prices"], spelling))


def futures_of(tables: Sequence[Table]) -> pd.DataFrame:
    rows = pd.concat(map(_read, tables), ignore_index=True)
    rows = give_reasons(rows, duplicates(rows[["date", "expiry", "reason"]], rows[["price"]]))
    return rows.sort_values(["expiry", "date"], kind="stable", ignore_index=True)


def _read(table: Table) -> pd.DataFrame:
    labels = table.cells["expiry"].str.replace("\xa0", " ")
    if labels.str.match(_CONTRACT_MONTH).any():
        (date,) = dates(table, "date")
        month = labels.str.replace(_CONTRACT_MONTH, r"1 \1 \2", regex=True).map(read_date)
        expiry = _own_expiry(table, vix_expiries(pd.to_datetime(month)))
    else:
        date, expiry = dates(table, "date", "expiry", required=False)
        table.refuse("date", date.isna(), "which is not a date; write it as YYYY-MM-DD")
    price = numbers(table, "price")
    if (is_old := (date < _RESCALED_ON) & (price > _LEAST_OLD_PRICE)).any():
        warnings.warn(
            f"{table.name}: {is_old.sum()} prices from before {_RESCALED_ON:%Y-%m-%d}, when the "
            "contract was on ten times the VIX, are divided by 10",
            stacklevel=4,
        )
    rows = pd.DataFrame({"date": date, "expiry": expiry, "price": price.mask(is_old, price / 10)})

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
    warnings.warn(
        f"{table.name}: by its name it holds the weekly contract of {day}, not the monthly one of "
        f"{labelled:%Y-%m-%d}",
        stacklevel=5,
    )
    return monthly.mask(monthly.notna(), named)
