"""Each layout of option quotes, read into the same columns.

Those are `strike` and `kind`, with `bid` and `ask` or else `bid_vol` and `ask_vol`, and whichever
of these the file states: `underlying`, `date`, `quoted_at`, `expiry`, `root`, `in_the_morning`,
`maturity`, `forward`, `discount`, `spot`, `rate` and `dividend`.
"""

import re
import warnings
from functools import partial
from pathlib import PurePath

import numpy as np
import pandas as pd

from ..exchange import (
    ONE_ROOT_SINCE,
    OPTIONS_TRADE_ON,
    closing_times,
    in_the_early_session,
    is_monthly_expiry,
    quoted_at,
    true_expiries,
)
from . import layouts
from .dates import NEW_YORK, dates, read_clock, read_date, readings
from .numbers import numbers, positive_numbers
from .plain_tables import both_kinds, kinds, read_long, read_wide
from .symbols import contracts, roots, underlyings
from .table import Table, flag
from .vol_files import read_vols

_OPTIONMETRICS_IDS = {"108105": "SPX", "117801": "VIX"}


def read_quotes(table: Table, stated: pd.Timestamp | None = None) -> pd.DataFrame:
    """The day that the user `stated` decides wherever the file could be of two."""
    readers = {
        layouts.VOLS.name: partial(read_vols, stated=stated),
        layouts.DATASHOP.name: _read_datashop,
        layouts.CBOE.name: partial(_read_cboe, stated=stated),
        layouts.OPTIONMETRICS.name: _read_optionmetrics,
        layouts.YFINANCE.name: _read_yfinance,
        layouts.WIDE.name: read_wide,
        layouts.LONG.name: read_long,
    }
    quotes = readers[table.layout.name](table)
    named = set(re.findall("VIX|SPX", PurePath(table.name).name.upper()))
    # The white paper's files are named for the VIX, but hold options on the index.
    if "underlying" not in quotes and len(named) == 1:
        is_index = named == {"VIX"} and quotes["strike"].median() > 200
        quotes["underlying"] = "SPX" if is_index else named.pop()
    return quotes


def _read_datashop(table: Table) -> pd.DataFrame:
    cells = table.cells
    snapshot = next((s for s in ("eod", "1545") if {f"bid_{s}", f"ask_{s}"} <= set(cells)), None)
    if snapshot is None:
        raise ValueError(f"{table.name} has neither bid_eod and ask_eod nor bid_1545 and ask_1545")
    date, expiry = dates(table, "quote_date", "expiration")
    underlying = underlyings(cells["underlying_symbol"])
    table.refuse("underlying_symbol", underlying.isna(), "but must name the underlying")
    return pd.DataFrame(
        {
            "underlying": underlying,
            "date": date,
            "quoted_at": closing_times(date) + OPTIONS_TRADE_ON * (1 if snapshot == "eod" else -1),
            "expiry": expiry,
            "root": cells["root"].str.upper(),
            "strike": positive_numbers(table, "strike"),
            "kind": kinds(table, "option_type"),
            "bid": numbers(table, f"bid_{snapshot}"),
            "ask": numbers(table, f"ask_{snapshot}"),
        }
    )


def _read_cboe(table: Table, stated: pd.Timestamp | None) -> pd.DataFrame:
    terms = contracts(table, "calls").drop(columns="kind")
    if "expiry" in table:
        # The symbol settles a date that could be read either way round, but must be one of them.
        codes, spellings = pd.factorize(
            table.cells["expiry"].str.replace(" 00:00.*", "", regex=True)
        )
        written = readings(pd.Series(spellings)).to_numpy()[codes]
        agrees = (written == terms[["expiry"]].to_numpy()).any(axis=1)
        table.refuse("expiry", pd.Series(~agrees, terms.index), "unlike the date in its symbol")
    if downloaded := _download_time(table.title):
        terms["quoted_at"] = (live := _live_at(table, downloaded, terms["underlying"], stated))
        terms["date"] = live.normalize()
    return both_kinds(table, terms)


def _live_at(
    table: Table, downloaded: pd.Timestamp, underlying: pd.Series, stated: pd.Timestamp | None
) -> pd.Timestamp:
    """Before the open, a download may hold the early session's quotes or the last close's."""
    close = quoted_at(downloaded)
    if not (in_the_early_session(downloaded) and underlying.isin(["SPX", "VIX"]).all()):
        return close
    for moment in (downloaded, close):
        if moment.normalize() == stated:
            return moment
    # Files with the older title, marked by its @, carry that session. Newer ones show the close.
    taken, other = (downloaded, close) if "@" in table.title else (close, downloaded)
    warnings.warn(
        f"{table.name} is from before the open; its quotes are taken as of {taken:%Y-%m-%d %H:%M}. "
        f"If they are of {other:%Y-%m-%d}, say so with {flag('date')}",
        stacklevel=2,
    )
    return taken


def _download_time(title: str) -> pd.Timestamp | None:
    """From a line such as "Date: August 20, 2023 at 10:42 PM EDT", in the browser's language."""
    for line in title.splitlines():
        if (clock := re.search(r"\d\d?:\d\d", line)) is None:
            continue
        words = re.sub(r"(?i)^\W*date:|(gmt|utc)\S*", "", line[: clock.start()])
        day = read_date(re.sub(r"(?i)(\bat|[\s,@])+$", "", words))
        seconds, offset = read_clock(line[clock.start() :])
        if day is None or np.isnan(seconds):
            continue
        written = pd.Timestamp(day) + pd.Timedelta(seconds=seconds)
        if np.isnan(offset):
            return written
        universal = (written - pd.Timedelta(seconds=offset)).tz_localize("UTC")
        return universal.tz_convert(NEW_YORK).tz_localize(None)
    return None


def _read_optionmetrics(table: Table) -> pd.DataFrame:
    cells, strike = table.cells, positive_numbers(table, "strike_price")
    if (strike % 250 == 0).mean() > 0.9:
        strike = strike / 1000
    else:
        warnings.warn(f"{table.name}: strikes are taken as divided by 1000 already", stacklevel=2)
    expiry, *date = dates(table, "exdate", *(["date"] if "date" in table else []))
    quotes = pd.DataFrame(
        {
            "date": date[0] if date else pd.NaT,
            "expiry": expiry,
            "in_the_morning": numbers(table, "am_settlement"),
            "strike": strike,
            "kind": kinds(table, "cp_flag"),
            "bid": numbers(table, "best_bid"),
            "ask": numbers(table, "best_offer"),
        }
    )
    if "am_set_flag" in table:
        # It describes the index, not the contract, so says nothing once SPX and SPXW both trade.
        flagged = numbers(table, "am_set_flag").where(quotes["date"] < ONE_ROOT_SINCE)
        quotes["in_the_morning"] = quotes["in_the_morning"].fillna(
            flagged.where(is_monthly_expiry(true_expiries(expiry)))
        )
    if "symbol" in table:
        quotes["root"] = roots(cells["symbol"])
    if "ticker" in table:
        quotes["underlying"] = underlyings(cells["ticker"])
    elif "secid" in table:
        quotes["underlying"] = _identifiers(cells["secid"]).replace(_OPTIONMETRICS_IDS)
    elif "symbol" in table:
        quotes["underlying"] = underlyings(quotes["root"])
    return quotes


def _identifiers(text: pd.Series) -> pd.Series:
    """Whole numbers, without the decimals that they gain when saved as floats."""
    return text.str.replace(r"^(\d+)[.,]0*$", r"\1", regex=True)


def _read_yfinance(table: Table) -> pd.DataFrame:
    quotes = contracts(table, "symbol").assign(
        strike=positive_numbers(table, "strike"),
        bid=numbers(table, "bid"),
        ask=numbers(table, "ask"),
    )
    if "date" in table:
        (quotes["date"],) = dates(table, "date")
    return quotes
