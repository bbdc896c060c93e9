"""Polynomials with their coefficients on the first axis, lowest power first."""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...numerics.arrays import AnyArray, Real

Coefficients = Array | Sequence[Real]

_REFINEMENTS = 4


def evaluate(coefficients: Coefficients, x: Real | AnyArray) -> Array:
    total = jnp.asarray(coefficients[-1])
    for place in range(len(coefficients) - 2, -1, -1):
        total = total * x + coefficients[place]
    return total


def derivative(coefficients: Array) -> Array:
    return (coefficients[1:].T * np.arange(1.0, len(coefficients))).T


def powers(x: Array, count: int) -> Array:
    """1, x, x^2 and so on, along a new first axis. Their slopes at 0 are finite."""
    return jnp.stack([x**power for power in range(count)])


def smoothed(coefficients: Array, variance: Array) -> Array:
    """The coefficients of x -> E p(x + N), for normal N. Their further axes are the variance's."""
    count = len(coefficients)
    table = np.zeros((count, (count + 1) // 2, count))
    for power, pairs in np.ndindex(table.shape[:2]):
        if (source := power + 2 * pairs) < count:
            table[power, pairs, source] = math.perm(source, 2 * pairs) / (
                2**pairs * math.factorial(pairs)
            )
    return jnp.tensordot(table @ coefficients, powers(variance, table.shape[1]), axes=1)


def recentred(coefficients: Array, centre: Array) -> Array:
    """The coefficients of x -> p(centre + x), for a vector of centres with a polynomial each."""
    count = len(coefficients)
    places = np.add.outer(np.arange(count), np.arange(count))
    binomials = np.vectorize(math.comb)(places, np.arange(count)) * (places < count)
    terms = binomials[..., None] * coefficients[np.minimum(places, count - 1)]
    return evaluate(terms.swapaxes(0, 1), centre)


def crossing(coefficients: Array, level: Real, under: Array, over: Array, halvings: int) -> Array:
    """Where a polynomial meets a level, between a point `under` it and one `over` it.

    After the `halvings`, each step solves its local quadratic, which is as quick at a double root.
    """
    direction = jnp.sign(over - under)

    def step(number: Array, search: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        x, under, over = search
        value, slope, half_bend = coefficients[-1], 0.0, 0.0
        for place in range(len(coefficients) - 2, -1, -1):
            half_bend, slope = half_bend * x + slope, slope * x + value
            value = value * x + coefficients[place]
        gap = value - level
        under, over = jnp.where(gap <= 0, x, under), jnp.where(gap <= 0, over, x)
        reach = jnp.sqrt(jnp.maximum(slope**2 - 4 * gap * half_bend, 0.0))
        guess = x - 2 * gap / (slope + direction * reach)
        is_trusted = (number >= halvings) & ((guess - under) * (guess - over) <= 0)
        return jnp.where(is_trusted, guess, (under + over) / 2), under, over

    start = ((under + over) / 2, under, over)
    return jax.lax.fori_loop(0, halvings + _REFINEMENTS, step, start)[0]
