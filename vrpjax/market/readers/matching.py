"""Choosing the layout that a header is in, or saying what it lacks for one."""

from collections.abc import Sequence

from .headers import possible_headers
from .layout import ColumnMap, Contents, Header, Layout
from .layouts import FUTURES, LAYOUTS, LONG, SERIES
from .table import how_to_map

_PLAIN = {layout.holds: layout for layout in (LONG, FUTURES, SERIES)}
_EXAMPLES = {
    "option quotes": "date, expiry, strike, kind, bid, ask",
    "futures prices": "date, expiry, settle",
    "a time series": "date, close",
}
_LEAST_LIKENESS = 3  # columns


class UnknownLayoutError(ValueError):
    """The source holds nothing of the kind that was asked for."""


def text_header(
    name: str, top: Sequence[bytes], wanted: Contents | None, columns: ColumnMap
) -> tuple[Layout, Header]:
    if not any(line.strip() for line in top):
        raise UnknownLayoutError(f"{name} is empty")
    return choose_header(name, possible_headers(top, columns), wanted)


def choose_header(
    name: str, headers: Sequence[Header], wanted: Contents | None
) -> tuple[Layout, Header]:
    for layout in LAYOUTS:
        if wanted == "a time series" and layout.is_also_a_series:
            continue
        if not (fitting := [header for header in headers if layout.fits(header)]):
            continue
        if wanted not in (None, layout.holds):
            raise _refusal(name, headers, wanted, held=layout)
        if layout is SERIES:
            # A title may hold the word "date" too, or an empty cell, but the header comes after it.
            fitting = sorted(fitting[::-1], key=lambda h: _date_name(h) == "unnamed")
        return layout, fitting[0]
    raise _refusal(name, headers, wanted, held=None)


def _date_name(header: Header) -> str:
    return header.names[SERIES.find(header)["date"]]


def _refusal(
    name: str, headers: Sequence[Header], wanted: Contents | None, held: Layout | None
) -> UnknownLayoutError:
    if held and held is not SERIES:
        return UnknownLayoutError(f"{name} holds {held.holds}, not {wanted}")
    plain = _PLAIN[wanted or "option quotes"]
    example = f"A plain table of {plain.holds} has the columns {_EXAMPLES[plain.holds]}"
    if not headers:
        return UnknownLayoutError(f"{name} is not in a known layout, and has no header. {example}")
    header = max(headers, key=lambda h: (len(h.mapped), bool(h.rows), sum(map(bool, h.cells))))
    if wanted is None and "close" in header.names and LONG.lacks(header) == [*LONG.needs]:
        plain = SERIES
    for ours, theirs in header.columns:
        if ours not in header.mapped and ours in plain.lacks(header):
            return UnknownLayoutError(
                f"{name} has no column {theirs[:60]!r}. {how_to_map(header, [ours])}"
            )
    if near := _nearest(header, wanted):
        (lacking,) = near.lacks(header)
        return UnknownLayoutError(
            f"{name} looks like {near.name}, but has no column {near.spellings[lacking][0]!r}. "
            + how_to_map(header, [lacking])
        )
    missing = _missing(plain, header)
    verdict = f"holds {held.holds}, not {wanted}" if held else "is not in a known layout"
    if not missing:
        return UnknownLayoutError(f"{name} {verdict}. {example}")
    return UnknownLayoutError(
        f"{name} {verdict}. For {plain.holds} it lacks {', '.join(missing)}. "
        + how_to_map(header, missing)
    )


def if_options(header: Header) -> str:
    """For a table that was taken for a series because of its date, and then made no sense."""
    missing = _missing(LONG, header)
    if len(header.cells) <= _LEAST_LIKENESS or not missing:
        return ""
    return (
        f". If it holds option quotes, it lacks {', '.join(missing)}. {how_to_map(header, missing)}"
    )


def _missing(layout: Layout, header: Header) -> list[str]:
    has_no_price = layout is LONG and not {"bid", "price", "vol"} & {*layout.find(header)}
    return layout.lacks(header) + (["bid", "ask"] if has_no_price else [])


def _nearest(header: Header, wanted: Contents | None) -> Layout | None:
    """A layout that the header misses by one column."""
    for layout in LAYOUTS:
        if wanted not in (None, layout.holds) or layout.holds == "a time series":
            continue
        is_alike = layout.is_marked(header) and len(layout.find(header)) >= _LEAST_LIKENESS
        if is_alike and len(lacking := layout.lacks(header)) == 1 and lacking != ["contract"]:
            return layout
    return None
