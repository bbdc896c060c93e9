"""Numbers and dates from a table's text. What is ambiguous or malformed is refused by line."""

import numpy as np
import pandas as pd

from .table import Table

_MISSING = ("", "na", "nan", "n/a", "#n/a", "null", "none", "-")
_CLOCK = r"[ T]\d{1,2}:\d\d.*$"
_UNAMBIGUOUS_DATES = (
    "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d %B %Y",
    "%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%a %b %d %Y", "%d.%m.%Y",
)  # fmt: skip


def numbers(table: Table, column: str, *, required: bool = False) -> pd.Series:
    """A column as floats, NaN where it is empty or NA."""
    text = table.cells[column].str.replace("\N{MINUS SIGN}", "-")
    missing = text.str.lower().isin(_MISSING)
    if _has_decimal_commas(table, text):
        table.refuse(column, text.str.contains(".", regex=False), "but others have decimal commas")
        text = text.str.replace(",", ".")
    valid = text.str.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
    table.refuse(column, ~valid & (~missing | required), "which is not a number")
    return text.where(valid, "nan").astype(np.float64)


def positive_numbers(table: Table, column: str) -> pd.Series:
    values = numbers(table, column, required=True)
    table.refuse(column, values <= 0, "but must be positive")
    return values


def _has_decimal_commas(table: Table, text: pd.Series) -> bool:
    with_comma = text[text.str.contains(",")]
    if with_comma.empty:
        return False
    could_be_thousands = with_comma.str.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?").all()
    if could_be_thousands and table.delimiter != ";":
        table.refuse(str(text.name), text.str.contains(","), "with an ambiguous comma; remove it")
    return True


def dates(table: Table, *columns: str) -> list[pd.Series]:
    """Columns of dates. They are read together, since one may settle the other's day order."""
    texts = [table.cells[name].str.replace(_CLOCK, "", regex=True) for name in columns]
    spellings = pd.concat(texts, ignore_index=True).drop_duplicates()
    compact = spellings.str.replace(r"^(\d{4})(\d\d)(\d\d)(\.0+)?$", r"\1-\2-\3", regex=True)
    plain = _parse(compact, *_UNAMBIGUOUS_DATES)
    month_first = plain.fillna(_parse(spellings, "%m/%d/%y", "%m/%d/%Y", "%m-%d-%Y"))
    day_first = plain.fillna(_parse(spellings, "%d/%m/%y", "%d/%m/%Y", "%d-%m-%Y"))
    best = day_first if day_first.count() > month_first.count() else month_first

    def refuse(bad: pd.Series, complaint: str) -> None:
        for name, text in zip(columns, texts, strict=True):
            table.refuse(name, text.isin(spellings[bad]), f"{complaint}; write it as YYYY-MM-DD")

    refuse(best.isna(), "which is not a date")
    if day_first.count() == month_first.count():
        refuse(day_first != month_first, "where the day and the month could be either way round")
    lookup = pd.Series(best.to_numpy(), index=spellings)
    return [text.map(lookup) for text in texts]


def _parse(text: pd.Series, *formats: str) -> pd.Series:
    parsed = pd.Series(pd.NaT, index=text.index, dtype="datetime64[us]")
    for spelling in formats:
        attempt = pd.to_datetime(text, format=spelling, errors="coerce")
        parsed = parsed.fillna(attempt.where(attempt.dt.year.between(1900, 2200)))
    return parsed
