"""The mean and covariance, a step ahead, of the state, the log return and its quadratic variation.

Every array is affine in today's state, with the constant and then each variable on its last axis.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..numerics.linear import expm
from .dynamics import Dynamics
from .forms import ONE, Affine


class Moments(NamedTuple):
    """Of the state variables, then the log return, then its quadratic variation."""

    mean: Array
    covariance: Array


def coefficients(form: Affine, states: Sequence[str]) -> Array:
    terms = jnp.broadcast_arrays(*(jnp.asarray(form[name], float) for name in (ONE, *states)))
    return jnp.stack(terms, axis=-1)


def local_rates(
    dynamics: Dynamics, log_index: Affine, states: Sequence[str], *, higher: bool = False
) -> Moments:
    """The moments' rates a year, from the generator's derivatives at zero.

    Quadratic variation is moved by the square of each jump, so its covariances are third and
    fourth cumulants. They are slow to compile, and left at zero unless `higher` is set.
    """
    size = len(states) + 1

    def growth(w: Array) -> Array:
        u = Affine(log_index.loadings) * w[-1] + Affine(dict(zip(states, w, strict=False)))
        return coefficients(dynamics.generator(u.terms), states)

    def first(w: Array) -> tuple[Array, Array]:
        return (slopes := jax.jacfwd(growth)(w).T), slopes

    def second(tilt: Array) -> tuple[Array, Array]:
        found, mean = jax.jacfwd(first, has_aux=True)(tilt * np.eye(size)[-1])
        return mean, found.swapaxes(1, 2)

    def third(tilt: Array) -> Array:
        return jax.jvp(second, (tilt,), (1.0,))[1][1][-1]

    mean, covariance = second(jnp.zeros(()))
    mean = jnp.vstack([mean, covariance[-1, -1]])
    covariance = jnp.pad(covariance, ((0, 1), (0, 1), (0, 0)))
    if higher:
        skews, tails = jax.jvp(third, (0.0,), (1.0,))
        edge = jnp.vstack([skews, tails[-1]])
        covariance = covariance.at[-1].set(edge).at[:, -1].set(edge)
    return Moments(mean, covariance)


def after_a_step(rates: Moments, step: Array | float) -> Moments:
    """Exactly, for variables that start at the state or, past the state's own, at zero.

    With A the drift's loadings, the covariance obeys V' = A V + V A' + C(mean), which is linear.
    """
    size, terms = rates.mean.shape
    drift = jnp.pad(rates.mean, ((1, 0), (0, size + 1 - terms)))
    # V is symmetric, so only the pairs on and above the diagonal are carried.
    pairs, places = np.triu_indices(size), np.zeros((size, size), int)
    places[pairs] = places[pairs[::-1]] = np.arange(len(pairs[0]))
    basis = np.eye(len(pairs[0]))[places]
    pushed = jnp.einsum("ij,jkp->ikp", drift[1:, 1:], basis)
    decay = (pushed + pushed.swapaxes(0, 1))[pairs]
    source = jnp.pad(rates.covariance[pairs], ((0, 0), (0, size + 1 - terms)))
    flow = expm(step * jnp.block([[drift, jnp.zeros(source.shape[::-1])], [source, decay]]))
    return Moments(flow[1 : size + 1, :terms], flow[size + 1 :, :terms][places])
