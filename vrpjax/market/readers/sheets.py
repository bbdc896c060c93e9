"""One sheet, of text or a frame, as a table in the layout that it is in."""

import re

import pandas as pd

from .dates import unix_times_spelt
from .documents import Frame
from .headers import FIRST_ROWS, stacked, top_lines
from .layout import ColumnMap, Contents, Header, Layout
from .matching import choose_header, text_header
from .rows import first_rows, frame_cells, text_cells
from .table import Spelling, Table

_DATED = ("date", "expiry", "last_trade")
_MAY_REPEAT = ("contract", "last_trade", "style")  # as for a call and then its put


def read_sheet(
    name: str, sheet: bytes | Frame, wanted: Contents | None, spelling: Spelling
) -> Table:
    if isinstance(sheet, Frame):
        frame, header = _frame_header(sheet.rows, spelling.columns)
        layout, header = choose_header(name, [header], wanted)
        places = _places(name, layout, header)
        cells, title, remarks = frame_cells(frame, places, header.lines), sheet.title, []
    else:
        top = top_lines(sheet)
        layout, header = text_header(name, top, wanted, spelling.columns)
        places = _places(name, layout, header)
        body = memoryview(sheet)[len(b"".join(top[: header.lines])) :]
        cells, remarks = text_cells(name, body, header, layout, places)
        title = b"".join(top[: max(header.lines - 1, 0)]).decode(errors="replace")
    if cells.empty:
        raise ValueError(f"{name} has a header but no rows")
    cells = cells.assign(**{n: unix_times_spelt(cells[n]) for n in _DATED if n in cells})
    labels = {ours: header.names[place] for ours, place in places.items()}
    return Table(name, layout, header, cells, spelling, title, remarks, labels)


def _frame_header(frame: pd.DataFrame, columns: ColumnMap) -> tuple[pd.DataFrame, Header]:
    """The frame with any index of note as columns, and less any rows that are really header."""
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.reset_index(
            names=[level or "unnamed" for level in frame.index.names], allow_duplicates=True
        )
    levels = [[*map(str, frame.columns.get_level_values(n))] for n in range(frame.columns.nlevels)]
    rows = first_rows(frame, FIRST_ROWS)
    if len(levels) == 2:
        below = [levels[0][0], *[""] * (len(levels[0]) - 1)]
        stack = stacked([["", *levels[0][1:]], ["", *levels[1][1:]], below])
        names, height = stack[0] if stack else levels[0], 1
    else:
        unnumbered = [re.sub(r"\.\d+$", "", name) for name in levels[0]]  # pandas numbers repeats
        names, height = stacked([unnumbered, *rows]) or (levels[0], 1)
    return frame[height - 1 :], Header(names, height, rows=rows, columns=columns)


def _places(name: str, layout: Layout, header: Header) -> dict[str, int]:
    """Where our columns are, if no repeated name leaves that in doubt."""
    places = layout.find(header)
    has_two_sides = layout.shape in ("cboe", "mirrored")
    for ours, place in places.items():
        spelt = header.names[place]
        is_spare = layout.holds == "a time series" and ours not in layout.spellings
        if is_spare or ours in _MAY_REPEAT or place in header.mapped.values():
            continue
        if spelt != "unnamed" and f"{spelt}_1" in header.names and not has_two_sides:
            raise ValueError(f"{name} has two columns named {spelt!r}")
    if "puts" in places and "bid_1" in header.names:
        order = [places[column] for column in ("calls", "call_ask", "puts", "put_bid")]
        if order != sorted(order):
            raise ValueError(f"{name} has its columns moved, so whose Bid is whose is unclear")
    return places
