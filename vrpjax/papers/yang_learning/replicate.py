"""The chapter's tables and figures."""

from collections.abc import Callable
from pathlib import Path

from ..data import DataFolder
from ..replication import Chart, Entry, compare_all
from .data_figures import data_charts
from .figures import model_charts
from .regressions import regression_tables
from .tables import regime_estimates, table_1_1


def entries(seed: int, data: DataFolder, report_progress: Callable[[str], None]) -> list[Entry]:
    results = regression_tables(data)
    results |= {"1.1": table_1_1(seed), "(1.7)": regime_estimates(data, seed)}
    return compare_all(Path(__file__).parent, results)


def charts(seed: int, data: DataFolder) -> list[Chart]:
    return [*data_charts(data, seed), *model_charts(seed)]
