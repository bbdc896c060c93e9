"""Every table and figure of the model."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ..data import DataFolder
from ..replication import Chart, Entry, compare_all, read_printed
from .hedging import hedge_chart, variance_shares
from .moment_tables import moment_tables
from .preference_charts import preference_charts
from .price_charts import price_charts
from .short_samples import short_samples


def entries(seed: int, data: DataFolder, report_progress: Callable[[str], None]) -> list[Entry]:
    report_progress("computing the moments of four models, and their sampling errors")
    results = moment_tables(seed)
    report_progress("simulating for Tables 2.8 and B.1")
    with ThreadPoolExecutor() as pool:
        quantiles = pool.submit(short_samples, seed)
        results |= {"2.8": variance_shares(seed), "B.1": quantiles.result()}
    printed = read_printed(Path(__file__).with_name("published.toml"))
    return compare_all(printed, results)


def charts(seed: int, data: DataFolder) -> list[Chart]:
    return [*price_charts(), hedge_chart(seed), *preference_charts()]
