"""Conditional and stationary moments, which solve linear equations."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import expm

from .dynamics import Dynamics
from .forms import ONE, Affine, Loadings


def mean_and_variance(dynamics: Dynamics, u: Loadings, horizon: Any) -> tuple[Affine, Affine]:
    """The mean and the variance of u . X after `horizon`, as functions of today's state.

    They are the first two derivatives of the transform at zero (B.93 to B.98), which obey
    m' = A m and v' = A v + C (m x m); and m x m obeys a linear equation too.
    """
    dynamics = dynamics.marginal(u)
    names = (ONE, *dynamics.names)
    size = len(names)
    drift, covariance = _local_moments(dynamics, names)
    inner, identity = drift[1:, 1:], jnp.eye(size - 1)
    squares = jnp.kron(inner, identity) + jnp.kron(identity, inner)
    forcing = covariance[:, 1:, 1:].reshape(size, -1)
    flow = expm(jnp.block([[drift, forcing], [jnp.zeros_like(forcing.T), squares]]) * horizon)
    start = jnp.stack([jnp.asarray(u.get(name, 0.0)) for name in dynamics.names])
    mean = flow[:size, 1:size] @ start
    variance = flow[:size, size:] @ jnp.kron(start, start)
    mean, variance = (Affine(dict(zip(names, terms, strict=True))) for terms in (mean, variance))
    return mean, variance


def stationary_mean(dynamics: Dynamics, names: Sequence[str]) -> dict[str, Array]:
    """The long-run mean of `names`, jumps included."""
    dynamics = dynamics.marginal(names)
    drift, _ = _local_moments(dynamics, (ONE, *dynamics.names))
    mean = dict(zip(dynamics.names, jnp.linalg.solve(drift[1:, 1:].T, -drift[0, 1:]), strict=True))
    return {name: mean[name] for name in names}


def _local_moments(dynamics: Dynamics, names: Sequence[str]) -> tuple[Array, Array]:
    """The loadings on variable k of E[dX_i] / dt, at [k, i], and of E[dX_i dX_j] / dt."""

    def generator(u: Array) -> Array:
        rate = dynamics.generator(dict(zip(names, u, strict=True)))
        return jnp.stack([jnp.asarray(rate[name]) for name in names])

    origin = jnp.zeros(len(names))
    return jax.jacfwd(generator)(origin), jax.jacfwd(jax.jacfwd(generator))(origin)
