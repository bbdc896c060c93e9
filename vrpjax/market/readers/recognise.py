"""Sources, read as tables in known layouts once they are all known to be within the limits."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain

from ...numerics.checks import require_known
from .layout import ColumnMap, Contents, Header
from .limits import Meter, OverLimitError, Usage
from .matching import UnknownLayoutError
from .sheets import read_sheet
from .sources import Source, open_source, source_name
from .survey import Survey
from .table import Spelling, Table, list_columns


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
    if tables and not unreadable:  # or the column may be in a source that was passed over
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
            tables.append(read_sheet(name, sheet, wanted, spelling))
        except UnknownLayoutError as complaint:
            complaints.append(complaint)
    if not tables:
        raise complaints[0] if complaints else UnknownLayoutError(f"{source} is empty")
    for complaint in complaints:
        warnings.warn(f"left out: {complaint}", stacklevel=2)
    return tables
