"""A workbook's sheets, saved as CSV files. As a program, it imports nothing of the package."""

import csv
import json
import sys
from contextlib import suppress
from pathlib import Path

TITLES = "titles.json"


def export(workbook: Path, folder: Path, most_bytes: int) -> None:
    """Write 0.csv, 1.csv and so on for the sheets that are not empty, and then their titles.

    It stops at the sheet that passes `most_bytes`, since the workbook is then refused.
    """
    from python_calamine import CalamineWorkbook

    with workbook.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    titles, written = [], 0
    for title in dict.fromkeys(book.sheet_names):
        sheet = book.get_sheet_by_name(title)
        if sheet.end is None:
            continue
        width, path = sheet.end[1] + 1, folder / f"{len(titles)}.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(
                [""] * (width - len(row))
                + [int(cell) if type(cell) is float and cell.is_integer() else cell for cell in row]
                for row in sheet.iter_rows()
            )
        del sheet
        titles.append(title)
        if (written := written + path.stat().st_size) > most_bytes:
            break
    (folder / TITLES).write_text(json.dumps(titles))


def _confine(memory: int, seconds: int) -> None:
    """As far as the system allows: Windows has no such limits, and macOS none on memory."""
    with suppress(ImportError):
        import resource

        bounds = {resource.RLIMIT_CORE: 0, resource.RLIMIT_AS: memory, resource.RLIMIT_CPU: seconds}
        for kind, bound in bounds.items():
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (bound, bound))


if __name__ == "__main__":
    most_bytes, memory, seconds = map(int, sys.argv[3:])
    _confine(memory, seconds)
    export(Path(sys.argv[1]), Path(sys.argv[2]), most_bytes)
