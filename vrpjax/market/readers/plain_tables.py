"""Option quotes with a row for each quote, or for each strike, under any of the usual names."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .dates import dates, is_date, moments
from .identity import compare, kinds, names_and_flags, ordered_by_symbols, read_symbols, strikes
from .numbers import MISSING_CODES, numbers
from .spans import spans
from .stated import LARGEST_RATE, MOST_DAYS
from .table import Table

_LARGEST_MEDIAN_VOL = 5.0
_QUOTED_AS = (("bid", "ask"), ("price", "price"), ("bid_vol", "ask_vol"), ("vol", "vol"))


def read_long(table: Table) -> pd.DataFrame:
    symbols = _symbols(table, are_needed=not {"strike", "kind"} <= {*table.cells})
    quotes = _terms(table, symbols)
    if symbols is not None and "kind" not in table.cells:
        quotes["kind"] = symbols["kind"]
    else:
        quotes["kind"] = kinds(table)
        if symbols is not None:
            compare(table, "kind", symbols["kind"].notna() & (symbols["kind"] != quotes["kind"]))
    bid, ask = _price_columns(table)
    if "vol" not in bid:
        return quotes.assign(bid=numbers(table, bid), ask=numbers(table, ask))
    if "forward" not in table:
        raise table.lacking("gives vols in place of prices, so needs a forward column", "forward")
    require_decimal_vols(table, ask, numbers(table, ask))
    return quotes.assign(bid_vol=numbers(table, bid), ask_vol=numbers(table, ask))


def read_wide(table: Table) -> pd.DataFrame:
    return both_kinds(table, _terms(table, _symbols(table, are_needed=False)))


def read_mirrored(table: Table) -> pd.DataFrame:
    """Only their place says which columns are the calls', so their prices must bear it out."""
    quotes = read_wide(table)
    calls, puts = (quotes[quotes["kind"] == kind] for kind in ("call", "put"))
    # At high strikes it is the put that is dearer.
    is_dearer = np.sign(calls["ask"].to_numpy() - puts["ask"].to_numpy())
    low, high = (calls["strike"][is_dearer == sign].median() for sign in (1, -1))
    if low > high:
        sides = ("call_bid", "call_ask", "put_bid", "put_ask")
        raise table.lacking("seems to have its puts on the left, not its calls", *sides)
    return quotes


def both_kinds(table: Table, terms: pd.DataFrame) -> pd.DataFrame:
    def side(kind: str, name: str) -> pd.Series:
        return numbers(table, kind if kind in table.cells else f"{kind}_{name}")

    return pd.concat(
        terms.assign(kind=kind, bid=side(kind, "bid"), ask=side(kind, "ask"))
        for kind in ("call", "put")
    )


def require_decimal_vols(table: Table, column: str, vols: pd.Series) -> None:
    if vols.median() > _LARGEST_MEDIAN_VOL:
        large = vols > _LARGEST_MEDIAN_VOL
        table.refuse(column, large, "but this layout holds vols as decimals, such as 0.85")


def _price_columns(table: Table) -> tuple[str, str]:
    chosen = {table.layout.ours(key) for key in table.header.mapped}
    for bid, ask in sorted(_QUOTED_AS, key=lambda pair: chosen.isdisjoint(pair)):
        if bid in table.cells and ask in table:
            return bid, ask
        if bid == "bid" and (bid in table) != (ask in table):
            lacking = ask if bid in table else bid
            raise table.lacking("has only one of bid and ask; it needs both", lacking)
    raise table.lacking("has no prices: it needs columns bid and ask, or price", "bid", "ask")


def _symbols(table: Table, are_needed: bool) -> pd.DataFrame | None:
    has_no_term = not any(name in table for name in ("expiry", "maturity", "days"))
    if "contract" in table.cells:
        return read_symbols(table, "contract", required=are_needed or has_no_term)
    return read_symbols(table, "symbol", required=True) if are_needed else None


def _terms(table: Table, symbols: pd.DataFrame | None) -> pd.DataFrame:
    """Everything but the kind and the prices."""
    if "expiry" not in table and "maturity" in table and is_date(table.cells["maturity"].iloc[0]):
        cells = table.cells.drop(columns="expiry", errors="ignore")
        labels = {**table.labels, "expiry": table.label("maturity")}
        table = replace(table, cells=cells.rename(columns={"maturity": "expiry"}), labels=labels)
    table = table if symbols is None else ordered_by_symbols(table, symbols)
    terms = names_and_flags(table, symbols).assign(strike=strikes(table, symbols))
    terms = terms.assign(**_days_and_times(table, symbols))
    if "maturity" in table:
        terms["maturity"] = spans(table, "maturity")
        table.refuse("maturity", terms["maturity"] > 30, "but must be in years; or call it days")
    elif "days" in table and not ("date" in table and "expiry" in table):
        terms["maturity"] = spans(table, "days") / 365
        is_far = terms["maturity"] > MOST_DAYS / 365
        table.refuse("days", is_far, "but must be a count of days; if it is a date, call it expiry")
    for name in ("forward", "discount", "spot", "rate", "dividend"):
        if name in table:
            values = numbers(table, name)
            terms[name] = values = values.mask(values.isin(MISSING_CODES))
            if name in ("rate", "dividend"):
                table.refuse(name, abs(values) > LARGEST_RATE, "but must be a decimal, like 0.05")
            else:
                table.refuse(name, values < 0, "but must be positive")
    return terms


def _expiries(table: Table, written: pd.Series, in_symbols: pd.Series) -> pd.Series:
    gap = (in_symbols - written).dt.days
    if not gap.any():
        return written
    # Until 2015 one may give the Saturday, and the other the day of settlement.
    gap = gap.mask(
        ((written.dt.day_of_week == 5) | (in_symbols.dt.day_of_week == 5)) & (abs(gap) <= 2)
    )
    # Some vendors give the last day of trading, which is the eve of a settlement at the open.
    compare(table, "expiry", gap == 1, used="symbol")
    compare(table, "expiry", (abs(gap) > 0) & (gap != 1))
    return written.mask(gap == 1, in_symbols)


def _days_and_times(table: Table, symbols: pd.DataFrame | None) -> dict[str, pd.Series]:
    dated = [name for name in ("date", "expiry") if name in table]
    found = dict(zip(dated, dates(table, *dated), strict=True)) if dated else {}
    clocks = [table.cells[name] for name in ("date", "time") if name in table]
    if "date" in table and any(text.str.contains(":", regex=False).any() for text in clocks):
        moment = moments(table, "date", found["date"])
        # Midnight, in any zone, is how a program writes a day with no time.
        is_midnight = table.cells["date"].str.contains(" 00:00|T00:00")
        is_timed = ~is_midnight | ("time" in table) if is_midnight.mean() > 0.5 else True
        found["quoted_at"] = moment.where(is_timed & (moment != moment.dt.normalize()))
        found["date"] = found["quoted_at"].dt.normalize().fillna(found["date"])
    if symbols is not None and "expiry" in found:
        found["expiry"] = _expiries(table, found["expiry"], symbols["expiry"])
    elif symbols is not None:
        found["expiry"] = symbols["expiry"]
    return found
