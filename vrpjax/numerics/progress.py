"""What long work says of itself on standard error: lines, and on a terminal a bar as well."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import rich.progress


class Progress:
    """This one is silent."""

    def note(self, line: str) -> None:
        """Something that stays on the screen."""

    def stage(self, name: str, done: int = 0, total: int | None = None) -> None:
        """What is going on now, and how many of its steps are done, if they can be counted."""


SILENT = Progress()


class _Lines(Progress):
    def note(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)


class _Bar(Progress):
    def __init__(self, display: "rich.progress.Progress") -> None:
        self._display, self._stage = display, None

    def note(self, line: str) -> None:
        self._display.console.out(line, highlight=False)

    def stage(self, name: str, done: int = 0, total: int | None = None) -> None:
        if self._stage != (name, total):
            for task in self._display.task_ids:
                self._display.remove_task(task)
            self._stage = name, total
            self._display.add_task(name, total=total, count="")
        count = "" if total is None else f"{done} of {total}"
        self._display.update(self._display.task_ids[0], completed=done, count=count, refresh=True)


@contextmanager
def reporting(is_wanted: bool) -> Iterator[Progress]:
    if not is_wanted or sys.stderr is None:
        yield SILENT
    elif not sys.stderr.isatty():
        yield _Lines()
    else:
        from rich import console, progress  # slow to import, and a script's log has no use for it

        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[count]}"),
            progress.TimeElapsedColumn(),
        )
        terminal = console.Console(stderr=True)
        with progress.Progress(
            *columns, console=terminal, transient=True, redirect_stdout=False, refresh_per_second=5
        ) as display:
            yield _Bar(display)
