"""Finding a known layout's header in text, whatever its separator and whatever is above it."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from .layouts import LAYOUTS, SERIES, WIDE, Contents, Layout, column_names

TOP_BYTES = 2**16
_TOP_LINES = 50
_DELIMITERS = "\t;|, "


class UnknownLayoutError(ValueError):
    """The source holds nothing of the kind that was asked for."""


class Header(NamedTuple):
    names: list[str]
    lines: int = 1
    """How many lines come before the first row."""
    delimiter: str = ","


def top_lines(text: bytes) -> list[bytes]:
    """The lines among which a header is sought, with their ends."""
    return text[:TOP_BYTES].splitlines(keepends=True)[:_TOP_LINES]


def text_header(name: str, top: Sequence[bytes], wanted: Contents | None) -> tuple[Layout, Header]:
    if not any(line.strip() for line in top):
        raise UnknownLayoutError(f"{name} is empty")
    lines = [line.decode(errors="replace").strip("\r\n") for line in top]
    return choose_header(name, _possible_headers(lines), wanted)


def _possible_headers(lines: Sequence[str]) -> list[Header]:
    headers = []
    for number, line in enumerate(lines, start=1):
        if headers and line.strip().lower().startswith("annual factors"):
            break  # French repeats his header there, over another table
        for delimiter in _DELIMITERS:
            cells = [cell.strip() for cell in _split(line, delimiter)]
            if len(cells) < 2:
                continue
            if any(cells) and not any(re.fullmatch(r"[-+]?\d[\d\W]*", cell) for cell in cells):
                headers.append(Header(column_names(cells), number, delimiter))
            elif _is_bare_strike(cells) and not any(_heads(h, cells, delimiter) for h in headers):
                names = [*WIDE.needs, *["unnamed"] * (len(cells) - len(WIDE.needs))]
                return [*headers, Header(names, number - 1, delimiter)]
    return headers


def _is_bare_strike(cells: Sequence[str]) -> bool:
    """The white paper's example has no header: a strike, then a call's and a put's bid and ask."""
    width = len(WIDE.needs)
    # One bad cell must not make the first row pass for a title.
    numbers = [bool(re.fullmatch(r"\d[\d.,\s]*([eE][-+]?\d+)?", cell)) for cell in cells[:width]]
    return len(numbers) == width and sum(numbers) >= width - 1 and not any(cells[width:])


def _heads(header: Header, cells: Sequence[str], delimiter: str) -> bool:
    is_full = sum("unnamed" not in name for name in header.names) >= len(WIDE.needs) - 1
    return is_full and (header.delimiter, len(header.names)) == (delimiter, len(cells))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [] if re.search(r"[\t;|]|,\D|\D,", line) else line.split()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def choose_header(
    name: str, headers: Sequence[Header], wanted: Contents | None
) -> tuple[Layout, Header]:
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
