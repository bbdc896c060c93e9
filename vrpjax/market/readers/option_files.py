"""Each layout of option quotes, read into the same columns.

Those are `strike` and `kind`, with `bid` and `ask` or else `bid_vol` and `ask_vol`, and whichever
of these the file states: `underlying`, `date`, `quoted_at`, `expiry`, `root`, `in_the_morning`,
`maturity`, `forward`, `discount`, `spot`, `rate` and `dividend`.
"""

import re
import warnings
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ..exchange import OPTIONS_TRADE_ON, closing_times, quoted_at
from . import layouts
from .dates import NEW_YORK, dates, read_clock, read_date, readings
from .numbers import numbers, positive_numbers
from .plain_tables import both_kinds, kinds, read_long, read_wide, require_decimal_vols
from .spans import spans
from .symbols import contracts, roots, underlyings
from .table import Table

_OPTIONMETRICS_IDS = {"108105": "SPX", "117801": "VIX"}


def read_quotes(table: Table) -> pd.DataFrame:
    readers = {
        layouts.VOLS.name: _read_vols,
        layouts.DATASHOP.name: _read_datashop,
        layouts.CBOE.name: _read_cboe,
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


def _read_vols(table: Table) -> pd.DataFrame:
    (expiry,) = dates(table, "expiry")
    maturity = spans(table, "texp")
    table.refuse("texp", maturity > 30, "but must be in years")
    quotes = pd.DataFrame(
        {
            "date": _day_of_vols(expiry, maturity, PurePath(table.name).name),
            "expiry": expiry,
            "maturity": maturity,
            "strike": positive_numbers(table, "strike"),
            "forward": numbers(table, "fwd"),
            "bid_vol": numbers(table, "bid"),
            "ask_vol": numbers(table, "ask"),
        }
    )
    require_decimal_vols(table, "ask", quotes["ask_vol"])
    for column, name in (("texp", "maturity"), ("fwd", "forward")):
        usual = quotes.groupby("expiry")[name].transform("median")
        differs = abs(quotes[name] - usual) > 1e-6 * abs(usual)
        table.refuse(column, differs, "unlike the other rows of its expiry; give one day a file")
        quotes[name] = usual
    return quotes


def _day_of_vols(expiry: pd.Series, maturity: pd.Series, file_name: str) -> Any:
    """The day that every maturity counts from if they agree on one, or else the file name's."""
    starts = (expiry - pd.to_timedelta((maturity.clip(0, 30) * 365.25).round(), "D")).unique()
    named = re.search(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?!\d)", file_name)
    if named and (len(starts) > 1 or expiry.nunique() == 1):
        return pd.to_datetime("".join(named.groups()), format="%Y%m%d", errors="coerce")
    return starts[0] if len(starts) == 1 else pd.NaT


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


def _read_cboe(table: Table) -> pd.DataFrame:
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
        terms["quoted_at"] = (live := quoted_at(downloaded))
        terms["date"] = live.normalize()
    return both_kinds(table, terms)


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
    if "symbol" in table:
        quotes["root"] = roots(cells["symbol"])
    if "ticker" in table:
        quotes["underlying"] = underlyings(cells["ticker"])
    elif "secid" in table:
        quotes["underlying"] = cells["secid"].replace(_OPTIONMETRICS_IDS)
    elif "symbol" in table:
        quotes["underlying"] = underlyings(quotes["root"])
    return quotes


def _read_yfinance(table: Table) -> pd.DataFrame:
    quotes = contracts(table, "symbol").assign(
        strike=positive_numbers(table, "strike"),
        bid=numbers(table, "bid"),
        ask=numbers(table, "ask"),
    )
    if "date" in table:
        (quotes["date"],) = dates(table, "date")
    return quotes
