"""Option quotes in tables of the user's own making: a row for each quote, or for each strike."""

from dataclasses import replace

import pandas as pd

from .dates import dates, is_date, moments
from .numbers import numbers, positive_numbers
from .spans import spans
from .symbols import contracts, roots, underlyings
from .table import Table

_KINDS = {"c": "call", "call": "call", "calls": "call", "p": "put", "put": "put", "puts": "put"}
_LARGEST_MEDIAN_VOL = 5.0
_LARGEST_RATE = 0.5
MOST_DAYS = 20_000  # a spreadsheet's dates, and those such as 20240328, are larger


def read_long(table: Table) -> pd.DataFrame:
    quotes = _terms(table).assign(strike=positive_numbers(table, "strike"))
    quotes["kind"] = kinds(table, "kind")
    for bid, ask in (("bid", "ask"), ("price", "price"), ("bid_vol", "ask_vol"), ("vol", "vol")):
        if bid in table.cells and ask in table:
            break
        if bid == "bid" and (bid in table) != (ask in table):
            raise ValueError(f"{table.name} has only one of bid and ask; it needs both")
    else:
        raise ValueError(f"{table.name} has no prices: it needs columns bid and ask, or price")
    if "vol" not in bid:
        return quotes.assign(bid=numbers(table, bid), ask=numbers(table, ask))
    if "forward" not in table:
        raise ValueError(
            f"{table.name} gives vols in place of prices, so it needs a forward column"
        )
    require_decimal_vols(table, ask, numbers(table, ask))
    return quotes.assign(bid_vol=numbers(table, bid), ask_vol=numbers(table, ask))


def read_wide(table: Table) -> pd.DataFrame:
    return both_kinds(table, _terms(table))


def both_kinds(table: Table, terms: pd.DataFrame) -> pd.DataFrame:
    strike = positive_numbers(table, "strike")
    return pd.concat(
        terms.assign(
            strike=strike,
            kind=kind,
            bid=numbers(table, f"{kind}_bid"),
            ask=numbers(table, f"{kind}_ask"),
        )
        for kind in ("call", "put")
    )


def kinds(table: Table, column: str) -> pd.Series:
    kind = table.cells[column].str.lower().map(_KINDS)
    table.refuse(column, kind.isna(), "but must be call or put, or C or P")
    return kind


def require_decimal_vols(table: Table, column: str, vols: pd.Series) -> None:
    if vols.median() > _LARGEST_MEDIAN_VOL:
        large = vols > _LARGEST_MEDIAN_VOL
        table.refuse(column, large, "but this layout holds vols as decimals, such as 0.85")


def require_rate(rate: float) -> None:
    if not abs(rate) <= _LARGEST_RATE:
        raise ValueError(f"the rate must be a decimal, like 0.05, not {rate}")


def _terms(table: Table) -> pd.DataFrame:
    """Everything but the strike, the kind and the prices."""
    if "expiry" not in table and "maturity" in table and is_date(table.cells["maturity"].iloc[0]):
        cells = table.cells.drop(columns="expiry", errors="ignore")
        table = replace(table, cells=cells.rename(columns={"maturity": "expiry"}))
    terms = _names(table)
    if dated := [name for name in ("date", "expiry") if name in table]:
        terms = terms.assign(**dict(zip(dated, dates(table, *dated), strict=True)))
    clocks = [table.cells[name] for name in ("date", "time") if name in table]
    if "date" in table and any(text.str.contains(":", regex=False).any() for text in clocks):
        moment = moments(table, "date", terms["date"])
        # Midnight, in any zone, is how a program writes a day with no time.
        is_timed = ~table.cells["date"].str.contains(" 00:00|T00:00") | ("time" in table)
        terms["quoted_at"] = moment.where(is_timed & (moment != moment.dt.normalize()))
        terms["date"] = terms["quoted_at"].dt.normalize().fillna(terms["date"])
    if "symbol" in table and not any(name in table for name in ("expiry", "maturity", "days")):
        terms["expiry"] = contracts(table, "symbol")["expiry"]
    if "maturity" in table:
        terms["maturity"] = spans(table, "maturity")
        table.refuse("maturity", terms["maturity"] > 30, "but must be in years; or call it days")
    elif "days" in table and dated != ["date", "expiry"]:
        terms["maturity"] = spans(table, "days") / 365
        is_far = terms["maturity"] > MOST_DAYS / 365
        table.refuse("days", is_far, "but must be a count of days; if it is a date, call it expiry")
    for name in ("forward", "discount", "spot", "rate", "dividend"):
        if name in table:
            terms[name] = values = numbers(table, name)
            if name in ("rate", "dividend"):
                table.refuse(name, abs(values) > _LARGEST_RATE, "but must be a decimal, like 0.05")
            else:
                table.refuse(name, values < 0, "but must be positive")
    return terms


def _names(table: Table) -> pd.DataFrame:
    cells, names = table.cells, pd.DataFrame(index=table.cells.index)
    if column := next((name for name in ("root", "symbol") if name in table), None):
        names["root"] = roots(cells[column])
        names["underlying"] = underlyings(names["root"])
    if "underlying" in table:
        is_price = cells["underlying"].str.fullmatch(r"\d+[.,]\d+")
        table.refuse("underlying", is_price, "but must be a name; call its price spot")
        names["underlying"] = underlyings(cells["underlying"])
        if column is None:
            weekly = cells["underlying"].str.upper()
            names["root"] = weekly.where(weekly.str.endswith("W") | ("SPXW" in weekly.unique()))
    if "settlement" in table:
        names["in_the_morning"] = cells["settlement"].str.lower().map({"am": 1.0, "pm": 0.0})
    return names
