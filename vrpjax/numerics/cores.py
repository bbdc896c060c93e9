"""Using every core that the process may."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def usable_cores() -> int:
    """The cores that this process may run on, which under CPU affinity are not all there are."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def side_by_side(task: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`map`, on the calling thread and any idle others. Compiled code releases Python's lock."""
    waiting = deque(enumerate(items))
    results: list[Any] = [None] * len(waiting)

    def work() -> None:
        try:
            while (job := _next_of(waiting)) is not None:
                results[job[0]] = task(job[1])
        finally:
            waiting.clear()  # after an error, the others stop too

    helpers = []
    with suppress(RuntimeError):  # the pool has closed, since the main thread has ended
        helpers += (_pool().submit(work) for _ in range(min(usable_cores(), len(waiting)) - 1))
    work()
    for helper in helpers:
        if not helper.cancel():  # one that has not begun is not waited for
            helper.result()
    return results


def _next_of(waiting: deque[Item]) -> Item | None:
    with suppress(IndexError):
        return waiting.popleft()


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(usable_cores() - 1, 1), thread_name_prefix="vrpjax")
