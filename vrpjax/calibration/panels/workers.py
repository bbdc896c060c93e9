"""Where a panel's tasks run: on this process's threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Any

from ...numerics.cores import usable_cores
from .cluster import Cluster

Submit = Callable[..., Future[Any]]


@contextmanager
def workers(scheduler: str | None, report_progress: Callable[[str], None]) -> Iterator[Submit]:
    if scheduler is None:
        pool = ThreadPoolExecutor(usable_cores())
        try:
            yield pool.submit
        finally:
            pool.shutdown(cancel_futures=True)
        return
    with closing(Cluster(scheduler)) as cluster:
        count = cluster.count_workers()
        waiting = "" if count else "; waiting for one to join"
        report_progress(f"{count} worker(s) at {scheduler}{waiting}")
        yield cluster.submit
