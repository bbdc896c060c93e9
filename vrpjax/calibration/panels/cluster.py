"""Tasks on a Dask cluster, as standard futures that end even if the scheduler dies.

Dask's own executor, depending on when the scheduler goes, cancels a future or never ends it.
"""

import logging
import pickle
import threading
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from typing import Any

_CONNECTION_SECONDS = 10
_SILENCE_SECONDS = 60  # a scheduler that is only busy answers sooner
_CHECK_SECONDS = 1


class ClusterError(ConnectionError, ValueError):
    """The cluster failed in a run. A ValueError too, as when no scheduler answers at the start."""


class KilledWorkersError(ClusterError):
    """The scheduler runs a task again if its worker dies, but only a few times."""


class Cluster:
    def __init__(self, scheduler: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ValueError('a scheduler needs Dask: pip install "vrpjax[cluster]"') from None
        try:
            self._client: Any = Client(scheduler, timeout=_CONNECTION_SECONDS, set_as_default=False)
        except OSError:
            raise ValueError(f"no Dask scheduler answers at {scheduler}") from None
        self._scheduler = scheduler
        self._pending: set[Future[Any]] = set()
        self._ended = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def count_workers(self) -> int:
        try:
            return len(self._client.nthreads(callback_timeout=_SILENCE_SECONDS))
        except Exception:
            raise self._lost() from None

    def submit(self, *call: Any) -> Future[Any]:
        """Run a function, given first, on the arguments after it."""
        import cloudpickle

        pickled, future = cloudpickle.dumps(call), Future()
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        try:
            task = self._client.submit(_unpickle_and_call, pickled, pure=False)
            self._client.loop.add_callback(self._relay, task, future)
        except Exception:
            if self._client.status == "running":
                raise
            self._end()
        if self._ended.is_set():  # and so is no longer watched
            self._end()
        return future

    def close(self) -> None:
        self._end()
        # Closing cuts short Dask's attempt to reconnect, which it logs with a traceback.
        log, is_plain = logging.getLogger("distributed.client"), lambda record: not record.exc_info
        log.addFilter(is_plain)
        try:
            with suppress(OSError):  # a silent scheduler does not say goodbye
                self._client.close(timeout=_CONNECTION_SECONDS)
        finally:
            log.removeFilter(is_plain)

    async def _relay(self, task: Any, future: Future[Any]) -> None:
        from distributed import KilledWorker

        with suppress(InvalidStateError):  # it has been given up already
            try:
                result = await task
            except KilledWorker as error:
                cause = f"a task killed every worker that tried it: {error}".rstrip(".")
                future.set_exception(KilledWorkersError(cause))
            except BaseException as error:
                is_tasks_own = task.status == "error"
                is_unreadable = task.status == "finished" and not isinstance(error, OSError)
                is_lost = self._client.status != "running" or not (is_tasks_own or is_unreadable)
                future.set_exception(self._lost() if is_lost else error)
            else:
                future.set_result(result)

    def _watch(self) -> None:
        with suppress(ClusterError):
            while not self._ended.wait(_CHECK_SECONDS) and self._is_connected():
                self.count_workers()
        self._end()

    def _is_connected(self) -> bool:
        stream = self._client.scheduler_comm
        return self._client.status == "running" and stream is not None and not stream.closed()

    def _end(self) -> None:
        self._ended.set()
        for future in self._pending.copy():
            with suppress(InvalidStateError):
                future.set_exception(self._lost())

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"the Dask scheduler at {self._scheduler} died, was restarted or can no longer be "
            "reached"
        )


def _unpickle_and_call(call: bytes) -> Any:
    """By now the worker has imported this package, so arrays arrive in float64."""
    from ...numerics.compilation_cache import maintain_compilation_cache

    maintain_compilation_cache()
    function, *arguments = pickle.loads(call)
    return function(*arguments)
