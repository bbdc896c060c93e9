"""The lines of text that could be its header, whatever the separator and whatever is above."""

import csv
import re
from collections.abc import Iterator, Sequence

from .layout import ColumnMap, Header
from .layouts import WIDE

TOP_BYTES = 2**16
FIRST_ROWS = 5

_TOP_LINES = 50
_DELIMITERS = "\t;|, "
_WORD = re.compile(r"\w")
_NUMBER = re.compile(r"[-+]?\d[\d\W]*")

Row = Sequence[str]


def top_lines(text: bytes) -> list[bytes]:
    """The lines among which a header is sought, with their ends."""
    return text[:TOP_BYTES].splitlines(keepends=True)[:_TOP_LINES]


def possible_headers(top: Sequence[bytes], columns: ColumnMap) -> list[Header]:
    lines = [line.decode(errors="replace").strip("\r\n") for line in top]
    split = {mark: [_split(line, mark) for line in lines] for mark in _DELIMITERS}
    headers: list[Header] = []
    for number, line in enumerate(lines, start=1):
        if headers and line.strip().lower().startswith("annual factors"):
            break  # French repeats his header there, over another table
        for delimiter, rows in split.items():
            if len(cells := rows[number - 1]) < 2:
                continue
            if _is_worded(cells):
                if stack := stacked(rows[number - 1 : number + 2]):
                    names, height = stack
                    return [Header(names, number - 1 + height, delimiter, (), columns)]
                below = [*_first_rows(rows[number:])]
                headers.append(Header(cells, number, delimiter, below, columns))
            elif _is_bare_strike(cells) and not any(_heads(h, cells, delimiter) for h in headers):
                names = [*WIDE.needs, *[""] * (len(cells) - len(WIDE.needs))]
                return [*headers, Header(names, number - 1, delimiter)]
    return headers


def stacked(rows: Sequence[Row]) -> tuple[list[str], int] | None:
    """The names and height of a header as yfinance writes it: fields, tickers and maybe `Date`."""
    if len(rows) < 2 or len(rows[0]) != len(rows[1]) or not all(map(_is_worded, rows[:2])):
        return None
    fields, tickers = rows[:2] if _has_close(rows[0]) else (rows[1], rows[0])
    is_dated = len(rows) > 2 and len(rows[2]) > 1 and bool(rows[2][0]) and not any(rows[2][1:])
    is_in_order = tickers is rows[1] or is_dated
    if not (_has_close(fields) and is_in_order) or _has_close(tickers):
        return None
    under_close = (t for f, t in zip(fields, tickers, strict=True) if _has_close([f]))
    if tickers[0].lower() not in ("", "ticker", "symbols") or not all(under_close):
        return None
    first = rows[2][0] if is_dated else "" if fields[0].lower() == "price" else fields[0]
    if sum(_has_close([field]) for field in fields) > 1:
        fields = [f"{field} {ticker}" for field, ticker in zip(fields, tickers, strict=True)]
    return [first, *fields[1:]], 2 + is_dated


def _has_close(cells: Row) -> bool:
    return any(cell.lower() == "close" for cell in cells)


def _is_worded(cells: Row) -> bool:
    return any(map(_WORD.search, cells)) and not any(map(_NUMBER.fullmatch, cells))


def _first_rows(rows: Sequence[Row]) -> Iterator[Row]:
    """Up to the next header, so that a title has none."""
    for row in [row for row in rows if sum(map(bool, row)) > 1][:FIRST_ROWS]:
        if _is_worded(row):
            return
        yield row


def _is_bare_strike(cells: Row) -> bool:
    """The white paper's example has no header: a strike, then a call's and a put's bid and ask."""
    width = len(WIDE.needs)
    # One bad cell must not make the first row pass for a title.
    numbers = [bool(re.fullmatch(r"\d[\d.,\s]*([eE][-+]?\d+)?", cell)) for cell in cells[:width]]
    return len(numbers) == width and sum(numbers) >= width - 1 and not any(cells[width:])


def _heads(header: Header, cells: Row, delimiter: str) -> bool:
    is_full = sum("unnamed" not in name for name in header.names) >= len(WIDE.needs) - 1
    return is_full and (header.delimiter, len(header.names)) == (delimiter, len(cells))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [] if re.search(r"[\t;|]|,\D|\D,", line) else line.split()
    if delimiter not in line:
        return []
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]
