"""Randomised quasi-Monte Carlo shocks for paths, made a block of steps at a time.

Within a block the shocks are a Haar transform of Sobol' coordinates, and the best coordinates go to
the sums of the earliest blocks, on which a path's end depends most.
"""

import math
from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erfinv

from .fusion import once

BLOCK = 32

_BITS = 23  # exact in float32, whose rounding is far below any simulation's error


class Net(NamedTuple):
    """A point is the exclusive or of one entry of each table: [block, motion, wavelet, entry]."""

    coarse: np.ndarray
    fine: np.ndarray


@cache
def sobol_net(blocks: int, motions: int, points: int) -> Net:
    from scipy.stats.qmc import Sobol  # slow to import

    spans = 1 / 2 ** np.floor(np.log2(np.arange(BLOCK).clip(1)) + (np.arange(BLOCK) > 0))
    worth = spans**2 / (1 + np.arange(blocks)[:, None, None]) / (1 + np.arange(motions)[:, None])
    rank = np.argsort(np.argsort(-worth.ravel(), kind="stable")).reshape(worth.shape)
    engine, stride = Sobol(worth.size, bits=_BITS, rng=0), 2 ** (points.bit_length() // 2)
    fine = engine.random(stride)
    coarse = [fine[0], *(engine.random(stride)[0] for _ in range(points // stride - 1))]
    tables = ((np.transpose(x) * 2**_BITS).astype(np.uint32)[rank] for x in (coarse, fine))
    return Net(*tables)


def block_of_shocks(net: Net, block: Array, key: Array) -> Array:
    """Standard normals as [step, motion, point]. The key shifts every coordinate's digits.

    A vector of keys gives the points again for each, one set after another.
    """
    mixing = (math.sqrt(2) * _haar()).astype("float32")
    wavelets = _wavelets(net, block, key)
    shocks = jnp.matmul(mixing.T, wavelets, precision="highest").astype(float)
    return shocks.reshape(BLOCK, net.fine.shape[1], -1)


def best_normals(net: Net, block: Array, key: Array) -> Array:
    """As [motion, point], from the coordinate that would give the block its sum."""
    wavelets = _wavelets(Net(*(table[:, :, :1] for table in net)), block, key)
    return math.sqrt(2) * wavelets.reshape(net.fine.shape[1], -1).astype(float)


def _wavelets(net: Net, block: Array, key: Array) -> Array:
    """Normals of variance 1 / 2, with a row for each wavelet."""
    coarse, fine = (jnp.asarray(table)[block].swapaxes(0, 1)[:, :, None] for table in net)

    def words(key: Array) -> Array:
        return jax.random.bits(jax.random.fold_in(key, block), net.fine.shape[1:3], "uint32")

    shift = jax.vmap(words)(key.ravel()).T >> (32 - _BITS)
    digits = (coarse ^ shift[..., None])[..., None] ^ fine[..., None, :]
    # Fused with these short rows, the inverse would not be vectorised.
    digits = once(digits.reshape(len(digits), -1))
    return erfinv((2 * digits.astype("float32") + 1) / 2**_BITS - 1)


def _haar() -> np.ndarray:
    rows = np.ones((1, 1))
    while len(rows) < BLOCK:
        halves = np.kron(np.eye(len(rows)), [1, -1])
        rows = np.vstack([np.kron(rows, [1, 1]), halves]) / math.sqrt(2)
    return rows
