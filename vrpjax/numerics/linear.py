"""Small linear systems x' = A x, without eigenvalues, which a GPU would send to the host."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from .checks import nan_unless

_TAYLOR_TERMS = 15  # at a norm of 1/2, the rest sum to under 1e-18
_MOST_SQUARINGS = 24


@jax.jit
def expm(matrix: Array) -> Array:
    """The matrix exponential, by Taylor's series and squaring.

    JAX's own holds five Pade approximants, whose derivatives take seconds to compile.
    """
    norm = jax.lax.stop_gradient(jnp.max(jnp.sum(abs(matrix), axis=0)))
    squarings = jnp.maximum(jnp.ceil(jnp.log2(2 * norm)), 0.0)
    scaled, identity = matrix * 2**-squarings, jnp.eye(len(matrix))

    def add_term(excess: Array, order: Array) -> tuple[Array, None]:
        return scaled @ (identity + excess) / order, None

    def square(excess: Array, done: Array) -> tuple[Array, None]:
        return jax.lax.cond(done < squarings, lambda e: 2 * e + e @ e, lambda e: e, excess), None

    excess, _ = jax.lax.scan(add_term, 0 * matrix, jnp.arange(_TAYLOR_TERMS, 0.0, -1))
    excess, _ = jax.lax.scan(square, excess, jnp.arange(_MOST_SQUARINGS))
    return nan_unless(squarings <= _MOST_SQUARINGS, identity + excess)


def lyapunov(drift: Array, source: Array) -> Array:
    """The V with A V + V A' + source = 0: the covariance at which noise and decay balance."""
    return jnp.linalg.solve(_pair_operator(drift), -source.ravel()).reshape(source.shape)


def is_stable(drift: Array) -> Array:
    """Whether every solution decays, by Lyapunov's criterion."""
    balance = lyapunov(jax.lax.stop_gradient(drift), jnp.eye(len(drift)))
    return jnp.isfinite(jnp.linalg.cholesky(balance)).all()


def relaxation_time(drift: Array) -> Array:
    """About the time in which a stable system's slowest mode falls by a factor e.

    If no mode oscillates, it is the sum of their times, which is the first trace.
    """
    # A slow spiral has large eigenvalues, but the sum of its conjugate pair is small.
    alone, pairs = (-jnp.trace(jnp.linalg.inv(x)) for x in (drift, _pair_operator(drift)))
    return jnp.maximum(alone, 2 * pairs - (len(drift) - 1) * alone)


def _pair_operator(drift: Array) -> Array:
    """V -> A V + V A', whose eigenvalues are the sums of pairs of A's."""
    identity = jnp.eye(len(drift))
    return jnp.kron(drift, identity) + jnp.kron(identity, drift)


def solve_linear_map(linear: Callable[[Array], Array], target: Array) -> Array:
    return jnp.linalg.solve(jax.jacfwd(linear)(jnp.zeros_like(target)), target)
