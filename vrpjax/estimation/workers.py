"""Where a panel's tasks run: on this process's threads, or on a Dask cluster."""

import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

Submit = Callable[..., Future[Any]]

_CONNECTION_SECONDS = 10


@contextmanager
def workers(scheduler: str | None, tell: Callable[[str], None]) -> Iterator[Submit]:
    if scheduler is None:
        pool = ThreadPoolExecutor(os.cpu_count())
        try:
            yield pool.submit
        finally:
            pool.shutdown(cancel_futures=True)
        return
    try:
        import cloudpickle
        from distributed import Client
    except ImportError:
        raise ValueError('a scheduler needs Dask: pip install "vrpjax[cluster]"') from None
    try:
        client: Any = Client(scheduler, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except OSError:
        raise ValueError(f"no Dask scheduler answers at {scheduler}") from None
    with client:
        count = len(client.nthreads())
        tell(f"{count} worker(s) at {scheduler}" + "; waiting for one to join" * (not count))
        # The scheduler runs a task again if its worker dies.
        executor = client.get_executor(pure=False)
        yield lambda *call: executor.submit(_unpickle_and_call, cloudpickle.dumps(call))


def _unpickle_and_call(call: bytes) -> Any:
    """By now the worker has imported this package, so arrays arrive in float64."""
    function, *arguments = pickle.loads(call)
    return function(*arguments)
