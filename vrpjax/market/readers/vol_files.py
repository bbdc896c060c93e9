"""The vol layout, which gives each expiry twice, as a date and as `Texp`, and no quote date."""

import re
from pathlib import PurePath

import pandas as pd

from ...numerics.checks import warn
from ..exchange import sessions_before, true_expiries
from .dates import dates
from .numbers import numbers, positive_numbers
from .plain_tables import require_decimal_vols
from .spans import spans
from .table import Table

_SESSIONS_A_YEAR = (250, 252)
_ROUNDING = 0.02  # of a day: a Texp with four decimals is that near to a whole count
_LARGEST_GAP = 1.5  # days; the hours of quote and settlement, and 365 for 365.25, explain less


def read_vols(table: Table, stated: pd.Timestamp | None) -> pd.DataFrame:
    (expiry,) = dates(table, "expiry")
    maturity = spans(table, "texp")
    table.refuse("texp", maturity > 30, "but must be in years")
    quotes = pd.DataFrame(
        {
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
    return _dated(table, quotes, _day_in_name(PurePath(table.name).name), stated)


def _dated(
    table: Table, quotes: pd.DataFrame, named: pd.Timestamp | None, stated: pd.Timestamp | None
) -> pd.DataFrame:
    """`named` is the day in the file's name, and `stated` the user's."""
    terms = quotes.drop_duplicates("expiry")
    written, years = terms["expiry"], terms["maturity"].clip(0, 30)
    if (written.dt.day_of_week == 5).any():  # spares other files the calendar's slow import
        quotes = quotes.assign(expiry=true_expiries(quotes["expiry"]))
    settled = quotes["expiry"].loc[terms.index]

    if day := _start_in_trading_years(settled, years, named or stated):
        warn(
            f"{table.name}: Texp counts trading days from {day:%Y-%m-%d}. Maturities are put in "
            "calendar years, and vols scaled to keep each total variance"
        )
        return _in_calendar_years(quotes.assign(date=day))

    span = pd.to_timedelta((years * 365.25).round(), "D")
    starts = [x.iloc[0] for x in (settled - span, written - span) if x.nunique() == 1]
    if named and (named in starts or not starts or len(terms) == 1):
        day = named
    elif starts:
        day = stated if stated and stated in starts else starts[0]
    else:
        return quotes
    gap = (years * 365.25 - (settled - day).dt.days).abs().max()
    if gap > _LARGEST_GAP + years.max() / 4:
        warn(
            f"{table.name}: Texp and Expiry disagree by up to {gap:.1f} days, counting from "
            f"{day:%Y-%m-%d}; Texp is used"
        )
    return quotes.assign(date=day)


def _day_in_name(file_name: str) -> pd.Timestamp | None:
    found = re.search(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?!\d)", file_name)
    day = pd.to_datetime("".join(found.groups()) if found else "", format="%Y%m%d", errors="coerce")
    return None if pd.isna(day) else day


def _start_in_trading_years(
    expiry: pd.Series, years: pd.Series, named: pd.Timestamp | None
) -> pd.Timestamp | None:
    """The quotes' day, if the maturities are counts of sessions from it and not of days."""
    if _is_whole(years * 365) or _is_whole(years * 365.25):
        return None
    for sessions in (years * count for count in _SESSIONS_A_YEAR):
        if _is_whole(sessions):
            # The nearest expiry decides: a vendor may know too few holidays to count to far ones.
            starts = sessions_before(expiry, sessions.round())
            day = starts.iloc[years.argmin()]
            if day == named or (starts == day).sum() > 1:
                return day
    return None


def _is_whole(days: pd.Series) -> bool:
    return bool(((days - days.round()).abs() < _ROUNDING).all())


def _in_calendar_years(quotes: pd.DataFrame) -> pd.DataFrame:
    maturity = (quotes["expiry"] - quotes["date"]).dt.days / 365
    scale = (quotes["maturity"] / maturity).where(maturity > 0, 1.0) ** 0.5
    vols = {side: scale * quotes[side] for side in ("bid_vol", "ask_vol")}
    return quotes.assign(maturity=maturity, **vols)
