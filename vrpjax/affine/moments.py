"""Conditional and stationary moments, which solve linear equations."""

from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..numerics.arrays import Real
from ..numerics.linear import expm, is_stable
from .dynamics import Dynamics
from .forms import ONE, Affine, Loadings


def average_over(dynamics: Dynamics, form: Affine, horizon: Real) -> Affine:
    """The expected time average of `form` up to `horizon`, as a function of today's state."""
    names, drift = drift_matrix(dynamics.marginal(form.loadings))
    source = _vector(form.terms, names)[:, None]
    flow = expm(jnp.block([[drift * horizon, source], [jnp.zeros((1, len(names) + 1))]]))
    return _form(names, flow[:-1, -1])


def expected_at(dynamics: Dynamics, form: Affine, horizon: Real) -> Affine:
    """The expectation of `form` at `horizon`, as a function of today's state."""
    names, drift = drift_matrix(dynamics.marginal(form.loadings))
    return _form(names, expm(drift * horizon) @ _vector(form.terms, names))


def local_moments(dynamics: Dynamics, u: Loadings) -> tuple[Affine, Affine]:
    """The rates at which u . X gains mean and quadratic variation, jumps included."""

    def growth(scale: Array) -> Affine:
        return dynamics.generator({name: scale * loading for name, loading in u.items()})

    def slope(scale: Array) -> Affine:
        return jax.jvp(growth, (scale,), (1.0,))[1]

    return jax.jvp(slope, (0.0,), (1.0,))


def mixed_cumulant(dynamics: Dynamics, *directions: Loadings) -> Affine:
    """The rate of the joint cumulant of u . X for each u. Past the second, only jumps have one."""

    def derivative(point: Affine, rest: Sequence[Loadings]) -> Affine:
        if not rest:
            return dynamics.generator(point.terms)
        return jax.jvp(
            lambda s: derivative(point + s * Affine(dict(rest[0])), rest[1:]), (0.0,), (1.0,)
        )[1]

    return derivative(Affine({}), directions)


def variance_rate(dynamics: Dynamics, u: Loadings, horizon: Real) -> Affine:
    """The variance of u . X at `horizon`, over the horizon, as a function of today's state.

    The first two derivatives of the transform at zero (B.93 to B.98) obey m' = A m and
    v' = A v + C (m x m), and m x m obeys a linear equation too.
    """
    dynamics = dynamics.marginal(u)
    names, drift = drift_matrix(dynamics)
    size = len(names)
    covariance = jax.jacfwd(jax.jacfwd(partial(_generator, dynamics, names)))(jnp.zeros(size))
    inner, identity = drift[1:, 1:], jnp.eye(size - 1)
    # m x m is symmetric, so only the pairs on and above the diagonal are carried.
    first, second = np.triu_indices(size - 1)
    pairs = np.eye(size - 1)[:, None, first] * np.eye(size - 1)[:, second]
    to_all = np.maximum(pairs, pairs.swapaxes(0, 1)).reshape((size - 1) ** 2, len(first))
    to_pairs = pairs.reshape((size - 1) ** 2, len(first)).T
    squares = to_pairs @ (jnp.kron(inner, identity) + jnp.kron(identity, inner)) @ to_all
    forcing = covariance[:, 1:, 1:].reshape(size, -1) @ to_all
    flow = expm(
        jnp.block([[drift * horizon, forcing], [jnp.zeros_like(forcing.T), squares * horizon]])
    )
    start = _vector(u, names[1:])
    return _form(names, flow[:size, size:] @ (to_pairs @ jnp.kron(start, start)))


def stationary_mean(dynamics: Dynamics, wanted: Sequence[str]) -> dict[str, Array]:
    """The long-run mean of some variables, jumps included."""
    names, drift = drift_matrix(dynamics.marginal(wanted))
    mean = _form(names[1:], jnp.linalg.solve(drift[1:, 1:].T, -drift[0, 1:]))
    return {name: mean[name] for name in wanted}


def is_stationary(dynamics: Dynamics, states: Sequence[str]) -> Array:
    if not states:
        return jnp.array(True)
    return is_stable(drift_matrix(dynamics.marginal(states))[1][1:, 1:])


def drift_matrix(dynamics: Dynamics) -> tuple[tuple[str, ...], Array]:
    """The constant and the variables, and at [k, i] the loading on term k of E[dX_i] / dt."""
    names = (ONE, *dynamics.names)
    return names, jax.jacfwd(partial(_generator, dynamics, names))(jnp.zeros(len(names)))


def covariance_rate(dynamics: Dynamics, state: Loadings) -> Array:
    """Cov(dX) / dt at a state, jumps included."""

    def growth(u: Array) -> Array:
        return dynamics.generator(_form(dynamics.names, u).terms)(state)

    return jax.jacfwd(jax.jacfwd(growth))(jnp.zeros(len(dynamics.names)))


def _generator(dynamics: Dynamics, names: Sequence[str], u: Array) -> Array:
    return _vector(dynamics.generator(_form(names, u).loadings).terms, names)


def _vector(terms: Loadings, names: Sequence[str]) -> Array:
    return jnp.stack([jnp.asarray(terms.get(name, 0.0), dtype=float) for name in names])


def _form(names: Sequence[str], vector: Array) -> Affine:
    return Affine(dict(zip(names, vector, strict=True)))
