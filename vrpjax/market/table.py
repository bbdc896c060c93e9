"""Delimited text files, as vendors write them and as spreadsheets save them again."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

_DELIMITERS = ",;\t|"
_TITLE_LINES = 30
_BINARY_SIGNATURES = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"PAR1": "a Parquet file",
    b"\x1f\x8b": "a gzip archive",
}


@dataclass(frozen=True)
class Table:
    """The cells of a file as trimmed text, by lower-case column name and line number."""

    path: Path
    layout: str
    cells: pd.DataFrame
    delimiter: str

    def refuse(self, column: str, bad: pd.Series, complaint: str) -> None:
        """Raise for the first line that is `bad`, if any."""
        if bad.any():
            line, value = next(iter(self.cells.loc[bad, column].items()))
            raise ValueError(f"{self.path}, line {line}: {column} is {value!r}, {complaint}")


def read_table(path: Path, layouts: Mapping[str, Collection[str]]) -> Table:
    """Read the file as the first of `layouts` whose columns all stand in one of its top lines."""
    lines = io.StringIO(_decode(path), newline=None).readlines()
    if not any(line.strip() for line in lines):
        raise ValueError(f"{path} is empty")
    near_miss = ""
    for number, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            header = [_column_name(cell) for cell in line.split(delimiter)]
            for layout, columns in layouts.items():
                if set(columns) <= set(header):
                    cells = _read_rows(path, lines, number, delimiter, header)
                    return Table(path, layout, cells, delimiter)
            for layout, columns in layouts.items():
                if len(lacking := [name for name in columns if name not in header]) == 1:
                    near_miss = f"{path} looks like {layout}, but has no column {lacking[0]!r}"
    if near_miss:
        raise ValueError(near_miss)
    wanted = "; or ".join(f"{name} ({', '.join(columns)})" for name, columns in layouts.items())
    raise ValueError(f"{path} is not an option chain in a known layout. Expected columns: {wanted}")


def _decode(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    for signature, name in _BINARY_SIGNATURES.items():
        if data.startswith(signature):
            raise ValueError(f"{path} is {name}, not text; save it as CSV")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    # Every field that is used is ASCII, so the code page of the others does not matter.
    return data.decode("utf-8-sig", errors="replace")


def _column_name(cell: str) -> str:
    return re.sub(r"\s+", "_", cell.strip().strip('"').strip().lower())


def _read_rows(
    path: Path, lines: list[str], header_index: int, delimiter: str, header: list[str]
) -> pd.DataFrame:
    named = [i for i, name in enumerate(header) if name]
    for i in named:
        if header.count(header[i]) > 1:
            raise ValueError(f"{path} has two columns named {header[i]!r}")
    rows: dict[int, list[str]] = {}
    reader = csv.reader(lines[header_index + 1 :], delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            line, cells = header_index + 1 + reader.line_num, [cell.strip() for cell in row]
            if not any(cells):
                continue
            # A spreadsheet may drop one empty last field; a shorter row was cut off.
            if len(cells) < named[-1] or any(cells[len(header) :]):
                raise ValueError(
                    f"{path}, line {line}: {len(cells)} fields where the header has {len(header)}"
                )
            rows[line] = [cells[i] if i < len(cells) else "" for i in named]
    except csv.Error as error:
        raise ValueError(f"{path}, line {header_index + 1 + reader.line_num}: {error}") from None
    if not rows:
        raise ValueError(f"{path} has a header but no quotes")
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=[header[i] for i in named])
