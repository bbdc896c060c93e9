"""A file's cells as text, under the column names of the layout that it is in."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from .layout import ColumnMap, Header, Layout, column_names

DateOrder = Literal["mdy", "dmy", "ymd"]
DecimalMark = Literal[".", ","]
Columns = Mapping[str, str]

_LONGEST_LISTING = 250  # characters


class Spelling(NamedTuple):
    """What the user says of a file, where its header or cells could be read in two ways."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    columns: ColumnMap = ()


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    layout: Layout
    header: Header
    cells: pd.DataFrame
    """Trimmed text, indexed by line number."""
    spelling: Spelling
    title: str = ""
    """Whatever stands above the header."""
    remarks: Sequence[str] = ()
    """Lines of prose among the rows, or under them."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """The file's name for each of our columns."""

    def __contains__(self, column: str) -> bool:
        return column in self.cells and bool((self.cells[column] != "").any())

    def label(self, column: str) -> str:
        label = self.labels.get(column, column)
        return column if label == "unnamed" else label[:60]

    def refuse(self, column: str, bad: pd.Series, complaint: str) -> None:
        """Raise for the first line that is `bad`, if any."""
        if bad.any():
            line, value = next(iter(self.cells.loc[bad, column].items()))
            raise ValueError(
                f"{self.name}, line {line}: {self.label(column)} is {value[:60]!r}, {complaint}"
            )

    def lacking(self, complaint: str, *columns: str) -> ValueError:
        return ValueError(f"{self.name} {complaint}. {how_to_map(self.header, columns)}")


def column_map(columns: Columns | None) -> ColumnMap:
    if columns is not None and not isinstance(columns, Mapping):
        raise TypeError(
            "columns must map our names to the file's, as in {'strike': 'Basis'}; it cannot be "
            f"a {type(columns).__name__}"
        )
    return [(column_names([ours])[0], str(theirs)) for ours, theirs in (columns or {}).items()]


def flag(name: str) -> str:
    """How to give an option, on the command line and in Python."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def how_to_map(header: Header, missing: Iterable[str]) -> str:
    flags = " ".join(f"--map {name}=COLUMN" for name in missing)
    return f"Its columns are {list_columns(header)}. To use them, give {flags} (columns= in Python)"


def list_columns(header: Header) -> str:
    listing = ", ".join(" ".join(cell.split()) for cell in header.cells if cell.strip())
    return listing if len(listing) < _LONGEST_LISTING else f"{listing[:_LONGEST_LISTING]}..."
