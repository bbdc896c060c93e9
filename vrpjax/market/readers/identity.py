"""Which contract each row quotes, from its columns and from its symbol."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...numerics.checks import warn
from .dates import readings, without_clock
from .distinct import by_distinct
from .numbers import numbers, positive_numbers
from .symbols import SECIDS, contracts, roots, underlyings
from .table import Table

_KINDS = {
    **dict.fromkeys(("c", "call", "calls", "ce"), "call"),
    **dict.fromkeys(("p", "put", "puts", "pe"), "put"),
}
_IS_AMERICAN = {"a": 1.0, "american": 1.0, "e": 0.0, "european": 0.0}
_NO_SYMBOL = "which is not an option symbol like SPX230818C04400000"


def read_symbols(table: Table, column: str, *, required: bool) -> pd.DataFrame:
    symbols = contracts(table.cells[column])
    if required:
        table.refuse(column, symbols["expiry"].isna(), _NO_SYMBOL)
    return symbols


def ordered_by_symbols(table: Table, symbols: pd.DataFrame) -> Table:
    """With the order of day and month that alone makes the expiries those of the symbols."""
    if "expiry" not in table or table.spelling.date_order:
        return table
    pairs = pd.DataFrame({"text": table.cells["expiry"], "day": symbols["expiry"]}).dropna()
    pairs = pairs.drop_duplicates("text", ignore_index=True)
    agrees = readings(without_clock(pairs["text"])).eq(pairs["day"], axis=0).all()
    if agrees.sum() != 1 or agrees["ymd"]:
        return table
    return replace(table, spelling=table.spelling._replace(date_order=agrees.idxmax()))


def kinds(table: Table) -> pd.Series:
    kind = _looked_up(table.cells["kind"], _KINDS)
    table.refuse("kind", kind.isna(), "but must be call or put, or C or P")
    return kind


def strikes(table: Table, symbols: pd.DataFrame | None) -> pd.Series:
    if symbols is None:
        return positive_numbers(table, "strike")
    in_symbols = symbols["strike"]
    if "strike" not in table.cells:
        return in_symbols
    strike = positive_numbers(table, "strike")
    if np.allclose(strike, 1000 * in_symbols):
        warn(f"{table.name}: by the symbols, {table.label('strike')} is in thousandths")
        return in_symbols
    # A symbol that is not padded to eight digits may or may not be in thousandths.
    is_same = np.isclose(strike, in_symbols) | np.isclose(1000 * strike, in_symbols)
    compare(table, "strike", in_symbols.notna() & ~is_same)
    return strike


def compare(table: Table, column: str, differs: pd.Series, used: str = "column") -> None:
    if differs.any():
        warn(
            f"{table.name}: {table.label(column)} and the option's symbol disagree on "
            f"{differs.sum()} line(s), from line {differs.idxmax()}; the {used} is used"
        )


def names_and_flags(table: Table, symbols: pd.DataFrame | None) -> pd.DataFrame:
    """Those of `underlying, root, in_the_morning, is_american` that the table gives."""
    cells, found = table.cells, pd.DataFrame(index=table.cells.index)
    # A symbol or a root may stand for the underlying, and a ticker for the root.
    tickers = {n: roots(cells[n]) for n in ("underlying", "symbol", "root") if n in table}
    own = [tickers[name] for name in ("root", "symbol") if name in tickers]
    if own := own if symbols is None else [symbols["root"], *own]:
        found["root"] = _first_given(own)
    elif "underlying" in tickers:
        weekly = tickers["underlying"]
        found["root"] = weekly.where(weekly.str.endswith("W") | ("SPXW" in weekly.unique()))
    if (underlying := _underlying(table, tickers, found.get("root"))) is not None:
        found["underlying"] = underlying
    if "settlement" in table:
        found["in_the_morning"] = _looked_up(cells["settlement"], {"am": 1.0, "pm": 0.0})
    elif "am_settlement" in table:
        found["in_the_morning"] = numbers(table, "am_settlement")
    if "style" in table:
        found["is_american"] = _looked_up(cells["style"], _IS_AMERICAN)
    return found


def _underlying(
    table: Table, tickers: dict[str, pd.Series], root: pd.Series | None
) -> pd.Series | None:
    if "underlying" in tickers:
        names = underlyings(tickers["underlying"])
        is_price = table.cells["underlying"].str.fullmatch(r"\d+[.,]\d+")
        is_price &= ~names.isin(SECIDS.values())
        table.refuse("underlying", is_price, "but must be a name; for a price, use --map spot=...")
        return names
    if "secid" in table:
        names = underlyings(table.cells["secid"])
        if table.layout.shape == "optionmetrics" or names.isin(SECIDS.values()).all():
            return names
    if root is None:
        return None
    is_ticker = "symbol" in tickers and not tickers["symbol"].str.contains(r"\d{3}").any()
    names = underlyings(_first_given([tickers["symbol"], root]) if is_ticker else root)
    return names if names.notna().any() else None


def _first_given(columns: list[pd.Series]) -> pd.Series:
    first = columns[0]
    for column in columns[1:]:
        first = first.mask(first.isna() | (first == ""), column)
    return first.where(first != "")


def _looked_up(text: pd.Series, meanings: dict[str, str] | dict[str, float]) -> pd.Series:
    return by_distinct(text, lambda words: words.str.lower().map(meanings))
