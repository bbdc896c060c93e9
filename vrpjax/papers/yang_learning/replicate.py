"""The chapter's tables and figures."""

from collections.abc import Callable
from pathlib import Path

from ..data import DataFolder
from ..replication import Chart, Entry, compare, read_printed
from .regressions import regression_tables


def entries(seed: int, data: DataFolder, tell: Callable[[str], None]) -> list[Entry]:
    results = regression_tables(data, seed)
    printed = read_printed(Path(__file__).with_name("published.toml"))
    return [entry for table in printed for entry in compare(table, printed[table], results[table])]


def charts(seed: int) -> list[Chart]:
    return []
