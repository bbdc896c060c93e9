"""One step of a triangular Riccati system, as either method of taking it reports.

Write beta = p / (1 - curvature * w). Then w' = p and

    p' = slope * p + forcing * (1 - curvature * w),

which is linear, and no stiffer for a start value of 1e10 than for one of 1. Each step starts from
p = beta and w = 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..numerics.arrays import Real


class Step(NamedTuple):
    """At its end. The lists follow the loadings' order, with a vector over the start values."""

    p: list[Array]
    w: list[Array]
    squared_errors: list[Array]
    """Of w, and of p times the duration."""
    side: tuple[Array, Array] | None
    """The integral of alpha's side terms, if it has any, and the square of its error."""


def stacked(values: Sequence[Real]) -> Array:
    """As [loading, start value], or with one column for them all."""
    return jnp.stack(jnp.broadcast_arrays(*map(jnp.atleast_1d, values)))
