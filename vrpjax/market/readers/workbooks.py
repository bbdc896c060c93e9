"""Workbooks, converted to text; by a process of their own, unless their size is certain.

calamine lays out every cell between a sheet's corners, and trusts the counts that a file states.
When it cannot have the memory, it ends its process with no exception to catch.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from . import limits, workbook_export
from .workbook_size import WorkbookSize

_LEAST_MEMORY = 500 * 10**6
_MEMORY_PER_STORED_BYTE, _MEMORY_PER_CELL_BYTE = 24, 4
_LEAST_SECONDS, _BYTES_A_SECOND = 15, 10**7


def sheets_as_csv(path: Path, name: str, folder: Path, size: WorkbookSize) -> dict[str, Path]:
    """A file in `folder` for each sheet, by the name that messages give it."""
    # Python that is embedded in another program has no interpreter to start.
    if size.is_certain or not Path(sys.executable or "").name.lower().startswith("python"):
        _export_here(path, name, folder)
    else:
        _export_apart(path, name, folder, size)
    titles = json.loads((folder / workbook_export.TITLES).read_text())
    return {
        name if len(titles) == 1 else f"{name}, sheet {title!r}": folder / f"{place}.csv"
        for place, title in enumerate(titles)
    }


def _export_apart(path: Path, name: str, folder: Path, size: WorkbookSize) -> None:
    """The process may take memory and time in proportion to the sizes that were measured."""
    earned = _MEMORY_PER_STORED_BYTE * size.stored + _MEMORY_PER_CELL_BYTE * size.cells
    memory, seconds = _LEAST_MEMORY + earned, _LEAST_SECONDS + earned // _BYTES_A_SECOND
    arguments = [workbook_export.__file__, path, folder, limits.MOST_BYTES, memory, seconds]
    process = subprocess.run(
        [sys.executable, "-S", "-P", *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    if process.returncode == 0:
        return
    complaint = process.stderr.decode(errors="replace").strip()
    if "memory allocation" in complaint or "MemoryError" in complaint:
        raise limits.OverLimitError(
            f"{name} is damaged, or unpacks to over {memory / 1e9:.1f} GB, the size limit for a "
            "workbook that stores so little; delete any far-off cells, or save it as CSV"
        )
    cause = complaint.rpartition("\n")[2].split(": ", 1)[-1] or "reading it does not end"
    raise _damaged(name, cause)


def _export_here(path: Path, name: str, folder: Path) -> None:
    try:
        workbook_export.export(path, folder, limits.MOST_BYTES)
    except (KeyboardInterrupt, SystemExit, OSError):
        raise
    except BaseException as error:  # a Rust panic is no Exception
        raise _damaged(name, str(error)) from None


def _damaged(name: str, cause: str) -> ValueError:
    return ValueError(f"{name} is a damaged or locked workbook: {cause[:200]}")
