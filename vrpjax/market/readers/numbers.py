"""Numbers from a table's text. What is ambiguous or malformed is refused by line."""

import numpy as np
import pandas as pd

from .table import Table, flag

MISSING_CODES = (-99.99, -999)

_MISSING = ("", "na", "nan", "n/a", "#n/a", "null", "none", "-", "--", ".")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+"
_PLAIN = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE]([-+]?[0-9]{1,2}|[-+]0[0-9]{2}|-[0-9]{3}))?"
_PLAINLY_DECIMAL = r"[-+]?\d*\.(\d\d?|\d{4,})"
_TOO_LARGE = 1e100


def numbers(table: Table, column: str, *, required: bool = False) -> pd.Series:
    """A column as floats, NaN where it is empty or NA, or throughout if there is no such column."""
    if column not in table.cells:
        return pd.Series(np.nan, index=table.cells.index)
    codes, distinct = pd.factorize(table.cells[column])

    def by_line(values: pd.Series) -> pd.Series:
        return pd.Series(values.to_numpy()[codes], index=table.cells.index)

    text = pd.Series(distinct)
    missing = text.str.lower().isin(_MISSING)
    if not (required and missing.any()) and _are_simple(table, text[~missing]):
        return by_line(text.mask(missing, "nan").astype(np.float64))
    text = _bare(text)
    missing = text.str.lower().isin(_MISSING)
    mark = _decimal_mark(table, column, text[~missing])
    other = "," if mark == "." else "."
    grouped = text.str.fullmatch(rf"{_GROUPED.format(mark=other)}(\{mark}\d*)?")
    stray = text.str.contains(other, regex=False) & ~grouped & ~missing
    text = text.where(~grouped, text.str.replace(other, "")).str.replace(mark, ".")
    valid = text.str.fullmatch(_PLAIN)
    table.refuse(column, by_line(stray), f"but the decimal mark of this file is {mark!r}")
    table.refuse(column, by_line(~valid & (~missing | required)), "which is not a number")
    values = by_line(text.where(valid, "nan").astype(np.float64))
    table.refuse(column, abs(values) >= _TOO_LARGE, "which is too large a number")
    return values


def positive_numbers(table: Table, column: str) -> pd.Series:
    values = numbers(table, column, required=True)
    table.refuse(column, values <= 0, "but must be positive")
    return values


def _are_simple(table: Table, text: pd.Series) -> bool:
    """The usual column, settled at a glance: digits, and points that can only mark decimals."""
    if table.spelling.decimal == "," or table.header.delimiter != ",":
        return False
    is_clear = (
        not text.str.contains(".", regex=False).any() or text.str.fullmatch(_PLAINLY_DECIMAL).any()
    )
    return bool(is_clear and text.str.fullmatch(r"-?[0-9]{1,20}(\.[0-9]{1,30})?").all())


def _bare(text: pd.Series) -> pd.Series:
    """Without a currency sign, or blanks between the thousands."""
    text = text.str.replace("\N{MINUS SIGN}", "-")
    text = text.str.replace("^[$€£] ?|[ \xa0]?[$€£]$|^'", "", regex=True)
    gap = "[ '\xa0\u202f\u2019]"
    spaced = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({gap}\d{{3}})+([.,]\d*)?")
    return text.where(~spaced, text.str.replace(gap, "", regex=True))


def _decimal_mark(table: Table, column: str, text: pd.Series) -> str:
    """The mark that the file's numbers show, since 1,234 and 1.234 alone could be either."""
    if table.spelling.decimal:
        return table.spelling.decimal
    doubtful = {mark: text.str.fullmatch(_GROUPED.format(mark=mark)).any() for mark in ".,"}
    own = _marks_shown(text)
    if not any(doubtful.values()) or (own and table.header.delimiter == ","):
        return own or "."
    everything = pd.concat([_bare(cells.drop_duplicates()) for _, cells in table.cells.items()])
    if mark := own or _marks_shown(everything):
        return mark
    mark = "," if doubtful[","] else "."
    if mark == "," or table.header.delimiter == ";":
        table.refuse(
            column,
            table.cells[column].str.contains(mark, regex=False),
            f"where {mark!r} could mark decimals or thousands; say which with {flag('decimal')}",
        )
    return "."


def _marks_shown(text: pd.Series) -> str | None:
    """The commoner mark, among numbers in which it cannot be grouping thousands."""
    counts = {}
    for mark, other in (".,", ",."):
        ends_in_it = text.str.fullmatch(rf"[-+]?[\d\{other}]*\{mark}\d+([eE][-+]?\d+)?")
        counts[mark] = (ends_in_it & ~text.str.fullmatch(_GROUPED.format(mark=mark))).sum()
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None
