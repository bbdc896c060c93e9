"""The vol layout, which gives each expiry twice, as a date and as `Texp`, and no quote date."""

import re
from pathlib import PurePath

import pandas as pd

from ..exchange import sessions_before, sessions_in, true_expiries
from .dates import dates
from .numbers import numbers, positive_numbers
from .plain_tables import require_decimal_vols
from .spans import spans
from .table import Table


def read_vols(table: Table, stated: pd.Timestamp | None) -> pd.DataFrame:
    (expiry,) = dates(table, "expiry")
    maturity = spans(table, "maturity")
    table.refuse("maturity", maturity > 30, "but must be in years")
    quotes = pd.DataFrame(
        {
            "expiry": expiry,
            "maturity": maturity,
            "strike": positive_numbers(table, "strike"),
            "forward": numbers(table, "forward"),
            "bid_vol": numbers(table, "bid_vol"),
            "ask_vol": numbers(table, "ask_vol"),
        }
    )
    require_decimal_vols(table, "ask_vol", quotes["ask_vol"])
    for name in ("maturity", "forward"):
        usual = quotes.groupby("expiry")[name].transform("median")
        differs = abs(quotes[name] - usual) > 1e-6 * abs(usual)
        table.refuse(name, differs, "unlike the other rows of its expiry; give one day a file")
        quotes[name] = usual
    return _dated(quotes, _day_in_name(PurePath(table.name).name), stated)


def _dated(
    quotes: pd.DataFrame, named: pd.Timestamp | None, stated: pd.Timestamp | None
) -> pd.DataFrame:
    """`named` is the day in the file's name, and `stated` the user's."""
    terms = quotes.drop_duplicates("expiry")
    written, years = terms["expiry"], terms["maturity"].clip(0, 30)
    if (written.dt.day_of_week == 5).any():  # spares other files the calendar's slow import
        quotes = quotes.assign(expiry=true_expiries(quotes["expiry"]))
    settled = quotes["expiry"].loc[terms.index]

    if day := _start_in_trading_years(settled, years, named or stated):
        return quotes.assign(date=day)
    span = pd.to_timedelta((years * 365.25).round(), "D")
    starts = [x.iloc[0] for x in (settled - span, written - span) if x.nunique() == 1]
    if named and (named in starts or not starts or len(terms) == 1):
        day = named
    elif starts:
        day = stated if stated and stated in starts else starts[0]
    else:
        return quotes
    return quotes.assign(date=day)


def _day_in_name(file_name: str) -> pd.Timestamp | None:
    found = re.search(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?!\d)", file_name)
    day = pd.to_datetime("".join(found.groups()) if found else "", format="%Y%m%d", errors="coerce")
    return None if pd.isna(day) else day


def _start_in_trading_years(
    expiry: pd.Series, years: pd.Series, named: pd.Timestamp | None
) -> pd.Timestamp | None:
    """The quotes' day, if the maturities are counts of sessions from it and not of days."""
    for sessions in sessions_in(years):
        # The nearest expiry decides: a vendor may know too few holidays to count to far ones.
        starts = sessions_before(expiry, sessions)
        day = starts.iloc[years.argmin()]
        if day == named or (starts == day).sum() > 1:
            return day
    return None
