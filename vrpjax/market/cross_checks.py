"""Where a file says twice when its options expire, or when they were quoted."""

import pandas as pd

from ..numerics.checks import warn
from .exchange import sessions_between, sessions_in, true_expiries
from .readers.downloads import latest_trade
from .readers.spans import legible_spans
from .readers.table import Table, flag

_LARGEST_GAP = 1.5  # days; the hours of quote and settlement explain less
_HOLIDAYS_A_YEAR = 12  # a vendor may know too few of them to count to far expiries


def cross_checked(table: Table, quotes: pd.DataFrame) -> pd.DataFrame:
    """One table's quotes, with maturities in trading years put in calendar years."""
    if (latest := latest_trade(table)) and latest > quotes["date"].max():
        warn(
            f"{table.name} has a trade of {latest:%Y-%m-%d}, after the day of its quotes, "
            f"{quotes['date'].max():%Y-%m-%d}; see {flag('date')}"
        )
    if quotes["maturity"].notna().any():
        return _with_calendar_maturities(table, quotes)
    for column, days in (("days", 1), ("years_left", 365)):
        if column in table:
            said = legible_spans(table, column).reindex(quotes.index) * days
            _compare(table, column, _terms(quotes.assign(maturity=said / 365)), "expiry")
    return quotes


def _with_calendar_maturities(table: Table, quotes: pd.DataFrame) -> pd.DataFrame:
    column = "maturity" if "maturity" in table else "days"
    if (terms := _terms(quotes)).empty or not _counts_sessions(terms):
        _compare(table, column, terms, column)
        return quotes
    warn(
        f"{table.name}: {table.label(column)} counts trading days from "
        f"{terms['date'].min():%Y-%m-%d}. Maturities are put in calendar years, and vols scaled "
        "to keep each total variance"
    )
    maturity = (true_expiries(quotes["expiry"]) - quotes["date"]).dt.days / 365
    scale = (quotes["maturity"] / maturity).where(maturity > 0, 1.0) ** 0.5
    vols = {side: scale * quotes[side] for side in ("bid_vol", "ask_vol")}
    return quotes.assign(maturity=maturity, **vols)


def _terms(quotes: pd.DataFrame) -> pd.DataFrame:
    """Each distinct statement, with the `gap` in days between its two parts."""
    terms = quotes[["date", "expiry", "maturity"]].dropna().drop_duplicates(ignore_index=True)
    return terms.assign(
        gap=abs(365 * terms["maturity"] - (terms["expiry"] - terms["date"]).dt.days)
    )


def _counts_sessions(terms: pd.DataFrame) -> bool:
    if len(terms) == 1 and terms["gap"].max() < _LARGEST_GAP / 2:
        return False  # it may be a coincidence, and is too near to matter
    for counts in sessions_in(terms["maturity"]):
        sessions = sessions_between(terms["date"], true_expiries(terms["expiry"]))
        if (abs(counts - sessions) <= _HOLIDAYS_A_YEAR * terms["maturity"].clip(0)).all():
            return True
    return False


def _compare(table: Table, column: str, terms: pd.DataFrame, used: str) -> None:
    terms = terms[terms["expiry"] >= terms["date"]]
    # A year may be of 365.25 days, and an expiry dated on the Saturday after it.
    slack = _LARGEST_GAP + terms["maturity"] / 4 + (terms["expiry"].dt.day_of_week == 5)
    if len(off := terms[terms["gap"] > slack]):
        worst = off.sort_values("gap").iloc[-1]
        warn(
            f"{table.name}: {table.label(column)} and {table.label('expiry')} disagree by up to "
            f"{worst['gap']:.1f} days, counting from {worst['date']:%Y-%m-%d}; "
            f"{table.label(used)} is used"
        )
