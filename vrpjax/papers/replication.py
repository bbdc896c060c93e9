"""Printed numbers beside recomputed ones, and figures as data."""

import math
import tomllib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .pins import Pin, read_pins

STANDARD_ERRORS = 3.0
"""A right number misses by more than this about once in 370, if its error is normal."""

_WIDEST_INFORMATIVE = 0.5  # of the printed number: zero, half and double are then all rejected


class Entry(NamedTuple):
    table: str
    quantity: str
    published: float
    computed: float
    tolerance: float
    status: Literal["reproduced", "differs", "needs-data"]
    note: str
    informative: bool
    """Whether the tolerance could tell a right value from a wrong one."""
    unexplained: bool
    """It differs and has no pin, or it has left the value that is pinned."""


class Computed(NamedTuple):
    quantity: str
    value: float
    standard_error: float
    """Of the difference from the printed number, had the paper made no mistake."""
    note: str = ""
    """How the quantity is defined, where the paper leaves that open."""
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


def compare_all(folder: Path, results: Mapping[str, Sequence[Computed]]) -> list[Entry]:
    """With the `published.toml` and the `differences.toml` in a paper's folder."""
    printed, pins = read_printed(folder / "published.toml"), read_pins(folder / "differences.toml")
    return [
        compare(table, text, result, pins.get((table, result.quantity)))
        for table in printed
        for text, result in zip(printed[table], results[table], strict=True)
    ]


def compare(table: str, printed: str, result: Computed, pin: Pin | None = None) -> Entry:
    """The tolerance is half a unit of the last digit printed, plus three standard errors."""
    rounding = float(f"5e{int(Decimal(printed).as_tuple().exponent) - 1}")
    published, value, error = float(printed), float(result.value), float(result.standard_error)
    gap, tolerance = abs(value - published), rounding + STANDARD_ERRORS * error
    status = "needs-data" if result.needs_data else "reproduced" if gap <= tolerance else "differs"
    has_moved = pin is not None and status != "needs-data" and not pin.holds(value)
    notes = [result.note]
    if status == "differs":
        excess = gap - rounding
        size = f"{excess / error:.1f} standard errors" if error else f"{excess:.2g}"
        notes.append(f"Off by {size} beyond rounding.")
    if pin is not None and has_moved:
        notes.append(f"Unexplained: it has left the {pin.value:g} +/- {pin.within:g} on record.")
    elif status == "differs":
        notes.append(pin.cause if pin else "Unexplained: no such difference is on record.")
    return Entry(
        *(table, result.quantity, published, value, tolerance, status),
        note=" ".join(filter(None, notes)),
        informative=tolerance < _WIDEST_INFORMATIVE * abs(published),
        unexplained=has_moved or (status == "differs" and pin is None),
    )
