"""Writing files so that a failure or an interruption leaves the old ones whole."""

import os
import signal
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its destination first, and only then move them all into place."""
    drafts = {path: path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}") for path in contents}
    for path in contents:
        if path.is_dir():
            raise IsADirectoryError(f"cannot write {path}: it is a folder")
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        for path, data in contents.items():
            with drafts[path].open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        with _signals_deferred():
            for path, draft in drafts.items():
                draft.replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    received: list[int] = []
    on_main_thread = threading.current_thread() is threading.main_thread()
    handlers = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if on_main_thread and signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received:
            signal.raise_signal(number)
