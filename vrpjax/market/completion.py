"""Each table's quotes, completed with what the user states and their file does not."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..numerics.checks import warn
from .cross_checks import cross_checked
from .exchange import MINUTES_A_YEAR, last_session
from .readers.downloads import latest_trade
from .readers.option_files import read_quotes
from .readers.stated import Stated
from .readers.table import Table, flag
from .reasons import listing
from .summaries import File

_LARGEST_VIX_STRIKE = 90.0
_NUMBERS = ("in_the_morning", "maturity", "strike", "bid", "ask", "bid_vol", "ask_vol")
_TYPES = {
    **dict.fromkeys(("underlying", "root", "kind"), "str"),
    **dict.fromkeys(("date", "quoted_at", "expiry"), "datetime64[us]"),
    **dict.fromkeys(_NUMBERS, "float64"),
}
_OPTIONAL = ("is_american", "forward", "discount", "spot", "rate", "dividend", "reason")


def completed_quotes(tables: Sequence[Table], stated: Stated) -> tuple[pd.DataFrame, list[File]]:
    """Those of the stated underlying and day, each with the place of its `file` in the list."""
    parts = [_typed(read_quotes(table, stated)) for table in tables]
    _supply_minutes(tables, parts, stated.minutes)
    day = None if stated.day is None else _quote_day(stated.day, parts)
    if day is not None:
        _overrule_inferred_day(day, tables, parts)
    files = []
    for place, table in enumerate(tables):
        part = parts[place]
        files.append(File(table.name, table.layout.name, _dated_by(table, part)))
        part = cross_checked(table, _complete(table, part, stated._replace(day=day)))
        parts[place] = part.assign(file=np.int32(place))
    quotes = pd.concat(parts, ignore_index=True)
    parts.clear()
    if stated.rate is not None:
        quotes = quotes.assign(rate=stated.rate, discount=np.nan)
    if quotes["date"].nunique() == 1:
        quotes["date"] = quotes["date"].max()
    return _choose(_choose(quotes, "underlying", stated.underlying), "date", day), files


def _dated_by(table: Table, part: pd.DataFrame) -> str:
    if "date" in table:
        return "the file's date"
    return "an inferred date" if part["date"].notna().any() else "the given date"


def _typed(quotes: pd.DataFrame) -> pd.DataFrame:
    given = [name for name in _OPTIONAL if name in quotes]
    return quotes.reindex(columns=[*_TYPES, *given]).astype(_TYPES)


def _complete(table: Table, part: pd.DataFrame, stated: Stated) -> pd.DataFrame:
    if part["underlying"].isna().any():
        name = stated.underlying or _guess_underlying(table, part)
        part["underlying"] = part["underlying"].fillna(name)
    if stated.day is not None:
        part["date"] = part["date"].fillna(stated.day)
    elif (part["date"].isna() & part["maturity"].isna()).any():
        latest = latest_trade(table)
        hint = f" (its latest trade is of {latest:%Y-%m-%d})" if latest else ""
        raise table.lacking(
            f"does not say on which day it was quoted{hint}; give the day with {flag('date')}",
            "date",
        )
    if isinstance(stated.time, pd.Timedelta):
        moment = part["date"] + stated.time
        part["quoted_at"] = part["quoted_at"].fillna(moment) if "date" in table else moment
    return part


def _supply_minutes(
    tables: Sequence[Table], parts: Sequence[pd.DataFrame], minutes: Sequence[float]
) -> None:
    lacking = [i for i, part in enumerate(parts) if part[["expiry", "maturity"]].count().sum() == 0]
    if lacking and not minutes:
        raise tables[lacking[0]].lacking(
            "does not say when its options expire; give the minutes to expiry of each such file "
            f"with {flag('minutes')}",
            "expiry",
        )
    if len(lacking) != len(minutes):
        raise ValueError(
            f"{len(lacking)} file(s) have no expiries, but minutes has {len(minutes)} number(s)"
        )
    for place, count in zip(lacking, minutes, strict=True):
        parts[place]["maturity"] = count / MINUTES_A_YEAR


def _quote_day(day: pd.Timestamp, parts: Sequence[pd.DataFrame]) -> pd.Timestamp:
    """A day on which the exchange was shut stands for its last session, unless a file has it."""
    if any((part["date"] == day).any() for part in parts) or (session := last_session(day)) == day:
        return day
    warn(f"the exchange was shut on {day:%Y-%m-%d}, so the quotes are those of {session:%Y-%m-%d}")
    return session


def _overrule_inferred_day(
    day: pd.Timestamp, tables: Sequence[Table], parts: Sequence[pd.DataFrame]
) -> None:
    """The user's day chooses among several, or among those of a column, but replaces one guess."""
    if any("date" in table for table in tables):
        return
    inferred = {found for part in parts for found in part["date"].dropna().unique()}
    if len(inferred) != 1 or day in inferred:
        return
    warn(f"the quotes seem to be of {listing(inferred)}, but are dated {day:%Y-%m-%d} as given")
    for part in parts:
        for column in ("date", "quoted_at"):
            part[column] = part[column].mask(part[column].notna())


def _choose(quotes: pd.DataFrame, column: str, wanted: object) -> pd.DataFrame:
    if wanted is None:
        return quotes
    if not (is_wanted := quotes[column] == wanted).any():
        raise ValueError(
            f"there are no quotes for the {column} {listing([wanted])}, only for "
            f"{listing(quotes[column].unique())}"
        )
    return quotes[is_wanted]


def _guess_underlying(table: Table, quotes: pd.DataFrame) -> str:
    if len(named := quotes["underlying"].dropna().unique()) == 1:
        return named[0]
    level = quotes.get("forward", quotes["strike"]).fillna(quotes["strike"]).median()
    is_vix = 5 < level < _LARGEST_VIX_STRIKE
    warn(
        f"{table.name} does not name its underlying; its strikes suggest "
        f"{'the VIX' if is_vix else 'a stock index'}. Name it with {flag('underlying')}"
    )
    return "VIX" if is_vix else "INDEX"
