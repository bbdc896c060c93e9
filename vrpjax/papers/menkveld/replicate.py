"""The paper's tables and figures."""

import warnings
from collections.abc import Callable
from pathlib import Path

from ...measures.premium import premium_history
from ..data import DataFolder, MissingDataError
from ..replication import Chart, Computed, Entry, compare_all, lacking
from .model import appendix_f, model_charts, table_2

_FIRST, _LAST = "1993-02", "2024-08"
_QUANTITIES = [
    (series, statistic)
    for series in ("realized", "implied", "premium")
    for statistic in ("mean", "sd", "autocorrelation", "skewness", "kurtosis", "months")
]


def entries(seed: int, data: DataFolder, report_progress: Callable[[str], None]) -> list[Entry]:
    results = {"1": _summary(data), "2": table_2(), "F": appendix_f()}
    return compare_all(Path(__file__).parent, results)


def charts(seed: int, data: DataFolder) -> list[Chart]:
    return model_charts()


def _summary(data: DataFolder) -> list[Computed]:
    names = [f"{series}, {statistic}" for series, statistic in _QUANTITIES]
    try:
        index, vix = (data.closes(name, "1993-01", _LAST) for name in ("the S&P 500", "the VIX"))
    except MissingDataError as lack:
        return lacking(names, str(lack))
    with warnings.catch_warnings(action="ignore"):
        summary = premium_history(index, vix, start=_FIRST, end=_LAST).summary()
    return [
        Computed(name, summary[statistic][series], 0)
        for name, (series, statistic) in zip(names, _QUANTITIES, strict=True)
    ]
