"""A particle filter for CEV variance, whose likelihood is continuous in the parameters.

Particles are resampled from a continuous distribution function, as in Malik and Pitt (2011). Here it
comes from sharing each weight between the two nearest points of a grid, so nothing is sorted. They
come out in order, so their next shocks can be a lattice, which is far less noisy than random draws.
"""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtri

_CELLS = 256
_LEAST_VARIANCE = 1e-4
_FIRST_SPREAD = 0.5  # of log variance, about theta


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
    quantiles = ndtri((np.arange(particles) + 0.5) / particles)
    ranks = np.argsort(np.argsort(np.arange(particles) * (math.sqrt(5) - 1) / 2 % 1))
    lattice = np.tile(quantiles[ranks] / quantiles.std(), 2)

    def surprise(variance: Array, observed: Array) -> Array:
        return (observed - (sample.drift - variance / 2) * sample.step) / jnp.sqrt(
            variance * sample.step
        )

    def day(variance: Array, inputs: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        observed, (offset, turn) = inputs
        squares, vol = surprise(variance, observed) ** 2, jnp.sqrt(variance)
        least = jax.lax.stop_gradient(squares.min())
        weights = jnp.exp((least - squares) / 2) / vol
        likelihood = jnp.log(weights.mean()) - (least + jnp.log(2 * math.pi * sample.step)) / 2
        kept = _resample(vol, weights, offset) ** 2
        fresh = jax.lax.dynamic_slice(lattice, ((turn * particles).astype(int),), (particles,))
        shock = model.rho * surprise(kept, observed) + jnp.sqrt(1 - model.rho**2) * fresh
        moved = kept + model.kappa * (model.theta - kept) * sample.step
        moved += model.sigma * jnp.exp(model.eta * jnp.log(kept)) * jnp.sqrt(sample.step) * shock
        return (later := jnp.maximum(moved, _LEAST_VARIANCE)), (likelihood, later.mean())

    draws = jax.random.uniform(jax.random.key(sample.seed), (len(sample.returns), 2))
    first = model.theta * np.exp(_FIRST_SPREAD * quantiles - _FIRST_SPREAD**2 / 2)
    return jax.lax.scan(day, first, (sample.returns, draws))[1]


def _resample(values: Array, weights: Array, offset: Array) -> Array:
    count, low = len(values), values.min()
    width = (values.max() - low) / (_CELLS - 1) + 1e-12
    place = (values - low) / width
    cell = jnp.floor(place).astype("int32").clip(0, _CELLS - 2)
    upper = weights * (place - cell)
    shares = jnp.zeros((_CELLS, 2)).at[cell].add(jnp.stack([weights - upper, upper], axis=1))
    mass = shares[:, 0] + jnp.roll(shares[:, 1], 1)
    mass = count * mass / mass.sum()
    # Particle i is drawn at i + offset along the masses, so each cell's first can be counted off.
    before = jnp.cumsum(mass) - mass
    firsts = (
        jnp.zeros(count, "int32")
        .at[jnp.ceil(before[1:] - offset).astype("int32")]
        .add(1, mode="drop")
    )
    cell = jnp.cumsum(firsts)
    within = (jnp.arange(count) + offset - before[cell]) / jnp.maximum(mass[cell], 1e-300)
    return jnp.maximum(low + width * (cell + within - 0.5), low / 2)
