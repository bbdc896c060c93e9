"""The rows and cells of a workbook, from a scan that lays out none of them."""

import math
import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from string import ascii_uppercase, digits
from typing import NamedTuple

import numpy as np

from . import limits
from .limits import Meter
from .unpacking import file_blocks, member_blocks

_CELL = 32  # the bytes that calamine gives each cell within a sheet's filled corners, even if empty
_SHORT_STRING = 64  # bytes; no more than the XML of a cell, which is counted already
_MOST_KEPT = 50 * 10**6  # bytes of XML; any more is unpacked a second time
_OVERLAP = 2**16
_ROOT = re.compile(rb"<(\w{1,40}:|)(worksheet|sst)[\s>]")
_HOLDS_CELLS = re.compile(r"(?i)(sheet[^/]*|sheets/[^/]*|sharedstrings)\.(xml|bin)$")
_MANY_STRINGS = re.compile(rb"""ount\s*=\s*["']\+?\d{8}""")  # calamine reserves room for them
_REPEATED_ROW = re.compile(
    rb"""rows-repeated=["'](\d{1,30})["'][^>/]*>(?:\s*<[^>]*/>)*+\s*<[^>]*value-type"""
)
# The DIMENSIONS record, with the ends of its rows and columns.
_XLS_EXTENT = re.compile(rb"(?s)\0\x02\x0e\0..\0\0(..[\0\x01]\0).\0(.[\0\x01])\0\0")
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell")
_REPEATS = re.compile(rb"""-repeated=["'](\d{1,30})""")


class WorkbookSize(NamedTuple):
    stored: int
    cells: int = 0
    """The bytes that the cells take once they are laid out, as far as the scan saw them."""
    is_certain: bool = False
    """Whether the scan understood all of the workbook."""


def measure_workbook(archive: zipfile.ZipFile, stored: int, meter: Meter) -> WorkbookSize:
    """Rows are counted first, since that is quicker."""
    rows, sheets, lengths, is_certain = 0, [], np.zeros(1, int), True
    # Every member is unpacked, since calamine does not hold one to the size that it states.
    for member in archive.infolist():
        blocks = member_blocks(archive, member, meter.name)
        kept = [*blocks] if stored <= _MOST_KEPT else None
        blocks = blocks if kept is None else iter(kept)
        first = next(blocks, b"")
        root = _ROOT.search(first, 0, _OVERLAP)
        prefix = root[1] if root else b""
        if root and root[2] == b"sst":
            lengths = _shared_lengths(_pieces(first, blocks, b"</"), prefix)
            is_certain &= not _MANY_STRINGS.search(first, 0, _OVERLAP)
            continue
        tag = prefix + b"row" if root else b"table:table-row"
        before, rows = rows, rows - 1  # the header
        for piece in _pieces(first, blocks, b"<" + tag):
            rows += piece.count(b"</%b>" % tag)
            if not root:
                rows += sum(int(count) - 1 for count in _REPEATED_ROW.findall(piece))
            meter.reach(rows=rows)
        rows = max(rows, before)
        if root or member.filename == "content.xml":
            sheets.append((kept or member_blocks(archive, member, meter.name), root and prefix))
        is_certain &= bool(root) or not _HOLDS_CELLS.search(member.filename)
    size = 0
    for blocks, prefix in sheets:
        before = size
        sizes = _ods_sizes(blocks) if prefix is None else _xlsx_sizes(blocks, prefix, lengths)
        for so_far, is_all_seen in sizes:
            meter.reach(size=(size := before + so_far))
            is_certain &= is_all_seen
    return WorkbookSize(stored, size, is_certain and bool(sheets))


def measure_xls(path: Path, name: str) -> WorkbookSize:
    """From the extent that each sheet declares.

    That counts cells with only a style, so it is no ground for refusal. But a workbook that
    declares more than the limit is allowed no memory for it.
    """
    extents = (found for block in file_blocks(path, name) for found in _XLS_EXTENT.findall(block))
    counts = (math.prod(int.from_bytes(end, "little") for end in ends) for ends in extents)
    cells = _CELL * sum(counts)
    return WorkbookSize(path.stat().st_size, cells if cells <= limits.MOST_BYTES else 0)


def _pieces(first: bytes, blocks: Iterable[bytes], opening: bytes) -> Iterator[bytes]:
    """The same bytes, cut just before a tag so that a pattern is not split."""
    text = first
    for block in blocks:
        cut = text.rfind(opening, -_OVERLAP)
        cut = len(text) if cut < 0 else cut
        yield text[:cut]
        text = text[cut:] + block
    yield text


def _shared_lengths(pieces: Iterable[bytes], prefix: bytes) -> np.ndarray:
    """The length of each shared string with its markup, and last, of the longest."""
    lengths, begun = [], 0
    for piece in pieces:
        parts = np.fromiter(map(len, piece.split(b"</%bsi>" % prefix)), np.uint32)
        parts[0] += begun
        lengths.append(parts[:-1])
        begun = parts[-1]
    return np.concatenate([*lengths, [max(part.max(initial=0) for part in lengths)]])


def _xlsx_sizes(
    blocks: Iterable[bytes], prefix: bytes, lengths: np.ndarray
) -> Iterator[tuple[int, bool]]:
    """The bytes of a sheet's cells so far, and whether each new one had an address.

    A cell with only a style takes no room.
    """
    filled = re.compile(
        rb"""<%bc (?:[^>]*?\s)??r=["']([A-Z]{1,7}[1-9]\d{0,9})["'][^>/]*+>(?!</)""" % prefix
    )
    shared = re.compile(rb"""t=["']s["'][^>]*+>\s*+<%bv>(\d{1,10})""" % prefix)
    height, width, text = 0, 0, 0
    for piece in _pieces(b"", blocks, b"<%bc " % prefix):
        if cells := filled.findall(piece):
            addresses = b" ".join(cells)
            columns = set(addresses.translate(None, digits.encode()).split())
            rows = set(addresses.translate(None, ascii_uppercase.encode()).split())
            width, height = max(width, *map(_column_number, columns)), max(height, *map(int, rows))
        if lengths[-1] > _SHORT_STRING:
            text += int(lengths.take([*map(int, shared.findall(piece))], mode="clip").sum())
        yield _CELL * height * width + text, len(cells) == piece.count(b"</%bc>" % prefix)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _ods_sizes(blocks: Iterable[bytes]) -> Iterator[tuple[int, bool]]:
    """The bytes of all sheets' cells so far, never for certain. Rows and cells may be repeated."""
    size, rows, height, width = 0, 0, 0, 0
    for piece in _pieces(b"", blocks, b"<table:table-row"):
        for row in piece.split(b"<table:table-row")[1:]:
            rows += (repeats := _repeats(row[: row.find(b">")]))
            if (last := row.rfind(b"value-type")) > 0:
                columns, text = _ods_row(row[row.find(b">") :], last - row.find(b">"))
                size, height, width = size + repeats * text, rows, max(width, columns)
            if b"</table:table>" in row:
                size, rows, height, width = size + _CELL * height * width, 0, 0, 0
        yield size + _CELL * height * width, False


def _ods_row(row: bytes, last_value: int) -> tuple[int, int]:
    """How many columns there are up to the last value, and the bytes of their text."""
    end = row.find(b"</table:table-cell>", last_value)
    row = row[: end if end > 0 else row.find(b">", last_value)]
    if b"-repeated" not in row:
        return row.count(b"<table:table-cell"), len(row)
    cells = [(_repeats(cell), cell) for cell in _ODS_CELL.split(row)[1:]]
    text = sum(count * len(cell.partition(b"<text:p>")[2]) for count, cell in cells)
    return sum(count for count, _ in cells), text


def _repeats(element: bytes) -> int:
    return int(found[1]) if (found := _REPEATS.search(element)) else 1
