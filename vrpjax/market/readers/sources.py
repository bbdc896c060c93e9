"""Whatever a user hands over, opened as sheets that are not yet read."""

import functools
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import IO

import pandas as pd

from .frame_size import unpacked_size
from .limits import Meter
from .unpacking import BLOCK, STREAMS, file_blocks, member_blocks, open_zip, reading
from .workbook_size import WorkbookSize, measure_workbook, measure_xls
from .workbooks import sheets_as_csv

Source = str | os.PathLike[str] | pd.DataFrame | pd.Series
Sheet = Iterator[bytes] | Callable[[], pd.DataFrame]
"""Blocks of text, or the way to load a frame."""
Sheets = Callable[[], Iterable[tuple[str, Sheet]]]
"""Each sheet or archive member afresh, with the name that messages give it."""

FRAME = "the DataFrame"

_PARQUET, _XLS, _ZIP = b"PAR1", b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def source_name(source: Source) -> str:
    if isinstance(source, pd.DataFrame | pd.Series):
        return FRAME
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"expected a file's path or a DataFrame, not a {type(source).__name__}")
    return str(source)


def open_source(source: Source, meter: Meter, cleanup: ExitStack) -> Sheets:
    """Tell the meter all that can be known without reading text. Only a pipe is left open."""
    name = meter.name
    if isinstance(source, pd.DataFrame | pd.Series):
        meter.reach(rows=len(source))
        frame = source if isinstance(source, pd.DataFrame) else source.to_frame("value")
        meter.reach(size=unpacked_size(frame))
        return lambda: [(name, lambda: frame)]
    path = Path(source)
    with reading(name):
        meter.reach(size=path.stat().st_size)
        file = cleanup.enter_context(path.open("rb"))
        start = file.read(4)
    if not path.is_file():
        return _open_pipe(file, start, meter, cleanup)
    file.close()
    return _open_file(path, start, meter, cleanup)


def _open_pipe(pipe: IO[bytes], start: bytes, meter: Meter, cleanup: ExitStack) -> Sheets:
    """A pipe can be read only once, so it is copied as it comes, and read again from the copy."""
    name, copy = meter.name, _scratch(cleanup) / "piped"

    def record() -> Iterator[bytes]:
        with reading(name), copy.open("wb") as file:
            for block in chain([start + pipe.read(BLOCK)], iter(lambda: pipe.read(BLOCK), b"")):
                meter.reach(size=file.tell() + len(block))
                file.write(block)
                yield block

    if not start.startswith((*STREAMS, _PARQUET, _XLS, _ZIP)):
        return lambda: [(name, file_blocks(copy, name) if copy.exists() else record())]
    for _ in record():
        pass
    return _open_file(copy, start, meter, cleanup)


def _open_file(path: Path, start: bytes, meter: Meter, cleanup: ExitStack) -> Sheets:
    name = meter.name
    if start == _PARQUET:
        from .parquet import measure_parquet, read_parquet  # slow to import

        measure_parquet(path, meter)
        return lambda: [(name, lambda: read_parquet(path, name))]
    if start == _XLS:
        return _workbook(path, name, cleanup, measure_xls(path, name))
    if start != _ZIP:
        return lambda: [(name, file_blocks(path, name, start))]
    with open_zip(path, name) as archive:
        meter.reach(size=(size := sum(member.file_size for member in archive.infolist())))
        if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            return _workbook(path, name, cleanup, measure_workbook(archive, size, meter))
    return lambda: _members(path, name)


def _members(path: Path, name: str) -> Iterator[tuple[str, Sheet]]:
    with open_zip(path, name) as archive:
        for member in archive.infolist():
            if not member.filename.endswith("/") and "__MACOSX" not in member.filename:
                title = f"{name}/{member.filename}"
                yield title, member_blocks(archive, member, title)


def _workbook(path: Path, name: str, cleanup: ExitStack, size: WorkbookSize) -> Sheets:
    files = functools.cache(lambda: sheets_as_csv(path, name, _scratch(cleanup), size))
    return lambda: [(title, file_blocks(file, title)) for title, file in files().items()]


def _scratch(cleanup: ExitStack) -> Path:
    folder = tempfile.TemporaryDirectory(prefix="vrpjax-", ignore_cleanup_errors=True)
    return Path(cleanup.enter_context(folder))
