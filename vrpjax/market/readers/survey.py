"""A first pass over a source's text, which counts it against the limits before it is held."""

import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from .decoding import as_utf8, blocks_as_utf8, wide_encoding
from .documents import MOST_BYTES, Frame, Parser, parser_for
from .headers import TOP_BYTES, top_lines
from .layout import ColumnMap, Contents, Header
from .limits import Meter, OverLimitError, Usage
from .matching import UnknownLayoutError, text_header
from .row_count import RowCount
from .sources import Sheets

_MOST_KEPT = 200 * 10**6  # bytes of text; any more is unpacked a second time

Loaded = bytes | Frame | UnknownLayoutError


class Survey:
    """`total` is that of all the call's sources, which `meter` adds to."""

    def __init__(
        self,
        sheets: Sheets,
        meter: Meter,
        total: Usage,
        wanted: Sequence[Contents | None],
        columns: ColumnMap,
    ) -> None:
        self._sheets, self._meter, self._total, self._wanted = sheets, meter, total, wanted
        self._columns, self._seen = columns, Usage()
        self._documents: dict[int, list[tuple[str, Frame]]] = {}
        self._kept: dict[int, list[bytes]] = {}
        self._unknown: dict[int, UnknownLayoutError] = {}
        self._last_header: tuple[bytes, Header] | None = None
        for place, (name, sheet) in enumerate(sheets()):
            if not callable(sheet):
                self._survey(place, name, sheet)

    def load(self) -> Iterator[tuple[str, Loaded]]:
        """Each sheet as UTF-8 text or a frame; or why it is of no use, and so was not held."""
        for place, (name, sheet) in enumerate(self._sheets()):
            if place in self._unknown:
                yield name, self._unknown[place]
            elif place in self._documents:
                yield from self._documents[place]
            elif callable(sheet):
                yield name, Frame(sheet())
            else:
                yield name, _whole_text(self._kept.pop(place, sheet), name)

    def _survey(self, place: int, name: str, sheet: Iterator[bytes]) -> None:
        blocks = self._measured(place, sheet)
        first = next(blocks, b"")
        if parse := parser_for(first):
            return self._parse(place, name, chain([first], blocks), parse)
        try:
            encoding = wide_encoding(first, name)
            text = chain([first], blocks)
            text = blocks_as_utf8(text, encoding) if encoding else text
            top = next(text, b"")
            above, header = self._header(name, top)
        except ValueError as complaint:
            for _ in blocks:  # its size counts all the same
                pass
            if not isinstance(complaint, UnknownLayoutError):
                raise
            self._kept.pop(place, None)
            self._unknown[place] = UnknownLayoutError(str(complaint))  # without its frames
            return
        count = RowCount(name, header.delimiter)
        for block in chain([top[len(above) :]], text):
            count.add(block)
            self._meter.reach(rows=self._seen.rows + count.filled)
        count.finish()
        self._seen.rows += count.filled
        self._meter.reach(rows=self._seen.rows)

    def _parse(self, place: int, name: str, blocks: Iterable[bytes], parse: Parser) -> None:
        """A document's rows can be counted only by parsing it."""
        whole = io.BytesIO()
        for block in blocks:
            if whole.tell() + len(block) > MOST_BYTES:
                raise OverLimitError(
                    f"{name} is over the size limit of {MOST_BYTES / 1e6:g} MB for JSON and R "
                    "data; save it as CSV or Parquet"
                )
            whole.write(block)
        self._kept.pop(place, None)
        try:
            self._documents[place] = frames = parse(whole.getvalue(), name)
        except ValueError as complaint:
            self._unknown[place] = UnknownLayoutError(str(complaint))
            return
        self._seen.rows += sum(len(frame.rows) for _, frame in frames)
        self._meter.reach(rows=self._seen.rows)

    def _measured(self, place: int, sheet: Iterator[bytes]) -> Iterator[bytes]:
        kept = self._kept[place] = []
        for block in sheet:
            self._seen.size += len(block)
            self._meter.reach(size=self._seen.size)
            if self._total.size <= _MOST_KEPT:
                kept.append(block)
            else:
                self._kept.pop(place, None)
                kept.clear()
            yield block

    def _header(self, name: str, top: bytes) -> tuple[bytes, Header]:
        """The bytes above the first row, and the header that ends them."""
        # An archive may have thousands of members that begin alike.
        if self._last_header and self._last_header[0] and top.startswith(self._last_header[0]):
            return self._last_header
        if len(top) > TOP_BYTES:  # whole lines, so that no character is cut in two
            top = top[: max(top.rfind(b"\n"), top.rfind(b"\r")) + 1 or None]
        lines, complaints = top_lines(as_utf8(top)), []
        for wanted in self._wanted:
            try:
                _, header = text_header(name, lines, wanted, self._columns)
            except UnknownLayoutError as complaint:
                complaints.append(complaint)
            else:
                self._last_header = b"".join(top_lines(top)[: header.lines]), header
                return self._last_header
        raise complaints[0]


def _whole_text(blocks: Iterable[bytes], name: str) -> bytes:
    whole = io.BytesIO()
    whole.writelines(blocks)
    return as_utf8(data := whole.getvalue(), wide_encoding(data, name))
