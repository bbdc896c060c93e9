"""The size of a DataFrame with every cell written out, however little memory it takes now."""

import numpy as np
import pandas as pd


def unpacked_size(frame: pd.DataFrame) -> int:
    return sum(_column_size(column) for _, column in frame.items()) + _index_size(frame.index)


def _index_size(index: pd.Index) -> int:
    if isinstance(index, pd.MultiIndex):
        return sum(map(_coded_size, index.codes, index.levels))
    return _column_size(index.to_series()) if index.name else 0


def _column_size(column: pd.Series) -> int:
    kind = column.dtype
    if isinstance(kind, pd.CategoricalDtype):
        return _coded_size(column.cat.codes.to_numpy(), kind.categories)
    if isinstance(kind, pd.ArrowDtype):
        from .parquet import array_size

        return sum(map(array_size, column.array.__arrow_array__().chunks))  # pyright: ignore
    if kind == np.dtype(object) or getattr(kind, "storage", None) == "python":
        return column.nbytes + sum(map(_length, np.asarray(column)))
    return column.nbytes


def _coded_size(codes: np.ndarray, values: pd.Index) -> int:
    if values.dtype.kind not in "OU":
        return codes.nbytes
    lengths = np.array([*map(_length, values), 0])  # the code of a blank is -1
    blocks = np.array_split(codes, len(codes) // 2**20 + 1)
    return codes.nbytes + sum(int(lengths[block].sum()) for block in blocks)


def _length(cell: object) -> int:
    return len(cell) if isinstance(cell, (str, bytes)) else 0
