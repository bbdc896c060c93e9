"""NumPy broadcasting for functions that share their work along a row of strikes."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from .arrays import PyTree
from .lanes import is_accelerated


def map_rows(function: Callable[[PyTree, Array], PyTree], keys: PyTree, columns: Array) -> PyTree:
    """`function(key, vector)` once for each element of `keys`, on the columns that it meets.

    The leaves of `keys` broadcast against each other and against `columns`. Each output of
    `function` is as long as its vector, and comes back in the shape of the whole broadcast.
    """
    key_shape = jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(keys)))
    shape = jnp.broadcast_shapes(key_shape, columns.shape)
    key_shape = (1,) * (len(shape) - len(key_shape)) + key_shape
    axes = sorted(range(len(shape)), key=lambda axis: key_shape[axis] == 1)
    if not math.prod(shape):
        example = jax.eval_shape(function, jax.tree.map(lambda _: 0.0, keys), jnp.zeros(1))
        return jax.tree.map(lambda _: jnp.zeros(shape), example)

    rows = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, key_shape).ravel(), keys)
    table = jnp.broadcast_to(columns, shape).transpose(axes).reshape(math.prod(key_shape), -1)
    results = _map(lambda row: function(*row), (rows, table), len(table))
    restore = [axes.index(axis) for axis in range(len(shape))]
    return jax.tree.map(lambda r: r.reshape([shape[a] for a in axes]).transpose(restore), results)


def map_keys(function: Callable[[PyTree], PyTree], keys: PyTree) -> PyTree:
    """A `function` with scalar outputs at each element of `keys`, whose leaves broadcast."""
    return map_rows(lambda key, _: jax.tree.map(jnp.atleast_1d, function(key)), keys, jnp.zeros(()))


def in_pieces(function: Callable[[Array], PyTree], vector: Array, longest: int = 4096) -> PyTree:
    """`function(vector)`, whose outputs are as long as it is, in bounded working memory."""
    if len(vector) <= longest:
        return function(vector)
    count = -(-len(vector) // longest)
    pieces = jnp.pad(vector, (0, -len(vector) % count), mode="edge").reshape(count, -1)
    return jax.tree.map(lambda r: r.ravel()[: len(vector)], jax.lax.map(function, pieces))


def _map(function: Callable[[PyTree], PyTree], rows: PyTree, count: int) -> PyTree:
    if count == 1:
        return function(jax.tree.map(lambda leaf: leaf[0], rows))
    # On a CPU one row at a time stays in cache, and no row waits for a harder one.
    if not is_accelerated():
        return jax.lax.map(function, rows)
    return jax.vmap(function)(rows)
