"""A particle filter for CEV variance, whose likelihood is smooth in the parameters.

Each day the weighted particles are resampled onto an even grid that follows their mean and spread,
each sharing its weight among three neighbours. Every node then sends out a few particles, with
stratified shocks and importance weights. So nothing is sorted, and the far tail, on which the
likelihood of a crash depends, always has particles. Drawing them by quantile, as Malik and Pitt
(2011) do, leaves it so few that the gradient is mostly noise.
"""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

_SHOCKS, _SHOCK_SPACING = 8, 1.1
_SPAN = (-5.0, 9.0)  # of the grid, in sds of the fourth root of variance
_LEAST_VARIANCE = 1e-4
_FIRST_SPREAD = 0.5  # of log variance, about theta

_Pair = tuple[Array, Array]


class Cev(NamedTuple):
    kappa: Array
    theta: Array
    sigma: Array
    rho: Array
    eta: Array


class Sample(NamedTuple):
    returns: np.ndarray
    """Daily, in logs."""
    drift: float
    step: float
    """In years."""
    seed: int


@partial(jax.jit, static_argnames="particles")
def run_filter(model: Cev, sample: Sample, particles: int) -> tuple[Array, Array]:
    """Each return's log-likelihood, and the mean variance once it has been seen."""
    nodes = particles // _SHOCKS
    strata = np.arange(_SHOCKS)[:, None] - _SHOCKS / 2
    stagger = np.arange(nodes) * (math.sqrt(5) - 1) / 2

    def shocks(offset: Array) -> tuple[Array, Array]:
        values = _SHOCK_SPACING * jnp.add(strata, (offset + stagger) % 1)
        density = jnp.exp(-(values**2) / 2)
        return values, density / density.sum(axis=0)

    def day(carry: _Pair, inputs: _Pair) -> tuple[_Pair, _Pair]:
        (variance, mass), (observed, offset) = _resample(*carry, nodes), inputs
        sd = jnp.sqrt(variance * sample.step)
        surprise = (observed - (sample.drift - variance / 2) * sample.step) / sd
        mass *= jnp.exp(-(surprise**2) / 2) / sd + 1e-200
        fresh, shares = shocks(offset)
        size = model.sigma * jnp.exp(model.eta * jnp.log(variance)) * jnp.sqrt(sample.step)
        mean = (
            variance
            + model.kappa * (model.theta - variance) * sample.step
            + size * model.rho * surprise
        )
        later = jnp.maximum(mean + size * jnp.sqrt(1 - model.rho**2) * fresh, _LEAST_VARIANCE)
        weights = shares * mass / mass.sum()
        log_likelihood = jnp.log(mass.sum() / math.sqrt(2 * math.pi))
        return (later, weights), (log_likelihood, jnp.sum(weights * later))

    values, shares = shocks(jnp.zeros(()))
    first = model.theta * jnp.exp(_FIRST_SPREAD * values - _FIRST_SPREAD**2 / 2), shares / nodes
    offsets = jax.random.uniform(jax.random.key(sample.seed), (len(sample.returns),))
    return jax.lax.scan(day, first, (jnp.asarray(sample.returns), offsets))[1]


def _resample(variances: Array, weights: Array, nodes: int) -> tuple[Array, Array]:
    roots, weights = jnp.sqrt(jnp.sqrt(variances)).ravel(), weights.ravel()
    mean = weights @ roots
    sd = jnp.sqrt(weights @ (roots - mean) ** 2 + 1e-12)
    grid, width = np.linspace(*_SPAN, nodes, retstep=True)
    place = jnp.clip(((roots - mean) / sd - _SPAN[0]) / width, 0.5, nodes - 1.501)
    nearest = jnp.floor(place + 0.5).astype("int32")
    gap = place - nearest
    spline = jnp.stack([(0.5 - gap) ** 2 / 2, 0.75 - gap**2, (0.5 + gap) ** 2 / 2], axis=1)
    parts = (
        jnp.zeros((nodes, 3)).at[nearest].add(weights[:, None] * spline, mode="promise_in_bounds")
    )
    mass = jnp.roll(parts[:, 0], -1) + parts[:, 1] + jnp.roll(parts[:, 2], 1)
    # Sharing adds a quarter of the squared width to the variance, and the shrinking takes it back.
    shrunk = mean + sd * grid / math.sqrt(1 + width**2 / 4)
    return jnp.maximum(shrunk, _LEAST_VARIANCE**0.25) ** 4, mass
