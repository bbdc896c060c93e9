"""Where a panel's tasks run: on this process's threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Any

from ...numerics.cores import usable_cores
from .cluster import Cluster

Submit = Callable[..., Future[Any]]


@contextmanager
def workers(scheduler: str | None, tell: Callable[[str], None]) -> Iterator[Submit]:
    if scheduler is None:
        pool = ThreadPoolExecutor(usable_cores())
        try:
            yield pool.submit
        finally:
            pool.shutdown(cancel_futures=True)
        return
    with closing(Cluster(scheduler)) as cluster:
        count = cluster.count_workers()
        tell(f"{count} worker(s) at {scheduler}" + "; waiting for one to join" * (not count))
        yield cluster.submit
