"""A file's cells as text, under the column names of the layout that it is in."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd

from .layouts import Layout

DateOrder = Literal["mdy", "dmy", "ymd"]
DecimalMark = Literal[".", ","]


class Spelling(NamedTuple):
    """What the user says of a file, where its cells could be read in two ways."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    layout: Layout
    cells: pd.DataFrame
    """Trimmed text, indexed by line number."""
    spelling: Spelling
    title: str = ""
    """Whatever stands above the header."""
    delimiter: str = ","
    in_utc: bool = False

    def __contains__(self, column: str) -> bool:
        return column in self.cells and bool((self.cells[column] != "").any())

    def refuse(self, column: str, bad: pd.Series, complaint: str) -> None:
        """Raise for the first line that is `bad`, if any."""
        if bad.any():
            line, value = next(iter(self.cells.loc[bad, column].items()))
            raise ValueError(f"{self.name}, line {line}: {column} is {value[:60]!r}, {complaint}")


def flag(name: str) -> str:
    """How to give an option, on the command line and in Python."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"
