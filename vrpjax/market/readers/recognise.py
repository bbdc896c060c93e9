"""Sources, read as tables in known layouts once they are all known to be within the limits."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import pandas as pd

from ...numerics.checks import require_known
from .headers import Header, UnknownLayoutError, choose_header, text_header, top_lines
from .layouts import Contents, column_names
from .limits import Meter, OverLimitError, Usage
from .rows import frame_cells, text_cells
from .sources import Source, open_source, source_name
from .survey import Survey
from .table import Spelling, Table


def read_tables(source: Source, wanted: Contents | None, spelling: Spelling) -> list[Table]:
    """A table for each sheet that holds what is `wanted`, or anything known if that is None."""
    return read_sources([source], [wanted], spelling)


def read_sources(
    sources: Sequence[Source],
    wanted: Sequence[Contents | None],
    spelling: Spelling,
    unreadable: list[str] | None = None,
) -> list[Table]:
    """The tables of several sources, which share the limits.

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
                surveys[meter] = Survey(sheets, meter, total, wanted)
        for meter in (meter for _, meter in opened if meter in surveys):
            with _passing_over(unreadable):
                tables += _first_held(meter.name, surveys[meter], wanted, spelling)
    return tables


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
    name: str, sheet: bytes | pd.DataFrame, wanted: Contents | None, spelling: Spelling
) -> Table:
    if isinstance(sheet, pd.DataFrame):
        if any(sheet.index.names) or isinstance(sheet.index, pd.DatetimeIndex | pd.PeriodIndex):
            sheet = sheet.reset_index(
                names=[level or "unnamed" for level in sheet.index.names], allow_duplicates=True
            )
        top, names = [], column_names(sheet.columns.get_level_values(0))
        layout, header = choose_header(name, [Header(names)], wanted)
    else:
        top = top_lines(sheet)
        layout, header = text_header(name, top, wanted)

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
