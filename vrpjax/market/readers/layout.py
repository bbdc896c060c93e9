"""What a layout is, and how its columns are found in a header."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

from .symbols import is_contract

Contents = Literal["option quotes", "futures prices", "a time series"]
Shape = Literal[
    "long", "wide", "mirrored", "vols", "datashop", "cboe", "cboe_json", "optionmetrics",
    "yfinance", "barchart", "futures", "ranks", "series", "french", "zhou",
]  # fmt: skip
ColumnMap = Sequence[tuple[str, str]]
"""Pairs of our name for a column and the file's. One of ours may serve for several files."""

_HOLDS: Mapping[Shape, Contents] = {
    **dict.fromkeys(("futures", "ranks"), "futures prices"),
    **dict.fromkeys(("series", "french", "zhou"), "a time series"),
}


def column_names(cells: Iterable[object]) -> list[str]:
    """In lower case with underscores. The second `bid` is `bid_1`, as pandas would number it."""
    names, seen = [], Counter[str]()
    for cell in cells:
        name = re.sub(r"[\W_]+", "_", str(cell).lower()).strip("_")
        name = "unnamed" if name in ("", "unnamed_0") else name
        names.append(f"{name}_{seen[name]}" if seen[name] else name)
        seen[name] += 1
    return names


@dataclass(frozen=True)
class Header:
    cells: Sequence[str]
    """As they are written."""
    lines: int = 1
    """How many lines come before the first row."""
    delimiter: str = ","
    rows: Sequence[Sequence[str]] = ()
    """The first few."""
    columns: ColumnMap = ()

    @cached_property
    def names(self) -> list[str]:
        return column_names(self.cells)

    @cached_property
    def mapped(self) -> dict[str, int]:
        """The places of those columns that the user named and this header has."""
        places = {}
        for ours, theirs in self.columns:
            if theirs in self.cells:
                places.setdefault(ours, self.cells.index(theirs))
            elif (name := column_names([theirs])[0]) in self.names:
                places.setdefault(ours, self.names.index(name))
        return places

    @cached_property
    def contract_place(self) -> int | None:
        """The column that holds option symbols, whatever it is called."""
        chosen = [self.mapped["symbol"]] if "symbol" in self.mapped else []
        places = (*chosen, *range(len(self.cells)))
        return next((p for p in places if any(map(is_contract, self.first_cells(p)))), None)

    def first_cells(self, place: int) -> list[str]:
        return [row[place] for row in self.rows if place < len(row) and row[place]]


@dataclass(frozen=True, eq=False)
class Layout:
    """Columns are given by our name for each, and its spellings in order of preference."""

    name: str
    shape: Shape
    """Which reader takes it."""
    needs: Mapping[str, str]
    may_have: Mapping[str, str] = field(default_factory=dict)
    marks: str = ""
    """Columns that tell it from its like. `a|b` is either."""
    unless: str = ""
    """Columns that rule it out."""
    looks: Mapping[str, str] = field(default_factory=dict)
    """For some of our columns, a pattern that their first cells match."""
    width: int | None = None
    """How many named columns it has, if no others may stand beside them."""
    in_utc: bool = False
    is_also_a_series: bool = False

    @property
    def holds(self) -> Contents:
        return _HOLDS.get(self.shape, "option quotes")

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        return {name: text.split() for name, text in {**self.may_have, **self.needs}.items()}

    def variant(self, name: str, marks: str, **spellings: str) -> Self:
        """A vendor's table that reads like this one, given these spellings too."""
        needs, may_have = dict(self.needs), dict(self.may_have)
        for ours, theirs in spellings.items():
            group = needs if ours in needs else may_have
            group[ours] = f"{theirs} {group.get(ours, '')}"
        return replace(self, name=name, marks=marks, needs=needs, may_have=may_have)

    def ours(self, key: str) -> str | None:
        """The column that the user means by a name, which may be any spelling of it."""
        spelt = (name for name, spellings in self.spellings.items() if key in spellings)
        if key in self.spellings or self.holds == "a time series":
            return key
        return next(spelt, key if self.shape == "ranks" else None)

    def find(self, header: Header) -> dict[str, int]:
        """Where each of our columns stands. A history keeps its other columns too."""
        taken = {*header.mapped.values()}
        free = {name: place for place, name in enumerate(header.names) if place not in taken}
        if free.get("unnamed"):
            del free["unnamed"]  # only the first column can be an index
        places = {}
        for name, spellings in self.spellings.items():
            if (spelt := next((s for s in spellings if s in free), None)) is not None:
                places[name] = free[spelt]
        if "contract" in self.spellings and header.contract_place is not None:
            places["contract"] = header.contract_place
        places |= {name: at for key, at in header.mapped.items() if (name := self.ours(key))}
        if self.holds != "a time series" and self.shape != "ranks":
            return places
        taken |= {*places.values()}
        return {n: at for n, at in free.items() if at not in taken and "unnamed" not in n} | places

    def lacks(self, header: Header) -> list[str]:
        found = self.find(header)
        return [name for name in self.needs if name not in found]

    def is_marked(self, header: Header) -> bool:
        names = {*header.names, *header.mapped}
        has_marks = all(names.intersection(mark.split("|")) for mark in self.marks.split())
        is_ruled_out = names.intersection(self.unless.split())
        width = sum("unnamed" not in name for name in header.names)
        return has_marks and not is_ruled_out and self.width in (None, width)

    def fits(self, header: Header) -> bool:
        if not self.is_marked(header) or self.lacks(header):
            return False
        return all(
            (cells := header.first_cells(self.find(header)[name])) and re.search(pattern, cells[0])
            for name, pattern in self.looks.items()
        )
