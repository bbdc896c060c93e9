"""The market series that a paper needs, found in a user's folder by what they hold."""

import re
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ..market.readers.layouts import FRENCH
from ..market.readers.recognise import read_tables
from ..market.readers.table import Spelling, Table
from ..market.series_files import all_series, series_of, squared_vix_months

_LARGEST_SERIES = 20 * 10**6  # bytes
_CURVE_MONTHS = {1, 3, 6, 12}
# Cboe's histories all have the same columns, so a series is known by a few of its closes, or
# failing that by its file's name.
_KNOWN: Mapping[str, tuple[Mapping[str, float], str]] = {
    "the VIX": ({"2008-11-20": 80.86, "2017-11-03": 9.14}, r"(?<![a-z])vix(cls)?(?![a-z\d])"),
    "the VIX3M": ({}, "vix3m|vxv"),
    "the VIX6M": ({}, "vix6m|vxmt"),
    "the S&P 500": ({"2008-11-20": 752.44, "2017-11-03": 2587.84}, r"gspc|spx|s&?p.?500"),
}


class MissingDataError(LookupError):
    """Says which series to supply."""


class DataFolder:
    def __init__(self, folder: Path | None, report_progress: Callable[[str], None]) -> None:
        self._folder, self._report_progress = folder, report_progress

    def closes(self, name: str, first: str, last: str) -> pd.Series:
        """The daily closes of one of the known series, covering those months."""
        landmarks, spelling = _KNOWN[name]
        ranked = []
        for table, series in self._series:
            closes = series.reindex(pd.to_datetime([*landmarks]))
            is_alike = bool(landmarks) and np.allclose(closes, [*landmarks.values()], rtol=0.005)
            is_named = re.search(spelling, Path(table.name).name.lower()) and series.median() > 1
            if (is_alike or is_named) and _covers(series, first, last, 15):
                ranked.append((not is_alike, -len(series[first:last]), len(ranked), table, series))
        if not ranked:
            raise MissingDataError(f"Needs daily closes of {name}, {first} to {last}, in --data.")
        *_, table, series = min(ranked)
        self._report_progress(f"{name}: {table.name}")
        return series

    def french(self, period: str, first: str, last: str) -> pd.DataFrame:
        """`mkt_rf` and `rf`, as decimals; the period is "daily" or "monthly"."""
        for table, series in self._series:
            is_daily = _covers(series, first, last, 15)
            fits = _covers(series, first, last, 1) and is_daily == (period == "daily")
            if table.layout is FRENCH and fits:
                self._report_progress(f"French's {period} factors: {table.name}")
                return all_series(table)
        raise MissingDataError(f"Needs French's {period} factors, {first} to {last}, in --data.")

    def variance_curve(self, first: str, last: str) -> pd.DataFrame:
        """Daily VIX^2 as annualised decimals, with a column for each maturity in months."""
        for table in self._tables:
            columns = {n: str(name) for name in table.cells if (n := squared_vix_months(name))}
            if columns.keys() >= _CURVE_MONTHS:
                with suppress(ValueError), warnings.catch_warnings(action="ignore"):
                    curve = pd.DataFrame({n: series_of([table], x) for n, x in columns.items()})
                    if _covers(curve[1], first, last, 15):
                        self._report_progress(f"the curve of VIX^2: {table.name}")
                        return curve
        raise MissingDataError(
            f"Needs a daily curve with the columns VIX_1^2, VIX_3^2, VIX_6^2 and VIX_12^2, {first} "
            f"to {last}, in --data."
        )

    @cached_property
    def _tables(self) -> list[Table]:
        """The folder may hold anything, and what is not a series is no fault."""
        found = []
        for path in sorted(self._folder.rglob("*")) if self._folder else []:
            if path.is_file() and path.stat().st_size <= _LARGEST_SERIES:
                with suppress(ValueError), warnings.catch_warnings(action="ignore"):
                    found += read_tables(path, "a time series", Spelling())
        return found

    @cached_property
    def _series(self) -> list[tuple[Table, pd.Series]]:
        found = []
        for table in self._tables:
            with suppress(ValueError), warnings.catch_warnings(action="ignore"):
                found.append((table, series_of([table])))
        return found


def _covers(series: pd.Series, first: str, last: str, least_a_month: int) -> bool:
    counts = series.groupby(pd.DatetimeIndex(series.index).to_period("M")).count()
    counts = counts.reindex(pd.period_range(first, last, freq="M"), fill_value=0)
    return bool(counts.min() > 0 and counts.median() >= least_a_month)
