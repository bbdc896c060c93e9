"""How many tasks can run at once."""

import os


def usable_cores() -> int:
    """The cores that this process may run on, which under CPU affinity are not all there are."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
