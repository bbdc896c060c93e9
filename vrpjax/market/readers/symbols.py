"""What tickers and option symbols, such as SPXW230818C04400000, say about a contract."""

import pandas as pd

from .table import Table

_SYMBOL = r"^(?:[.^]|O:)?([A-Z]+\d?) *(\d{6})([CP])\d+(?:\.\d+)?$"
_UNDERLYINGS = {
    "SPXW": "SPX", "SPXPM": "SPX", "SPXQ": "SPX", "GSPC": "SPX", "VIXW": "VIX", "NDXP": "NDX",
    "RUTW": "RUT",
}  # fmt: skip


def underlyings(tickers: pd.Series) -> pd.Series:
    """NaN where blank."""
    codes, distinct = pd.factorize(tickers.fillna(""))
    names = pd.Series(distinct).str.normalize("NFKC").str.upper().str.strip().str.lstrip("^$")
    names = names.replace(_UNDERLYINGS).where(names != "")
    return pd.Series(names.array.take(codes), tickers.index)


def roots(symbols: pd.Series) -> pd.Series:
    """The root of each option symbol. Any other text is kept whole."""
    return symbols.str.upper().str.replace(_SYMBOL, r"\1", regex=True)


def contracts(table: Table, column: str) -> pd.DataFrame:
    symbols = table.cells[column].str.upper()
    day = symbols.str.replace(_SYMBOL, r"20\2", regex=True)
    expiry = pd.to_datetime(day, format="%Y%m%d", errors="coerce").astype("datetime64[us]")
    table.refuse(column, expiry.isna(), "which is not an option symbol like SPX230818C04400000")
    kind = symbols.str.replace(_SYMBOL, r"\3", regex=True).map({"C": "call", "P": "put"})
    root = roots(symbols)
    return pd.DataFrame(
        {"underlying": underlyings(root), "root": root, "expiry": expiry, "kind": kind}
    )
