"""Sources, read as tables in known layouts once they are all known to be within the limits."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain

import pandas as pd

from ...numerics.checks import require_known
from .dates import unix_times_spelt
from .documents import Frame
from .headers import FIRST_ROWS, stacked, top_lines
from .layout import ColumnMap, Contents, Header, Layout
from .limits import Meter, OverLimitError, Usage
from .matching import UnknownLayoutError, choose_header, text_header
from .rows import first_rows, frame_cells, text_cells
from .sources import Source, open_source, source_name
from .survey import Survey
from .table import Spelling, Table, list_columns

_DATED = ("date", "expiry", "last_trade")
_MAY_REPEAT = ("contract", "last_trade", "style")  # as for a call and then its put


def read_tables(source: Source, wanted: Contents | None, spelling: Spelling) -> list[Table]:
    """A table for each sheet that holds what is `wanted`, or anything known if that is None."""
    return read_sources([source], [wanted], spelling)


def read_sources(
    sources: Sequence[Source],
    wanted: Sequence[Contents | None],
    spelling: Spelling,
    unreadable: list[str] | None = None,
) -> list[Table]:
    return [*chain.from_iterable(read_each(sources, wanted, spelling, unreadable))]


def read_each(
    sources: Sequence[Source],
    wanted: Sequence[Contents | None],
    spelling: Spelling,
    unreadable: list[str] | None = None,
) -> list[list[Table]]:
    """The tables of each of several sources, which share the limits.

    Args:
        wanted: each source gives its tables of the first of these that it holds.
        unreadable: if given, a faulty source is passed over, and its fault is added to this list.
    """
    require_known([spelling.date_order or "mdy"], ("mdy", "dmy", "ymd"), "there is no date order")
    require_known([spelling.decimal or "."], (".", ","), "there is no decimal mark")
    total, opened, surveys, tables = Usage(), [], {}, []
    with ExitStack() as cleanup:
        for source in sources:
            meter = Meter(source_name(source), total)
            with _passing_over(unreadable):
                opened.append((open_source(source, meter, cleanup), meter))
        # Those whose rows are still unknown come first, before any workbook is converted.
        for sheets, meter in sorted(opened, key=lambda source: source[1].own.rows > 0):
            with _passing_over(unreadable):
                surveys[meter] = Survey(sheets, meter, total, wanted, spelling.columns)
        for meter in (meter for _, meter in opened if meter in surveys):
            with _passing_over(unreadable):
                tables.append(_first_held(meter.name, surveys[meter], wanted, spelling))
    if tables:
        _require_mapped(spelling.columns, [*chain.from_iterable(tables)])
    return tables


def _require_mapped(columns: ColumnMap, tables: Sequence[Table]) -> None:
    """A name that changed nothing is a slip, and the column that it meant would go unread."""
    for ours, theirs in columns:
        having = [t for t in tables if Header(t.header.cells, columns=[(ours, theirs)]).mapped]
        if not having:
            raise ValueError(
                f"{tables[0].name} has no column {theirs[:60]!r} to take for {ours}. Its columns "
                f"are {list_columns(tables[0].header)}"
            )
        if not any(table.layout.ours(ours) for table in having):
            layout = having[0].layout
            choices = ", ".join(name for name in layout.spellings if name != "contract")
            raise ValueError(
                f"{having[0].name} is read as {layout.name}, which has no {ours[:60]!r} to map; "
                f"choose from {choices}"
            )


@contextmanager
def _passing_over(unreadable: list[str] | None) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if unreadable is None or isinstance(error, OverLimitError):
            raise
        unreadable.append(str(error))


def _first_held(
    name: str, survey: Survey, wanted: Sequence[Contents | None], spelling: Spelling
) -> list[Table]:
    errors = []
    for contents in wanted:
        try:
            return _read_sheets(name, survey, contents, spelling)
        except ValueError as error:
            errors.append(error)
    raise next((e for e in errors if not isinstance(e, UnknownLayoutError)), errors[0])


def _read_sheets(
    source: str, survey: Survey, wanted: Contents | None, spelling: Spelling
) -> list[Table]:
    tables, complaints = [], []
    for name, sheet in survey.load():
        if isinstance(sheet, UnknownLayoutError):
            complaints.append(sheet)
            continue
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
        cells, remarks = text_cells(name, body, header, layout)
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
