"""Parquet files, measured before they are read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.parquet

from .limits import Meter, OverLimitError

_BATCH_BYTES, _BATCH_ROWS = 2**24, 2**18
_OFFSET = 4  # the bytes that a text takes beside its characters

pc: Any = pyarrow.compute


def read_parquet(path: Path, name: str) -> pd.DataFrame:
    with _parsing(name), pyarrow.parquet.ParquetFile(path) as file:
        table = file.read()
        table.validate(full=True)  # or text that is not UTF-8 would fail wherever it is first used
        return table.to_pandas()


def measure_parquet(path: Path, meter: Meter) -> None:
    """The footer gives sizes as encoded, in which a value that repeats takes next to nothing.

    So numbers are measured by their count, and text by decoding it in small batches.
    """
    with _parsing(meter.name):
        with pyarrow.parquet.ParquetFile(path) as file:
            footer, schema = file.metadata, file.schema_arrow
        groups = [footer.row_group(place) for place in range(footer.num_row_groups)]
        meter.reach(rows=max(footer.num_rows, sum(group.num_rows for group in groups)))
        size, stored, texts = 0, 0, []
        for place, kind in enumerate(leaf for field in schema for leaf in _leaves(field.type)):
            chunks = [group.column(place) for group in groups]
            size += _width(kind) * sum(max(chunk.num_values, 0) for chunk in chunks)
            stored += sum(chunk.total_uncompressed_size for chunk in chunks)
            meter.reach(size=max(size, stored))
            if chunks and chunks[0].physical_type == "BYTE_ARRAY":
                texts.append((place, chunks))
        # Plain text is last: the footer has vouched for it, and its pages may be large.
        for place, chunks in sorted(texts, key=lambda text: not _repeats(text[1])):
            for length in _text_lengths(path, footer, place, chunks):
                meter.reach(size=(size := size + length))


def array_size(array: pa.Array) -> int:
    """The bytes of an Arrow array, with each text counted as often as it occurs."""
    return max(array.nbytes, _text_length(array))


@contextmanager
def _parsing(name: str) -> Iterator[None]:
    try:
        yield
    except OverLimitError:
        raise
    # Any error can come of the JSON in which pandas describes the table, if that is damaged.
    except Exception as error:
        cause = " ".join(str(error).split())[:200]
        raise ValueError(f"{name} is a damaged Parquet file: {cause}") from None


def _leaves(kind: pa.DataType) -> Iterator[pa.DataType]:
    """The types within a nested one, each of which Parquet stores as a column."""
    kind = getattr(kind, "storage_type", kind)
    if not kind.num_fields:
        yield kind.value_type if pa.types.is_dictionary(kind) else kind
    for place in range(kind.num_fields):
        yield from _leaves(kind.field(place).type)


def _width(kind: pa.DataType) -> int:
    if pa.types.is_null(kind):
        return 8  # pandas holds a None for each
    return -(-kind.bit_width // 8) if pa.types.is_primitive(kind) or _is_fixed(kind) else _OFFSET


def _is_fixed(kind: pa.DataType) -> bool:
    return pa.types.is_decimal(kind) or pa.types.is_fixed_size_binary(kind)


def _repeats(chunks: list[pyarrow.parquet.ColumnChunkMetaData]) -> bool:
    return any("DICTIONARY" in name or "DELTA" in name for c in chunks for name in c.encodings)


def _text_lengths(
    path: Path,
    footer: pyarrow.parquet.FileMetaData,
    place: int,
    chunks: list[pyarrow.parquet.ColumnChunkMetaData],
) -> Iterator[int]:
    """The bytes of text in each batch of one column."""
    is_delta = any("DELTA" in name for chunk in chunks for name in chunk.encodings)
    is_coded = _repeats(chunks) and not is_delta
    with pyarrow.parquet.ParquetFile(
        path,
        metadata=footer,
        read_dictionary=[place] if is_coded else None,
        buffer_size=2**20,
        pre_buffer=False,
    ) as file:
        for group, chunk in enumerate(chunks):
            stored = max(chunk.total_uncompressed_size, _OFFSET * chunk.num_values, 1)
            most = min(_BATCH_BYTES * footer.row_group(group).num_rows // stored, _BATCH_ROWS)
            rows = max(most, 1) if is_coded else 1
            for batch in file.reader.iter_batches(rows, [group], [place], use_threads=False):
                yield (length := _text_length(batch.column(0)))
                if not is_coded:
                    # Nothing tells how long these texts are, so batches grow while they are small.
                    rows = max(min(_BATCH_BYTES * rows // (length + 1), 4 * rows, most, 4096), 1)
                    file.reader.set_batch_size(rows)


def _text_length(array: pa.Array) -> int:
    array = getattr(array, "storage", array)
    kind = array.type
    if pa.types.is_dictionary(kind):
        is_text = _is_text(kind.value_type)
        lengths = pc.binary_length(array.dictionary).take(array.indices) if is_text else [0]
        return pc.sum(lengths).as_py() or 0
    if pa.types.is_struct(kind):
        return sum(map(_text_length, array.flatten()))
    if kind.num_fields:
        return _text_length(array.values)
    return (pc.sum(pc.binary_length(array)).as_py() or 0) if _is_text(kind) else array.nbytes


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
