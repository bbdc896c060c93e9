"""Text in any common encoding, as UTF-8."""

import codecs
from collections.abc import Iterable, Iterator

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def wide_encoding(data: bytes, name: str) -> str | None:
    """UTF-16 or UTF-32, if the start of the data shows it; None where ASCII stands for itself."""
    start = data[:1000]
    encoding = next((known for mark, known in _MARKS.items() if start.startswith(mark)), None)
    if encoding is None and b"\0" in start:
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if abs(even - odd) < len(start) / 4:
            raise ValueError(f"{name} is not text, a workbook or a Parquet file")
        return "utf-16-le" if odd > even else "utf-16-be"
    return encoding


def as_utf8(data: bytes, encoding: str | None = None) -> bytes:
    if encoding is None and data.isascii():
        return data
    try:
        return data.decode(encoding or "utf-8-sig").encode()
    except UnicodeDecodeError:
        # Numbers and dates are ASCII, so a wrong code page can spoil only a title or a name.
        data = data.removeprefix(codecs.BOM_UTF8)
        return data.decode(encoding or "cp1252", errors="replace").encode()


def blocks_as_utf8(blocks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    return (text.encode() for text in codecs.iterdecode(blocks, encoding, errors="replace"))
