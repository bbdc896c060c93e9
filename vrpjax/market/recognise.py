"""Finding a known layout's header in a source, whatever its separator and whatever is above it."""

import csv
import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ..numerics.checks import require_known
from .layouts import LAYOUTS, SERIES, WIDE, Contents, Layout, column_names
from .rows import frame_cells, text_cells
from .sources import Source, open_source
from .table import Spelling, Table

_DELIMITERS = "\t;|, "
_TOP_LINES, _TOP_BYTES = 50, 2**16


class UnknownLayoutError(ValueError):
    """The source holds nothing of the kind that was asked for."""


class _Header(NamedTuple):
    names: list[str]
    lines: int = 1
    """How many lines come before the first row."""
    delimiter: str = ","


def read_tables(source: Source, wanted: Contents | None, spelling: Spelling) -> list[Table]:
    """A table for each sheet that holds what is `wanted`, or anything known if that is None."""
    require_known([spelling.date_order or "mdy"], ("mdy", "dmy", "ymd"), "there is no date order")
    require_known([spelling.decimal or "."], (".", ","), "there is no decimal mark")
    tables, complaints = [], []
    for name, sheet in open_source(source).items():
        try:
            tables.append(_read_sheet(name, sheet, wanted, spelling))
        except UnknownLayoutError as complaint:
            complaints.append(complaint)
    if not tables:
        raise complaints[0] if complaints else UnknownLayoutError(f"{source} is empty")
    for complaint in complaints:
        warnings.warn(f"left out: {complaint}", stacklevel=2)
    return tables


def _read_sheet(
    name: str, sheet: bytes | pd.DataFrame, wanted: Contents | None, spelling: Spelling
) -> Table:
    if isinstance(sheet, pd.DataFrame):
        if any(sheet.index.names) or isinstance(sheet.index, pd.DatetimeIndex | pd.PeriodIndex):
            sheet = sheet.reset_index(
                names=[level or "unnamed" for level in sheet.index.names], allow_duplicates=True
            )
        top, headers = [], [_Header(column_names(sheet.columns.get_level_values(0)))]
    else:
        top = sheet[:_TOP_BYTES].splitlines(keepends=True)[:_TOP_LINES]
        if not any(line.strip() for line in top):
            raise UnknownLayoutError(f"{name} is empty")
        headers = _possible_headers([line.decode(errors="replace").strip("\r\n") for line in top])

    layout, header = _choose(name, headers, wanted)
    places = layout.find(header.names)
    for spelt in (header.names[place] for place in places.values()):
        if spelt != "unnamed" and f"{spelt}_1" in header.names and "puts" not in places:
            raise ValueError(f"{name} has two columns named {spelt!r}")
    if "puts" in places and "bid_1" in header.names:
        order = [places[column] for column in ("calls", "call_ask", "puts", "put_bid")]
        if order != sorted(order):
            raise ValueError(f"{name} has its columns moved, so whose Bid is whose is unclear")
    above = b"".join(top[: header.lines])
    if isinstance(sheet, pd.DataFrame):
        cells = frame_cells(sheet, places)
    else:
        body = memoryview(sheet)[len(above) :]
        cells = text_cells(name, body, header.names, header.lines, header.delimiter, layout)
    if cells.empty:
        raise ValueError(f"{name} has a header but no rows")
    title = b"".join(top[: max(header.lines - 1, 0)]).decode(errors="replace")
    in_utc = "date" in places and "utc" in header.names[places["date"]]
    return Table(name, layout, cells, spelling, title, header.delimiter, in_utc)


def _possible_headers(lines: Sequence[str]) -> list[_Header]:
    headers = []
    for number, line in enumerate(lines, start=1):
        for delimiter in _DELIMITERS:
            cells = [cell.strip() for cell in _split(line, delimiter)]
            if len(cells) < 2:
                continue
            if any(cells) and not any(re.fullmatch(r"[-+]?\d[\d\W]*", cell) for cell in cells):
                headers.append(_Header(column_names(cells), number, delimiter))
            elif _is_bare_strike(cells) and not any(_heads(h, cells, delimiter) for h in headers):
                names = [*WIDE.needs, *["unnamed"] * (len(cells) - len(WIDE.needs))]
                return [*headers, _Header(names, number - 1, delimiter)]
    return headers


def _is_bare_strike(cells: Sequence[str]) -> bool:
    """The white paper's example has no header: a strike, then a call's and a put's bid and ask."""
    width = len(WIDE.needs)
    # One bad cell must not make the first row pass for a title.
    numbers = [bool(re.fullmatch(r"\d[\d.,\s]*([eE][-+]?\d+)?", cell)) for cell in cells[:width]]
    return len(numbers) == width and sum(numbers) >= width - 1 and not any(cells[width:])


def _heads(header: _Header, cells: Sequence[str], delimiter: str) -> bool:
    is_full = sum("unnamed" not in name for name in header.names) >= len(WIDE.needs) - 1
    return is_full and (header.delimiter, len(header.names)) == (delimiter, len(cells))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [] if re.search(r"[\t;|]|,\D|\D,", line) else line.split()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _choose(
    name: str, headers: Sequence[_Header], wanted: Contents | None
) -> tuple[Layout, _Header]:
    matches = [(layout, h) for layout in LAYOUTS for h in headers if not layout.lacks(h.names)]
    if matches and matches[0][0] is SERIES:
        # A title may hold the word "date" too, or an empty cell, but the header comes after it.
        matches = [(SERIES, h) for _, h in matches if "strike" not in h.names][::-1]
        matches.sort(
            key=lambda match: match[1].names[SERIES.find(match[1].names)["date"]] == "unnamed"
        )
    if matches and wanted in (None, matches[0][0].holds):
        return matches[0]
    layouts = [layout for layout in LAYOUTS if wanted in (None, layout.holds)]
    for layout in layouts:
        for header in headers:
            found, lacking = layout.find(header.names), layout.lacks(header.names)
            if len(lacking) == 1 and len(found) >= 3 and layout.holds != "a time series":
                raise UnknownLayoutError(
                    f"{name} looks like {layout.name}, but has no column {lacking[0]!r}"
                )
    if matches:
        raise UnknownLayoutError(f"{name} holds {matches[0][0].holds}, not {wanted}")
    examples = {
        "option quotes": "date, expiry, strike, kind, bid, ask",
        "futures prices": "date, expiry, settle",
        "a time series": "date, close",
    }
    raise UnknownLayoutError(
        f"{name} is not in a known layout. A plain table of {wanted or 'option quotes'} has the "
        f"columns {examples[wanted or 'option quotes']}"
    )
