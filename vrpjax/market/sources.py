"""Whatever a user hands over, opened as sheets of UTF-8 text or as a frame, within a size limit."""

import codecs
import csv
import gzip
import io
import os
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import pandas as pd

Source = str | os.PathLike[str] | pd.DataFrame | pd.Series

MOST_BYTES = 4 * 10**9
MOST_ROWS = 25 * 10**6

_BLOCK = 2**24
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def open_source(source: Source) -> dict[str, bytes | pd.DataFrame]:
    """Each sheet or archive member, by the name that messages give it."""
    if isinstance(source, pd.DataFrame | pd.Series):
        require_rows(len(source), "the DataFrame")
        frame = source if isinstance(source, pd.DataFrame) else source.to_frame("value")
        return {"the DataFrame": frame}
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"expected a file's path or a DataFrame, not a {type(source).__name__}")
    name = str(source)
    try:
        _require_bytes(Path(source).stat().st_size, name)
        with Path(source).open("rb") as file:
            return _unpack(_read_all(file, name), name)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"cannot unpack {name}: {error}") from None
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror or error}") from None


def require_rows(count: int, name: str) -> None:
    if count > MOST_ROWS:
        raise ValueError(f"{name} has {count:,} rows, over the limit of {MOST_ROWS:,}; split it")


def _require_bytes(count: int, name: str) -> None:
    if count > MOST_BYTES:
        raise ValueError(f"{name} is over the size limit of {MOST_BYTES / 1e9:g} GB; split it")


def _read_all(file: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    """A pipe or a gzip stream does not tell its size beforehand."""
    data = io.BytesIO()
    while block := file.read(_BLOCK):
        data.write(block)
        _require_bytes(data.tell(), name)
    return data.getvalue()


def _unpack(data: bytes, name: str) -> dict[str, bytes | pd.DataFrame]:
    if data.startswith(b"\x1f\x8b"):
        return {name: _as_utf8(_read_all(gzip.GzipFile(fileobj=io.BytesIO(data)), name), name)}
    if data.startswith(b"PAR1"):
        return {name: _parquet(data, name)}
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return {**_workbook(data, name)}
    if not data.startswith(b"PK\x03\x04"):
        return {name: _as_utf8(data, name)}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _require_bytes(sum(member.file_size for member in archive.infolist()), name)
        members = [m for m in archive.namelist() if not m.endswith("/") and "__MACOSX" not in m]
        if {"[Content_Types].xml", "content.xml"} & set(members):
            return {**_workbook(data, name)}
        return {f"{name}/{m}": _as_utf8(archive.read(m), f"{name}/{m}") for m in members}


def _parquet(data: bytes, name: str) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        require_rows(file.metadata.num_rows, name)
        return file.read().to_pandas()
    except pa.ArrowException as error:
        raise ValueError(f"{name} is a damaged Parquet file: {error}") from None


def _workbook(data: bytes, name: str) -> dict[str, bytes]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in book.sheet_names
        }
    except CalamineError as error:
        raise ValueError(f"{name} is a damaged or locked workbook: {error}") from None
    filled = {title: rows for title, rows in sheets.items() if rows}
    return {
        name if len(filled) == 1 else f"{name}, sheet {title!r}": _as_csv(rows)
        for title, rows in filled.items()
    }


def _as_csv(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode()


def _as_utf8(data: bytes, name: str) -> bytes:
    start = data[:1000]
    encoding = next((known for mark, known in _MARKS.items() if start.startswith(mark)), None)
    if encoding is None and b"\0" in start:
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if abs(even - odd) < len(start) / 4:
            raise ValueError(f"{name} is not text, a workbook or a Parquet file")
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding is None and data.isascii():
        return data
    try:
        return data.decode(encoding or "utf-8-sig").encode()
    except UnicodeDecodeError:
        # Numbers and dates are ASCII, so a wrong code page can spoil only a title or a name.
        return data.decode(encoding or "cp1252", errors="replace").encode()
