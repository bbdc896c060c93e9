"""The rows under a header, as trimmed text indexed by line number."""

import csv
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .dates import is_date
from .layout import Header, Layout, column_names
from .limits import require_rows
from .spans import DAYS_IN, spell_duration, spell_durations
from .symbols import is_contract


def first_rows(frame: pd.DataFrame, count: int) -> list[list[str]]:
    return [[_cell_text(cell, "") for cell in row] for row in frame[:count].to_numpy(object)]


def frame_cells(frame: pd.DataFrame, places: Mapping[str, int], lines_above: int) -> pd.DataFrame:
    """Numbered as the lines of a CSV file with a header would be."""
    columns = {name: _as_text(frame.iloc[:, place], name) for name, place in places.items()}
    cells = pd.DataFrame(columns, index=np.arange(len(frame)) + lines_above + 1)
    return cells[(cells != "").any(axis=1)]


def _as_text(column: pd.Series, name: str) -> Any:
    try:
        codes, values = pd.factorize(column)
        text = (spell_durations(values, name) if name in DAYS_IN else values).astype(str)
    except (TypeError, ValueError, NotImplementedError, ArithmeticError):
        # Lists, raw bytes and the like: their text is refused by line, if the column is used.
        cells = [_cell_text(value, name) for value in column]
        codes, text = pd.factorize(pd.Series(cells, dtype=str))
    return pd.Series([*text, ""], dtype=str).str.strip().array.take(codes)


def _cell_text(value: object, name: str) -> str:
    try:
        if pd.isna(value) is True:
            return ""
        text = str(spell_duration(value, name) if name in DAYS_IN else value)
    except (ValueError, ArithmeticError):
        return f"<{type(value).__name__}>"
    return text.encode(errors="replace").decode()


def text_cells(
    name: str, body: bytes | memoryview, found: Header, layout: Layout, places: Mapping[str, int]
) -> tuple[pd.DataFrame, list[str]]:
    """The cells, and any lines of prose among them."""
    header, lines_above, delimiter = found.names, found.lines, found.delimiter
    if delimiter == " ":
        body, delimiter = re.sub(rb" +", b"\t", re.sub(rb"(?<![^\r\n]) +", b"", body)), "\t"
    if layout.shape == "french" and (annual := re.search(rb"(?i)annual factors|copyright", body)):
        body = body[: annual.start()]
    cells, ragged = _parse(name, body, len(header), sorted({0, *places.values()}), delimiter)
    cells.index += lines_above
    if ragged:
        rows = {line + lines_above: text for line, text in ragged.items()}
        cells = pd.concat([cells, _mend(name, rows, header, delimiter)[cells.columns]]).sort_index()
    cells = cells.apply(lambda column: column.str.strip().str.strip('"'))
    cells, remarks = _without_remarks(name, cells, header)
    return pd.DataFrame({column: cells[place] for column, place in places.items()}), remarks


def _parse(
    name: str, body: bytes | memoryview, width: int, places: Sequence[int], delimiter: str
) -> tuple[pd.DataFrame, dict[int, str]]:
    """The rows with as many fields as the header, and the text of the others."""
    import pyarrow as pa
    from pyarrow import csv as arrow

    ragged: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        ragged[row.number] = row.text
        return "skip"

    read: Any = arrow
    try:
        table = read.read_csv(
            pa.BufferReader(body if len(body) else b"\n"),
            # Rows are numbered only when one thread reads them.
            read.ReadOptions(column_names=[*map(str, range(width))], use_threads=False),
            read.ParseOptions(
                delimiter=delimiter,
                ignore_empty_lines=False,
                newlines_in_values=True,
                invalid_row_handler=set_aside,
            ),
            read.ConvertOptions(
                include_columns=[*map(str, places)],
                column_types={str(place): pa.large_string() for place in places},
            ),
        )
    except pa.ArrowException as error:
        raise ValueError(f"{name} cannot be split into rows: {str(error)[:200]}") from None
    require_rows(count := len(table) + len(ragged), name)
    lines = np.delete(np.arange(1, count + 1), np.fromiter(ragged, int) - 1)
    return table.to_pandas().set_axis(places, axis=1).set_axis(lines), ragged


def _mend(
    name: str, ragged: Mapping[int, str], header: Sequence[str], delimiter: str
) -> pd.DataFrame:
    """Pad or trim rows that differ from the header only by empty fields; refuse the others."""
    width, rows = len(header), []
    last_named = max(place for place, column in enumerate(header) if "unnamed" not in column)
    for line, text in ragged.items():
        try:
            row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise ValueError(f"{name}, line {line}: {error}") from None
        if text.startswith("#"):
            row = [text]
        is_blank_or_remark = not "".join(row[1:]).strip() and not re.match(r"\s*\d", text)
        # A spreadsheet may drop one empty last field; a shorter row was cut off.
        if "".join(row[width:]).strip() or (len(row) < last_named and not is_blank_or_remark):
            raise ValueError(f"{name}, line {line}: {len(row)} fields where the header has {width}")
        rows.append([*row, *[""] * width][:width])
    return pd.DataFrame(rows, index=[*ragged], dtype=str)


def _without_remarks(
    name: str, cells: pd.DataFrame, header: Sequence[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Drop blank rows, the header where it is repeated, and lines of prose such as a footer."""
    first, last = cells[0], cells[cells.columns[-1]]
    is_lone = (cells.drop(columns=0) == "").all(axis=1)
    remarks = first[is_lone & first.str.contains(r"[A-Za-z]{3}|^#")]
    remarks = remarks[~(remarks.map(is_date).astype(bool) | remarks.map(is_contract).astype(bool))]
    if len(remarks):
        warnings.warn(
            f"{name}: left out {len(remarks)} line(s) of text, from line {remarks.index[0]}: "
            f"{remarks.iloc[0][:60]!r}",
            stacklevel=2,
        )
    worded = cells[last.str.contains("^[A-Za-z]") & ~is_lone]
    for place in map(int, cells.columns[::-1]):
        spelt = {text: column_names([text])[0] for text in worded[place].unique()}
        expected = header[place], header[place].removesuffix("_1")
        worded = worded[worded[place].map(spelt).isin(expected)]
    kept = cells[~(is_lone & (first == ""))].drop(index=[*remarks.index, *worded.index])
    return kept, [*remarks]
