"""Cboe's own files: its tables of delayed quotes, and DataShop's end of day."""

import re

import pandas as pd

from ...numerics.checks import warn
from ..exchange import (
    FIRST_WEEKLIES,
    OPTIONS_TRADE_ON,
    closing_times,
    last_sessions,
    third_fridays,
    vix_expiries,
)
from .dates import dates, read_date, readings
from .downloads import dated_by_download
from .identity import kinds, read_symbols, strikes
from .numbers import numbers, positive_numbers
from .plain_tables import both_kinds
from .stated import Snapshot
from .symbols import underlyings
from .table import Table

_ONE_EXCHANGE = "one exchange's quote"
_FROM_THE_CLOSE = {"eod": OPTIONS_TRADE_ON, "1545": -OPTIONS_TRADE_ON}
_BEFORE_2010 = (
    r"(?i)^(?P<year>\d\d) (?P<month>[a-z]{3}) (?P<strike>\d+(?:\.\d+)?) "
    r"\((?P<root>[a-z]{1,3}) ?[a-x][a-z](?P<exchange>-\w+)?\)$"
)


def read_datashop(table: Table, time: Snapshot) -> pd.DataFrame:
    """It may hold the close and 15:45. The earlier is read only if a time is asked for."""
    held = [name for name in _FROM_THE_CLOSE if {f"bid_{name}", f"ask_{name}"} <= {*table.cells}]
    if not held:
        complaint = "has neither bid_eod and ask_eod nor bid_1545 and ask_1545"
        raise table.lacking(complaint, "bid_eod", "ask_eod")
    date, expiry = dates(table, "date", "expiry")
    underlying = underlyings(table.cells["underlying"])
    table.refuse("underlying", underlying.isna(), "but must name the underlying")
    terms = pd.DataFrame(
        {
            "underlying": underlying,
            "date": date,
            "expiry": expiry,
            "root": table.cells["root"].str.upper(),
            "strike": positive_numbers(table, "strike"),
            "kind": kinds(table),
        }
    )
    return pd.concat(
        terms.assign(
            quoted_at=closing_times(date) + _FROM_THE_CLOSE[name],
            bid=numbers(table, f"bid_{name}"),
            ask=numbers(table, f"ask_{name}"),
        )
        for name in (held[:1] if time is None else held)
    )


def read_cboe(table: Table, stated: pd.Timestamp | None) -> pd.DataFrame:
    if re.match(_BEFORE_2010, table.cells["calls"].iloc[0]):
        terms = _terms_before_2010(table)
    else:
        symbols = read_symbols(table, "calls", required=True)
        terms = symbols.assign(
            underlying=underlyings(symbols["root"]), strike=strikes(table, symbols)
        )
    if "expiry" in table:
        # The symbol settles a date that could be read either way round, but must be one of them.
        codes, spellings = pd.factorize(
            table.cells["expiry"].str.replace(" 00:00.*", "", regex=True)
        )
        written = readings(pd.Series(spellings)).to_numpy()[codes]
        agrees = (written == terms[["expiry"]].to_numpy()).any(axis=1)
        table.refuse("expiry", pd.Series(~agrees, terms.index), "unlike the date in its symbol")
    quotes = both_kinds(table, dated_by_download(table, terms, table.title, stated))
    return quotes if terms["is_composite"].all() else _composites_first(quotes)


def _composites_first(quotes: pd.DataFrame) -> pd.DataFrame:
    """Older files list each exchange's quote under the best of them all."""
    quotes = quotes.reset_index(drop=True)
    contract = [quotes[name] for name in ("root", "expiry", "strike", "kind")]
    is_composite, is_quoted = quotes["is_composite"], quotes["ask"] > 0
    has_best = (is_composite & is_quoted).groupby(contract).transform("any")
    has_part = (~is_composite).groupby(contract).transform("any")
    reason = pd.Series("", quotes.index).mask(has_best & ~is_composite, _ONE_EXCHANGE)
    return quotes.assign(reason=reason.mask(is_composite & has_part & ~has_best, "no quote"))


def _terms_before_2010(table: Table) -> pd.DataFrame:
    """Symbols then gave a month and one of many roots. The title names the underlying."""
    parts = table.cells["calls"].str.extract(_BEFORE_2010)
    first_days = "1 " + parts["month"].fillna("") + " " + parts["year"].fillna("")
    month = pd.to_datetime(first_days.map(read_date)).dt.as_unit("us")
    table.refuse("calls", month.isna(), "which is not a symbol like 09 Dec 1100.00 (SPT LT-E)")
    if not (named := re.match(r'\s*"?([.^$]?\w+) \(', table.title)):
        raise ValueError(f"{table.name} has lost its title, which alone names its underlying")
    underlying = underlyings(pd.Series(named[1], parts.index))
    weeks = parts["root"].str.upper().map(FIRST_WEEKLIES).astype(float)
    fridays = third_fridays(month) + pd.to_timedelta(7 * weeks.fillna(0), "D")
    warn(
        f"{table.name}: its symbols give only a month, so any quarterly options are taken for "
        "that month's standard ones"
    )
    return pd.DataFrame(
        {
            "underlying": underlying,
            "root": parts["root"].str.upper(),
            "expiry": last_sessions(fridays).where(underlying != "VIX", vix_expiries(month)),
            "strike": parts["strike"].astype(float),
            "is_composite": parts["exchange"].isna(),
        }
    )
