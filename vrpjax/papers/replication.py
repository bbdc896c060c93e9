"""Printed numbers beside recomputed ones, and figures as data."""

import math
import tomllib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

STANDARD_ERRORS = 3.0
"""A right number misses by more than this about once in 370, if its error is normal."""


class Entry(NamedTuple):
    table: str
    quantity: str
    published: float
    computed: float
    tolerance: float
    status: Literal["reproduced", "differs", "needs-data"]
    note: str


class Computed(NamedTuple):
    quantity: str
    value: float
    standard_error: float
    """Of the difference from the printed number, had the paper made no mistake."""
    note: str = ""
    """How the quantity is defined, where the paper leaves that open."""
    cause: str = ""
    """What is known to set the printed number apart, should it differ."""
    needs_data: bool = False


class Panel(NamedTuple):
    title: str
    x: ArrayLike
    lines: Mapping[str, ArrayLike]
    x_label: str
    y_label: str
    dashed: Mapping[str, ArrayLike] = {}
    """Drawn in the colour of the line of the same name."""
    bands: Mapping[str, Sequence[ArrayLike] | np.ndarray] = {}
    """Likewise: each a low and a high line, shaded between."""
    points: Mapping[str, Sequence[ArrayLike] | np.ndarray] = {}
    """Each a pair of x and y, marked apart from the lines."""


class Regions(NamedTuple):
    """A plane in which `kinds[y, x]` indexes `labels`."""

    title: str
    x: ArrayLike
    y: ArrayLike
    kinds: ArrayLike
    labels: Sequence[str]
    x_label: str
    y_label: str


class Chart(NamedTuple):
    name: str
    title: str
    rows: Sequence[Sequence[Panel | Regions]]
    caption: str = ""


def read_printed(path: Path) -> dict[str, list[str]]:
    """Each table's numbers in reading order, as text, which keeps the digits printed."""
    return {table: text.split() for table, text in tomllib.loads(path.read_text("utf-8")).items()}


def lacking(quantities: Sequence[str], why: str) -> list[Computed]:
    return [Computed(name, math.nan, math.nan, why, needs_data=True) for name in quantities]


def compare_all(
    printed: Mapping[str, Sequence[str]], results: Mapping[str, Sequence[Computed]]
) -> list[Entry]:
    return [entry for table in printed for entry in compare(table, printed[table], results[table])]


def compare(table: str, printed: Sequence[str], results: Sequence[Computed]) -> list[Entry]:
    """The tolerance is half a unit of the last digit printed, plus three standard errors."""
    entries = []
    for text, result in zip(printed, results, strict=True):
        rounding = 10.0 ** int(Decimal(text).as_tuple().exponent) / 2
        value, error = float(result.value), float(result.standard_error)
        gap, tolerance = abs(value - float(text)), rounding + STANDARD_ERRORS * error
        notes, agrees = [result.note], gap <= tolerance
        status = "needs-data" if result.needs_data else "reproduced" if agrees else "differs"
        if status == "differs":
            excess = gap - rounding
            size = f"{excess / error:.1f} standard errors" if error else f"{excess:.2g}"
            notes += [f"Off by {size} beyond rounding.", result.cause or "The cause is not known."]
        note = " ".join(filter(None, notes))
        entries.append(Entry(table, result.quantity, float(text), value, tolerance, status, note))
    return entries
