"""Averages over the stationary law, by a quadrature that is built from its transform.

A function of the state is interpolated on a grid by the exponentials exp(-s . X), whose
expectations the transform gives exactly. The weights are therefore smooth in every parameter,
jump intensities included, and need no density, which is infinite at zero when the Feller
condition fails. Nodes and rates are both nearly geometric, to span that spike and the tail.
"""

import math
from collections.abc import Sequence
from functools import reduce

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..numerics.checks import nan_unless
from ..numerics.linear import lyapunov, relaxation_time
from ..numerics.surface import map_rows
from .dynamics import Dynamics
from .forms import Affine
from .moments import covariance_rate, drift_matrix, stationary_mean
from .transform import Transform, log_mean

_NODES = {1: 24, 2: 12, 3: 10}  # for each non-negative variable, by how many there are
_SIGNED_NODES = 4  # prices depend on a signed variable only through the discount
_SETTLING_TIMES = 10.0
_NOISE = 1e-12  # directions with a smaller singular value than this are left out
_LARGEST_MISS = 2e-3  # in the known mean and variance of each variable, over its sd and variance


class StationaryGrid(eqx.Module):
    """States, and the weights that average a smooth function of them."""

    states: dict[str, Array]
    weights: Array
    steps: tuple[Array, ...]
    """Factors of each basis function's expectation: one as [horizon, function], and one for each
    variable as [horizon, node, function]."""
    bases: tuple[tuple[Array, Array], ...]
    """For each variable, the singular vectors of its interpolation matrix."""
    inverse_sizes: Array
    probe_error: Array
    """The grid's error in the mean of exp(probe . X), which says if it is fine enough near zero."""

    def mean(self, values: Array) -> Array:
        return self.weights @ values

    def expected(self, values: Array, horizon: int) -> Array:
        """The function's expectation from each state, after the horizon with this index."""
        common, *factors = (factor[horizon] for factor in self.steps)
        terms = common * _solve(self.bases, self.inverse_sizes, values)
        if not factors:
            return terms
        for factor in factors[:-1]:
            terms = terms[..., None, :] * factor
        return (terms @ factors[-1].T).ravel()


def stationary_grid(
    transform: Transform,
    positive: Sequence[str],
    horizons: Sequence[float],
    probe: Affine,
    refinement: int,
) -> StationaryGrid:
    """The grid for a stationary system. Its weights are NaN if it misses the known moments."""
    dynamics = transform.dynamics
    if not (names := dynamics.names):
        return StationaryGrid(
            {}, jnp.ones(1), (jnp.ones((len(horizons), 1)),), (), jnp.ones(1), jnp.zeros(())
        )
    mean, drift = stationary_mean(dynamics, names), drift_matrix(dynamics)[1][1:, 1:].T
    variances = jnp.diag(lyapunov(drift, covariance_rate(dynamics, mean)))
    variance = dict(zip(names, jax.lax.stop_gradient(variances), strict=True))
    size = _NODES.get(len(positive), 8) + refinement
    axes = [
        _axis(dynamics, name, mean[name], variance[name], size if name in positive else None)
        for name in names
    ]
    origin, offsets, rates = zip(*jax.lax.stop_gradient(axes), strict=True)
    states = {n: low + x for n, low, x in zip(names, origin, _tensor(offsets), strict=True)}
    start = {name: -s for name, s in zip(names, _tensor(rates), strict=True)}

    for_ever = jax.lax.stop_gradient(_SETTLING_TIMES * relaxation_time(drift))
    probe = jax.lax.stop_gradient(probe.only(names))
    with_probe = {name: jnp.append(start[name], probe[name]) for name in names}
    solved = map_rows(
        lambda horizon, _: log_mean(transform, with_probe, horizon),
        jnp.append(jnp.array(horizons), for_ever)[:, None],
        with_probe[names[0]],
    )
    exponents = jax.tree.map(lambda term: term[:, :-1], solved)
    exponents -= sum(start[name] * low for name, low in zip(names, origin, strict=True))
    ahead = jax.tree.map(lambda term: term[:-1], exponents)
    steps = (
        jnp.exp(ahead(dict(zip(names, origin, strict=True)))),
        *(jnp.exp(ahead[n][:, None] * x[:, None]) for n, x in zip(names, offsets, strict=True)),
    )

    matrices = (jnp.exp(-jnp.outer(x, s)) for x, s in zip(offsets, rates, strict=True))
    lefts, singular_values, rights = zip(*map(jnp.linalg.svd, matrices), strict=True)
    sizes = reduce(jnp.kron, singular_values)
    inverse_sizes = sizes / (sizes**2 + (_NOISE * jnp.max(sizes)) ** 2)
    transposed = [*zip(rights, lefts, strict=True)]
    weights = _solve(transposed, inverse_sizes, jnp.exp(exponents(mean)[-1]))

    def miss(name: str, span: Array) -> Array:
        gap, sd = states[name] - mean[name], jnp.sqrt(variance[name]) + 1e-3 * span
        return abs(weights @ gap) / sd + abs(weights @ gap**2 - variance[name]) / sd**2

    misses = jnp.array([miss(name, x[-1]) for name, x in zip(names, offsets, strict=True)])
    weights = nan_unless((misses <= _LARGEST_MISS).all(), weights / jnp.sum(weights))
    bases = tuple((left.T, right.T) for right, left in transposed)
    error = jnp.sum(weights * jnp.exp(probe(states))) - jnp.exp(solved(mean)[-1, -1])
    return StationaryGrid(states, weights, steps, bases, inverse_sizes, abs(error))


def _axis(
    dynamics: Dynamics, name: str, mean: Array, variance: Array, size: int | None
) -> tuple[Array, Array, Array]:
    """The lowest node, each node's distance from it, and the rates. No size: a signed variable."""
    if size is None:
        sd, spread = jnp.sqrt(variance) + 1e-6, np.linspace(0, 1, _SIGNED_NODES)
        return mean - 2 * sd, 4 * sd * spread, 0.02 / sd * (spread * (_SIGNED_NODES - 1) - 1)
    mean = jnp.maximum(mean, 1e-7)
    sd = jnp.maximum(jnp.sqrt(variance), 0.02 * mean)
    jumps = [jump.size.root_mean_square({name: 1.0}) / math.sqrt(2) for jump in dynamics.jumps]
    tail = reduce(jnp.maximum, jumps, sd**2 / mean)
    # Five deviations down a gamma law, by Wilson and Hilferty's cube root.
    low = mean * jnp.maximum(1 - (sd / mean / 3) ** 2 - 5 * sd / mean / 3, 0.0) ** 3
    span = mean + 4 * sd + 8 * tail - low
    # Prices bend sharply near zero, so spare nodes go there, unless a long tail needs them.
    depth = jnp.where(low > 0, 0.1, 0.1 * 0.75 ** (size - 12))
    finest = jnp.clip(span / 1.7**size, depth * (mean - low), 0.3 * (mean - low))
    return low, _graded(finest, span, size), _graded(0.5 / span, 1.5 / finest, size)


def _graded(scale: Array, last: Array, size: int) -> Array:
    """From 0 to `last`: evenly spaced below `scale`, and geometrically above."""
    return scale * jnp.expm1(jnp.log1p(last / scale) * np.linspace(0, 1, size))


def _tensor(axes: Sequence[Array]) -> list[Array]:
    return [grid.ravel() for grid in jnp.meshgrid(*axes, indexing="ij")]


def _solve(bases: Sequence[tuple[Array, Array]], inverse_sizes: Array, values: Array) -> Array:
    """Apply the inverse of a Kronecker product, one factor at a time."""

    def along_each_axis(side: int, values: Array) -> Array:
        for pair in bases:
            values = (pair[side] @ values.reshape(len(pair[side]), -1)).T
        return values.ravel()

    return along_each_axis(1, inverse_sizes * along_each_axis(0, values))
