"""The file layouts that option chains come in."""

import re
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from .cleaning import clean_prices, clean_vols
from .fields import dates, numbers, positive_numbers
from .table import Table

_YEAR = pd.Timedelta(days=365)
_MORNING_SETTLEMENT = pd.Timedelta("09:30:00")
_AFTERNOON_SETTLEMENT = pd.Timedelta("16:00:00")
_DATASHOP_CLOCK = {"eod": pd.Timedelta("16:15:00"), "1545": pd.Timedelta("15:45:00")}
_LARGEST_MEDIAN_VOL = 5.0


class Layout(NamedTuple):
    columns: tuple[str, ...]
    """Those by which it is recognised."""
    read: Callable[[Table], pd.DataFrame]
    """Gives `underlying` and `date` where the file states them, and NaN where it does not."""
    clean: Callable[[pd.DataFrame], pd.DataFrame]


def _read_vols(table: Table) -> pd.DataFrame:
    (expiry,) = dates(table, "expiry")
    maturity = numbers(table, "texp", required=True)
    quotes = pd.DataFrame(
        {
            "underlying": _underlying_in(table.path.name),
            "date": _quote_date(expiry, maturity, table.path.name),
            "expiry": expiry,
            "maturity": maturity,
            "strike": positive_numbers(table, "strike"),
            "forward": numbers(table, "fwd"),
            "bid_vol": numbers(table, "bid"),
            "ask_vol": numbers(table, "ask"),
        }
    )
    table.refuse("texp", maturity > 30, "but must be in years")
    if quotes["ask_vol"].median() > _LARGEST_MEDIAN_VOL:
        large = quotes["ask_vol"] > _LARGEST_MEDIAN_VOL
        table.refuse("ask", large, "but this layout holds vols as decimals, such as 0.85")
    for column, name in (("texp", "maturity"), ("fwd", "forward")):
        usual = quotes.groupby("expiry")[name].transform("median")
        differs = abs(quotes[name] - usual) > 1e-6 * abs(usual)
        table.refuse(column, differs, "unlike the other rows of its expiry; give one day a file")
        quotes[name] = usual
    return quotes


def _underlying_in(file_name: str) -> str | None:
    names = set(re.findall("VIX|SPX", file_name.upper()))
    return names.pop() if len(names) == 1 else None


def _quote_date(expiry: pd.Series, maturity: pd.Series, file_name: str) -> pd.Timestamp | None:
    """The day that every maturity counts from if they agree on one, or else the file name's."""
    starts = (expiry - pd.to_timedelta((maturity.clip(0, 30) * 365.25).round(), "D")).unique()
    named = re.search(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?!\d)", file_name)
    if named and (len(starts) > 1 or expiry.nunique() == 1):
        date = pd.to_datetime("".join(named.groups()), format="%Y%m%d", errors="coerce")
        return None if pd.isna(date) else date
    return starts[0] if len(starts) == 1 else None


def _read_datashop(table: Table) -> pd.DataFrame:
    cells = table.cells
    snapshot = next((s for s in _DATASHOP_CLOCK if {f"bid_{s}", f"ask_{s}"} <= set(cells)), None)
    if snapshot is None:
        raise ValueError(f"{table.path} has neither bid_eod and ask_eod nor bid_1545 and ask_1545")
    date, expiry = dates(table, "quote_date", "expiration")
    kind = cells["option_type"].str.lower().replace({"c": "call", "p": "put"})
    table.refuse("option_type", ~kind.isin(["call", "put"]), "but must be C or P")
    underlying = cells["underlying_symbol"].str.upper().str.lstrip("^")
    table.refuse("underlying_symbol", underlying == "", "but must name the underlying")
    in_the_morning = (underlying == "VIX") | (cells["root"].str.upper() == "SPX")
    settlement = (expiry + _MORNING_SETTLEMENT).where(
        in_the_morning, expiry + _AFTERNOON_SETTLEMENT
    )
    return pd.DataFrame(
        {
            "underlying": underlying,
            "date": date,
            "expiry": expiry,
            "maturity": (settlement - date - _DATASHOP_CLOCK[snapshot]) / _YEAR,
            "strike": positive_numbers(table, "strike"),
            "kind": kind,
            "bid": numbers(table, f"bid_{snapshot}"),
            "ask": numbers(table, f"ask_{snapshot}"),
        }
    )


LAYOUTS = {
    "the vol layout": Layout(
        ("expiry", "texp", "strike", "bid", "ask", "fwd"), _read_vols, clean_vols
    ),
    "Cboe DataShop": Layout(
        ("underlying_symbol", "quote_date", "root", "expiration", "strike", "option_type"),
        _read_datashop,
        clean_prices,
    ),
}
