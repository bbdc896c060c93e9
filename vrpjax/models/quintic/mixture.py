"""A smile as a weighted mean of Black prices over paths, with control variates.

The controls act through weights that all strikes share. Those are kept positive, and the forward
is made exact, so that parity holds and no butterfly is negative.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...numerics.fusion import once
from ...numerics.lanes import is_accelerated
from ...numerics.surface import in_pieces

_RIDGE = 1e-7  # for a control that does not vary, as with no correlation
_SOFTENING = 0.02
_STRIKES_AT_ONCE = 256


class Ends(NamedTuple):
    """As [replicate, path]."""

    noise: Array
    accrued: Array
    likelihood: Array
    """Of the path, over that with which it was drawn."""
    mean_accrued: Array
    """The exact mean, which is one number."""


def time_values(ends: Ends, rho: Array, strike: Array) -> tuple[Array, Array]:
    """With their standard errors: undiscounted and, like the strikes, per unit of the forward."""
    noise, accrued, likelihood, usual = ends
    log_forward = rho * noise - rho**2 * accrued / 2
    centred = noise / jnp.sqrt(usual), accrued / usual - 1
    bend = (jnp.expm1(log_forward) - rho * noise) / usual
    controls = jnp.stack([likelihood - 1, *(likelihood * x for x in (*centred, bend))])

    means = controls.mean(axis=(1, 2))
    spread = (controls - means[:, None, None]).reshape(len(means), -1)
    inverse = jnp.linalg.inv(spread @ spread.T / noise.size + _RIDGE * np.eye(len(means)))
    regressors = (inverse @ spread).reshape(controls.shape)
    factor = 1 - jnp.tensordot(means, regressors, axes=1)
    weights = likelihood * (factor + jnp.sqrt(factor**2 + _SOFTENING**2))
    weights /= weights.sum()
    log_forward -= jnp.log(jnp.sum(weights * jnp.exp(log_forward)))
    total_vol = jnp.sqrt((1 - rho**2) * accrued + 1e-40)

    def priced(log_strike: Array) -> tuple[Array, Array]:
        def sums(replicate: tuple[Array, ...]) -> tuple[Array, Array]:
            weights, log_forward, total_vol, others = replicate
            terms = log_forward, total_vol, log_strike
            asset, cash, _ = _black_terms(*jax.lax.stop_gradient(terms))
            return _mean_black(weights, *terms), (asset - cash) @ others

        others = jnp.moveaxis(likelihood * jnp.vstack([likelihood[None] ** 0, regressors]), 0, -1)
        parts = weights, log_forward, total_vol, jax.lax.stop_gradient(others / noise.shape[1])
        values, found = jax.vmap(sums)(parts) if is_accelerated() else jax.lax.map(sums, parts)
        # Each replicate's plain mean, less what its controls explain.
        explained = jnp.tensordot(controls.mean(axis=2).T, found[..., 1:].mean(axis=0).T, axes=1)
        variance = jnp.var(found[..., 0] - explained, axis=0, ddof=1) / len(found)
        return values.sum(axis=0), jnp.sqrt(jax.lax.stop_gradient(variance))

    return in_pieces(priced, jnp.log(jnp.maximum(strike, 1e-100)), _STRIKES_AT_ONCE)


def _black_terms(log_forward: Array, total_vol: Array, log_strike: Array) -> tuple[Array, ...]:
    """As [strike, path]: the two terms of Black's formula, out of the money, and the vega."""
    side, log_strike = jnp.where(log_strike < 0, -1.0, 1.0)[:, None], log_strike[:, None]
    d1 = (log_forward - log_strike) * once(1 / total_vol) + total_vol / 2
    asset = once(jnp.exp(log_forward)) * jax.lax.erfc(-side * d1 / math.sqrt(2))
    cash = once(jnp.exp(log_strike)) * jax.lax.erfc(side * (total_vol - d1) / math.sqrt(2))
    vega = jnp.exp(log_forward - d1**2 / 2) / math.sqrt(2 * math.pi)
    return side / 2 * asset, side / 2 * cash, vega


@jax.custom_jvp
def _mean_black(weights: Array, log_forward: Array, total_vol: Array, log_strike: Array) -> Array:
    asset, cash, _ = _black_terms(log_forward, total_vol, log_strike)
    return (asset - cash) @ weights


@_mean_black.defjvp
def _mean_black_jvp(primals: Sequence[Array], tangents: Sequence[Array]) -> tuple[Array, Array]:
    (weights, *terms), (of_weights, of_forward, of_vol, of_strike) = primals, tangents
    asset, cash, vega = _black_terms(*terms)
    owed = cash @ weights
    moves = asset @ (weights * of_forward) + vega @ (weights * of_vol) - owed * of_strike
    return asset @ weights - owed, moves + (asset - cash) @ of_weights
