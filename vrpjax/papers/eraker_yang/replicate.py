"""Every table and figure of the model."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ...numerics.blas import one_blas_thread
from ..data import DataFolder
from ..replication import Chart, Entry, compare_all
from .hedging import hedge_chart, variance_shares
from .moment_tables import moment_tables
from .preference_charts import preference_charts
from .price_charts import price_charts
from .short_samples import short_samples


def entries(seed: int, data: DataFolder, report_progress: Callable[[str], None]) -> list[Entry]:
    report_progress("computing the moments of four models, and simulating for their errors")
    with one_blas_thread(), ThreadPoolExecutor() as pool:
        simulated = {"2.8": pool.submit(variance_shares, seed)}
        simulated["B.1"] = pool.submit(short_samples, seed)
        results = moment_tables(seed) | {name: job.result() for name, job in simulated.items()}
    return compare_all(Path(__file__).parent, results)


def charts(seed: int, data: DataFolder) -> list[Chart]:
    with one_blas_thread(), ThreadPoolExecutor() as pool:
        preferences, hedge = pool.submit(preference_charts), pool.submit(hedge_chart, seed)
        return [*price_charts(), hedge.result(), *preferences.result()]
