"""Columns of times to expiry, which hold numbers in the column's own unit, or durations."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from ...numerics.durations import in_units
from .numbers import numbers
from .table import Table

DAYS_IN = {"maturity": 365, "years": 365, "months": 365 / 12, "days": 1}
"""The unit of each such column."""

# As pandas and Python print a duration, and so as it comes in a CSV file or a workbook.
_DURATION = (
    r"(-?\d{1,9}(?:\.\d+)?(?:e-\d\d)?) days?(?:,? \+?(\d\d?):([0-5]\d):([0-5]\d(?:\.\d+)?))?"
)
_DAYS_IN_EACH_PART = np.array([1, 1 / 24, 1 / 1440, 1 / 86_400])


def spell_durations(values: pd.Index, column: str) -> pd.Index:
    """A frame's values, with every type of duration written as text in the one way."""
    if isinstance(values, pd.CategoricalIndex):
        values = values.astype(values.categories.dtype)
    if values.dtype.kind not in "mO" or isinstance(values.dtype, pd.StringDtype):
        return values
    spelt = [spell_duration(value, column) for value in values]
    return pd.Index(spelt, dtype=object, tupleize_cols=False)


def spell_duration(value: object, column: str) -> object:
    """Anything but a duration is passed through."""
    value = getattr(value, "as_py", lambda: value)()  # an Arrow scalar
    if not isinstance(value, datetime.timedelta | np.timedelta64):
        return value
    return f"{float(in_units(value, column, 'days'))!r} days"


def is_duration(table: Table, column: str) -> pd.Series:
    return table.cells[column].str.contains(" day", regex=False)


def legible_spans(table: Table, column: str) -> pd.Series:
    """For a column that serves only as a check, and so is all NaN if it cannot be read."""
    try:
        return spans(table, column) if is_duration(table, column).any() else numbers(table, column)
    except ValueError:
        return pd.Series(np.nan, table.cells.index)


def spans(table: Table, column: str) -> pd.Series:
    """The column as numbers of its own unit, at 365 days a year."""
    if not (is_spelt := is_duration(table, column)).any():
        return numbers(table, column, required=True)
    text = table.cells[column]
    codes, distinct = pd.factorize(text)
    parts = pd.Series(distinct).str.extract(f"^{_DURATION}$").astype(float)
    days = (parts.fillna(0) @ _DAYS_IN_EACH_PART).where(parts[0].notna())
    lengths = pd.Series(days.to_numpy()[codes], text.index) / DAYS_IN[column]
    table.refuse(column, is_spelt & lengths.isna(), "which is not a duration, such as 30 days")
    others = replace(table, cells=table.cells.assign(**{column: text.mask(is_spelt, "0")}))
    return lengths.fillna(numbers(others, column, required=True))
