"""Integrals of a smooth function against the steps of the forward variance curve."""

from functools import cache

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import chebyshev

from ...numerics.arrays import Real
from ...numerics.steps import Steps

_NODES = 56
_FINEST = 1e-4  # years; nodes are spread evenly in the logarithm of the time plus this
_EDGE = 1e-10  # a step that begins this near an end of the rule is at that end


def time_rule(curve: Steps, start: Real, length: Real) -> tuple[Array, Array]:
    """Times after `start`, and weights that give the mean of the curve times a smooth function.

    That function is interpolated, so the steps cost no accuracy. The times crowd towards the
    start, where a fast factor decays.
    """
    nodes, antiderivatives = _chebyshev_rule()
    length = jnp.where(length > 1e-12, length, 1e-12)
    span = jnp.log1p(length / _FINEST)
    offsets = _FINEST * jnp.expm1(span * nodes)
    ahead = jnp.where(curve.times > start, curve.times - start, 0.0)
    place = jnp.log1p(ahead / _FINEST) / span
    is_inside = (place > _EDGE) & (place < 1 - _EDGE)
    angle = jnp.arccos(jnp.where(is_inside, 2 * place - 1, 0.0))
    angle = jnp.where(is_inside, angle, jnp.where(place < 0.5, np.pi, 0.0))
    beyond = (1 - jnp.cos(angle[:, None] * np.arange(_NODES + 1))) @ antiderivatives
    weights = jnp.diff(curve.values, prepend=0.0) @ beyond
    return offsets, weights * span * (offsets + _FINEST) / length


@cache
def _chebyshev_rule() -> tuple[np.ndarray, np.ndarray]:
    """Nodes between 0 and 1, and as [degree, node] the integral of each one's Lagrange basis."""
    nodes = chebyshev.chebpts1(_NODES)
    bases = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    return (nodes + 1) / 2, chebyshev.chebint(bases) / 2
