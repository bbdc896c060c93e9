"""Option quotes from files, as a chain for each day and underlying."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..numerics.checks import as_floats, warn
from ..numerics.domain import POSITIVE
from ..numerics.durations import in_units
from .cleaning import clean
from .exchange import MINUTES_A_YEAR, last_session
from .maturities import with_maturities
from .readers.dates import dates
from .readers.option_files import read_quotes
from .readers.plain_tables import MOST_DAYS, require_rate
from .readers.recognise import read_sources
from .readers.sources import Source
from .readers.symbols import underlyings
from .readers.table import DateOrder, DecimalMark, Spelling, Table, flag

Day = str | datetime.date
Minutes = Sequence[float | datetime.timedelta | np.timedelta64]

_LARGEST_VIX_STRIKE = 90.0
_NUMBERS = (
    "in_the_morning", "maturity", "strike", "bid", "ask", "bid_vol", "ask_vol", "forward",
    "discount", "spot", "rate", "dividend",
)  # fmt: skip
_TYPES = {
    **dict.fromkeys(("underlying", "root", "kind"), "str"),
    **dict.fromkeys(("date", "quoted_at", "expiry"), "datetime64[us]"),
    **dict.fromkeys(_NUMBERS, "float64"),
}


@dataclass(frozen=True, eq=False)
class Chain:
    """`quotes` has a row for every quote read. Its `reason` is empty where the quote is usable.

    Maturities are in years and vols are decimals.
    """

    quotes: pd.DataFrame

    @property
    def underlying(self) -> str:
        return self.quotes["underlying"].iloc[0]

    @property
    def date(self) -> datetime.date | None:
        date = self.quotes["date"].iloc[0]
        return None if pd.isna(date) else date.date()

    def __repr__(self) -> str:
        usable = (self.quotes["reason"] == "").sum()
        return (
            f"Chain({self.underlying}, {self.date or 'undated'}, "
            f"{self.quotes['maturity'].nunique()} expiries, {usable} of {len(self.quotes)} usable)"
        )


def read_chain(
    *sources: Source,
    date: Day | None = None,
    underlying: str | None = None,
    minutes: Minutes = (),
    rate: float | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
) -> Chain:
    """Read one day's quotes on one underlying, from files in any known layout or DataFrames.

    Args:
        date: the day of the quotes, where a file does not say; or which of its days to take.
        underlying: likewise, what the options are on.
        minutes: the time to expiry of each file that has no expiries, in their order, as numbers
            or durations.
        rate: the interest rate, continuously compounded, in place of what parity implies.
        date_order: how to read a date such as 03/04/2024, where no other settles it.
        decimal: the decimal mark, where numbers such as 1,234 leave it open.
    """
    chains = read_chains(
        *sources,
        date=date,
        underlying=underlying,
        minutes=minutes,
        rate=rate,
        date_order=date_order,
        decimal=decimal,
    )
    return _only_chain(chains)


def read_chains(
    *sources: Source,
    date: Day | None = None,
    underlying: str | None = None,
    minutes: Minutes = (),
    rate: float | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
) -> list[Chain]:
    """Like `read_chain`, but a chain for each underlying and day that the sources hold."""
    if not sources:
        raise ValueError("give a file of option quotes, or a DataFrame")
    tables = read_sources(sources, ["option quotes"], Spelling(date_order, decimal))
    return chains_of(tables, date, underlying, minutes, rate)


def chains_of(
    tables: Sequence[Table],
    date: Day | None,
    underlying: str | None,
    minutes: Minutes,
    rate: float | None,
) -> list[Chain]:
    stated = None if date is None else _parse_day(date)
    parts = [read_quotes(t, stated).reindex(columns=[*_TYPES]).astype(_TYPES) for t in tables]
    _supply_minutes(tables, parts, minutes)
    name = underlyings(pd.Series([underlying or ""])).dropna().get(0)
    day = None if stated is None else _quote_day(stated, parts)
    for table, part in zip(tables, parts, strict=True):
        if part["underlying"].isna().any():
            part["underlying"] = part["underlying"].fillna(name or _guess_underlying(table, part))
        if day is not None:
            part["date"] = part["date"].fillna(day)
        elif (part["date"].isna() & part["maturity"].isna()).any():
            raise ValueError(
                f"{table.name} does not say on which day it was quoted{_date_hint(table)}; "
                f"give the day with {flag('date')}"
            )
    quotes = pd.concat(parts, ignore_index=True)
    parts.clear()
    if rate is not None:
        require_rate(rate)
        quotes = quotes.assign(rate=rate, discount=np.nan)
    if quotes["date"].nunique() == 1:
        quotes["date"] = quotes["date"].max()
    quotes = _choose(_choose(quotes, "underlying", name), "date", day)
    by_day = clean(with_maturities(quotes)).groupby(["underlying", "date"], dropna=False)
    return [Chain(rows.reset_index(drop=True)) for _, rows in by_day]


def _only_chain(chains: Sequence[Chain]) -> Chain:
    for column in ("underlying", "date"):
        if len(found := {getattr(chain, column) for chain in chains}) > 1:
            raise ValueError(
                f"there is more than one {column} ({_listing(found)}); choose with {flag(column)}"
            )
    return chains[0]


def _supply_minutes(
    tables: Sequence[Table], parts: Sequence[pd.DataFrame], minutes: Minutes
) -> None:
    minutes = [*np.asarray(as_floats(in_units(minutes, "minutes", "minutes"), "minutes")).flat]
    lacking = [i for i, part in enumerate(parts) if part[["expiry", "maturity"]].count().sum() == 0]
    if lacking and not minutes:
        raise ValueError(
            f"{tables[lacking[0]].name} does not say when its options expire; add an expiry "
            f"column, or give the minutes to expiry of each such file with {flag('minutes')}"
        )
    if len(lacking) != len(minutes):
        raise ValueError(
            f"{len(lacking)} file(s) have no expiries, but minutes has {len(minutes)} number(s)"
        )
    for place, count in zip(lacking, minutes, strict=True):
        POSITIVE.require(count, "minutes")
        if count > 1440 * MOST_DAYS:
            raise ValueError(f"minutes must be under {MOST_DAYS:,} days' worth, but is {count:g}")
        parts[place]["maturity"] = count / MINUTES_A_YEAR


def _parse_day(date: Day) -> pd.Timestamp:
    try:
        day = datetime.date.fromisoformat(date) if isinstance(date, str) else date
        return pd.Timestamp(day.year, day.month, day.day)
    except (AttributeError, TypeError, ValueError):
        raise ValueError(f"the date must be written YYYY-MM-DD, not {date!r}") from None


def _quote_day(day: pd.Timestamp, parts: Sequence[pd.DataFrame]) -> pd.Timestamp:
    """A day on which the exchange was shut stands for its last session, unless a file has it."""
    if any((part["date"] == day).any() for part in parts) or (session := last_session(day)) == day:
        return day
    warn(f"the exchange was shut on {day:%Y-%m-%d}, so the quotes are those of {session:%Y-%m-%d}")
    return session


def _date_hint(table: Table) -> str:
    if "last_trade" not in table:
        return ""
    latest = dates(table, "last_trade", required=False)[0].max()
    return "" if pd.isna(latest) else f" (its latest trade is of {latest:%Y-%m-%d})"


def _choose(quotes: pd.DataFrame, column: str, wanted: object) -> pd.DataFrame:
    if wanted is None:
        return quotes
    if not (is_wanted := quotes[column] == wanted).any():
        raise ValueError(
            f"there are no quotes for the {column} {_listing([wanted])}, only for "
            f"{_listing(quotes[column].unique())}"
        )
    return quotes[is_wanted]


def _listing(values: Iterable[object]) -> str:
    names = sorted(str(value).removesuffix(" 00:00:00") for value in values)
    return ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")


def _guess_underlying(table: Table, quotes: pd.DataFrame) -> str:
    if len(named := quotes["underlying"].dropna().unique()) == 1:
        return named[0]
    level = quotes["forward"].fillna(quotes["strike"]).median()
    is_vix = 5 < level < _LARGEST_VIX_STRIKE
    warn(
        f"{table.name} does not name its underlying; its strikes suggest "
        f"{'the VIX' if is_vix else 'a stock index'}. Name it with {flag('underlying')}"
    )
    return "VIX" if is_vix else "INDEX"
