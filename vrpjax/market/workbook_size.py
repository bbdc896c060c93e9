"""The rows and cells of a zipped workbook, from a scan of its XML that holds none of it."""

import re
import zipfile
from collections.abc import Iterable, Iterator

import numpy as np

from .limits import Meter
from .unpacking import member_blocks

_CELL = 32  # the bytes that calamine gives each cell within a sheet's filled corners, even if empty
_OVERLAP = 2**16
_ROOT = re.compile(rb"<(\w{1,40}:|)(?:worksheet|sst)[\s>]")
_REPEATED_ROW = re.compile(
    rb"""rows-repeated=["'](\d{1,30})["'][^>/]*>(?:\s*<[^>]*/>)*+\s*<[^>]*value-type"""
)


def measure_workbook(archive: zipfile.ZipFile, meter: Meter) -> int:
    """The bytes of the cells of an xlsx workbook. Of an ods workbook only the rows are counted."""
    rows, sheets = 0, []
    lengths = np.zeros(1, int)
    for member in archive.infolist():
        # Every member is unpacked, since calamine does not hold one to the size that it states.
        blocks = member_blocks(archive, member, meter.name)
        first = next(blocks, b"")
        root = _ROOT.search(first, 0, _OVERLAP)
        prefix = root[1] if root else b""
        if root and b"sst" in root[0]:
            lengths = _shared_lengths(_pieces(first, blocks, b"</"), prefix)
            continue
        tag = prefix + b"row" if root else b"table:table-row"
        rows -= 1  # the header
        for piece in _pieces(first, blocks, b"<" + tag):
            rows += piece.count(b"</%b>" % tag)
            if not root:
                rows += sum(int(count) - 1 for count in _REPEATED_ROW.findall(piece))
            meter.reach(rows=rows)
        rows = max(rows, 0)
        if root:
            sheets.append((member, prefix))
    size = 0
    for member, prefix in sheets:
        blocks, before = member_blocks(archive, member, meter.name), size
        for so_far in _sheet_sizes(_pieces(b"", blocks, b"<%bc " % prefix), prefix, lengths):
            meter.reach(size=(size := before + so_far))
    return size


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


def _sheet_sizes(pieces: Iterable[bytes], prefix: bytes, lengths: np.ndarray) -> Iterator[int]:
    """The bytes of a sheet's cells so far, after each piece. A cell with only a style is none."""
    filled = re.compile(
        rb"""<%bc (?:[^>]*?\s)??r=["']([A-Z]{1,7})(\d{1,10})["'][^>/]*+>(?!</)""" % prefix
    )
    shared = re.compile(rb"""t=["']s["'][^>]*+>\s*+<%bv>(\d{1,10})""" % prefix)
    height, width, text = 0, 0, 0
    for piece in pieces:
        if cells := filled.findall(piece):
            columns, rows = map(set, zip(*cells, strict=True))
            width = max(width, *map(_column_number, columns))
            height = max(height, *map(int, rows))
        text += int(lengths.take([*map(int, shared.findall(piece))], mode="clip").sum())
        yield _CELL * height * width + text


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
