"""Arrays of any shape through a program of one shape, so that a new shape seldom compiles.

The work is cut into rows of one of a few widths, and the rows into tiles, which are run side by
side. A tile says which of its rows are real, so its padding costs next to nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .arrays import PyTree, TreeStructure
from .compiler_options import Effort
from .cores import side_by_side, usable_cores
from .programs import Bound, Prepared, Program, runs_here

Row = Callable[[PyTree, PyTree, PyTree], PyTree]
"""Of what all rows share, one row's keys, and its columns. Each result is a number or a row, or a
list of rows."""

_WIDTHS = (16, 64, 256, 1024)
_TILE, _MOST_ROWS = 4096, 32  # elements, and rows
_LEAST_SHARE = 8  # rows; fewer are done before another core has woken


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class _Results:
    table: Array
    """As [row, result, column]. Each array that passes to or from a program takes time."""
    structure: TreeStructure = field(metadata={"static": True})
    depths: tuple[tuple[int, ...], ...] = field(metadata={"static": True})
    """Of each result: its shape before the columns."""


def tiled(
    row: Row, shared: PyTree, keys: PyTree, columns: PyTree, effort: Effort = "usual"
) -> PyTree:
    """`row` once for each element of the `keys`, on the elements of the `columns` that it meets.

    All their leaves broadcast, and are not empty. The results are in NumPy, and end in that shape.
    """
    layout = _Layout(keys, columns)
    run, rows = layout.prepare(row, shared, effort), layout.rows()
    # Neighbouring rows cost about the same, so they are dealt to different tiles.
    count = max(-(-len(rows) // layout.height), min(usable_cores(), len(rows) // _LEAST_SHARE))
    whole = np.empty((len(rows), *run.shapes.table.shape[1:]))

    def run_tile(first: int) -> None:
        tile, part = np.zeros((layout.height, rows.shape[1])), rows[first::count]
        tile[: len(part)] = part
        whole[first::count] = np.asarray(run(tile).table)[: len(part)]

    side_by_side(run_tile, range(count))
    table, results = layout.restored(whole), []
    for depth in run.shapes.depths:
        results.append(table[: math.prod(depth)].reshape((*depth, *layout.shape)))
        table = table[math.prod(depth) :]
    return run.shapes.structure.unflatten(results)


def prepare_tiled(
    row: Row, shared: PyTree, keys: PyTree, columns: PyTree, effort: Effort = "usual"
) -> None:
    """Start to compile what `tiled` will need. Shapes will do for `shared`."""
    _Layout(keys, columns).prepare(row, shared, effort)


def can_tile(*trees: PyTree) -> bool:
    leaves = jax.tree.leaves(trees)
    return runs_here(leaves) and all(map(np.size, leaves))


class _Layout:
    """A row of a tile holds a 1 that marks it as real, its keys, and then each of its columns."""

    def __init__(self, keys: PyTree, columns: PyTree) -> None:
        flat = [*map(jax.tree.flatten, (keys, columns))]
        self._keys, self._columns = ([*map(np.asarray, leaves)] for leaves, _ in flat)
        self._structures = tuple(structure for _, structure in flat)
        self.shape = np.broadcast_shapes(*(leaf.shape for leaf in self._keys + self._columns))
        self._key_shape = np.broadcast_shapes((1,) * len(self.shape), *map(np.shape, self._keys))
        self._axes = sorted(range(len(self.shape)), key=lambda axis: self._key_shape[axis] == 1)
        self._count = math.prod(self._key_shape)
        self._length = math.prod(self.shape) // self._count
        if not self._columns:
            self._width = 1
        elif not self._keys:  # rows are then all alike, and one width does for any length
            self._width = _WIDTHS[2]
        else:
            self._width = next((width for width in _WIDTHS if width >= self._length), _WIDTHS[-1])
        self.height = min(_TILE // self._width, _MOST_ROWS)
        self._entries = 1 + len(self._keys) + len(self._columns) * self._width

    def prepare(self, row: Row, shared: PyTree, effort: Effort) -> Prepared[_Results]:
        tile = np.zeros((self.height, self._entries))
        settings = {"row": row, "structures": self._structures, "width": self._width}
        return _PROGRAMS[effort].prepare(shared, tile, **settings)

    def rows(self) -> np.ndarray:
        count, length, width = self._count, self._length, self._width
        rows = np.ones((count, -(-length // width), self._entries))
        for place, leaf in enumerate(self._keys, start=1):
            rows[:, :, place] = np.broadcast_to(leaf, self._key_shape).reshape(count, 1)
        padded = np.empty((count, rows.shape[1] * width))
        for number, leaf in enumerate(self._columns):
            values = np.broadcast_to(leaf, self.shape).transpose(self._axes).reshape(count, length)
            padded[:, :length], padded[:, length:] = values, values[:, -1:]
            place = 1 + len(self._keys) + number * width
            rows[:, :, place : place + width] = padded.reshape(count, -1, width)
        return rows.reshape(-1, self._entries)

    def restored(self, results: np.ndarray) -> np.ndarray:
        """From [row, result, column] to [result, *shape]."""
        table = results.swapaxes(0, 1).reshape(results.shape[1], self._count, -1)
        table = table[..., : self._length].reshape(-1, *(self.shape[axis] for axis in self._axes))
        return table.transpose(0, *(1 + self._axes.index(axis) for axis in range(len(self.shape))))


def _tile(
    shared: PyTree, tile: Array, *, row: Row, structures: tuple[TreeStructure, ...], width: int
) -> _Results:
    keys, columns = structures

    @jax.jit
    def one_row(entries: Array) -> _Results:
        own_keys, own_columns = jnp.split(entries[1:], [keys.num_leaves])
        own = keys.unflatten(own_keys), columns.unflatten(own_columns.reshape(-1, width))
        results, structure = jax.tree.flatten(row(shared, *own))
        depths = tuple(jnp.shape(result)[:-1] for result in results)
        parts = map(jnp.broadcast_to, results, ((*depth, width) for depth in depths))
        return _Results(jnp.vstack([*parts], dtype=float), structure, depths)

    def add_row(place: Array, table: Array) -> Array:
        return jax.lax.dynamic_update_index_in_dim(table, one_row(tile[place]).table, place, 0)

    like, real_rows = one_row.eval_shape(tile[0]), jnp.sum(tile[:, 0]).astype(int)
    table = jax.lax.fori_loop(0, real_rows, add_row, jnp.zeros((len(tile), *like.table.shape)))
    return _Results(table, like.structure, like.depths)


_PROGRAMS = {effort: Program(_tile, effort) for effort in get_args(Effort)}


class Elementwise:
    """`jax.jit` for a function that treats each element alone. Plain arrays arrive as floats."""

    def __init__(self, function: Callable[..., Array]) -> None:
        wraps(function)(self)
        self._jitted, self._row = jax.jit(function), Bound(_on_columns, function)

    def __call__(self, *arrays: PyTree) -> Array:
        if can_tile(arrays):
            return jax.device_put(tiled(self._row, (), (), arrays))
        return self._jitted(*arrays)

    def prepare(self, *arrays: PyTree) -> None:
        """Start to compile for plain arrays, whatever their shapes."""
        prepare_tiled(self._row, (), (), arrays)


def _on_columns(function: Callable[..., Array], _: object, __: object, columns: PyTree) -> Array:
    return function(*columns)
