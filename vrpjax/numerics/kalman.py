"""Kalman's filter, one measurement at a time, and its smoother.

Taking measurements in turn needs no matrix inverse, lets any be missing or exact, and lets a
nonlinear one be linearised where those before it have left the state.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .arrays import AnyArray, PyTree, Real


class Belief(NamedTuple):
    """The state's mean and covariance."""

    mean: AnyArray
    covariance: AnyArray


class Measurement(NamedTuple):
    """As the filter needs it at the state's present mean. Its noise is independent of others'."""

    miss: AnyArray
    """What was observed, less what that mean implies."""
    loadings: AnyArray
    noise_variance: Real | np.ndarray
    is_present: AnyArray | bool = True


class Innovations(NamedTuple):
    """A missing measurement has a miss of 0 and a variance of 1."""

    miss: AnyArray
    variance: AnyArray

    def log_densities(self, is_present: AnyArray | bool) -> AnyArray:
        log, constant = self.variance.__array_namespace__().log, is_present * math.log(2 * math.pi)
        return -(self.miss**2 / self.variance + log(self.variance) + constant) / 2


def predict(belief: Belief, intercept: AnyArray, transition: AnyArray, noise: AnyArray) -> Belief:
    carried = apply(transition[:, None], belief.covariance)
    return Belief(
        intercept + apply(transition, belief.mean), apply(carried[:, None], transition) + noise
    )


def update(
    belief: Belief, measure: Callable[[AnyArray, PyTree], Measurement], rows: PyTree
) -> tuple[Belief, Innovations]:
    """Take in `measure(mean, row)` for each of the rows, which lie along the leaves' first axis."""

    def take(belief: Belief, row: PyTree) -> tuple[Belief, Innovations]:
        found = measure(belief.mean, row)
        link = apply(belief.covariance, found.loadings)
        variance = apply(link, found.loadings) + found.noise_variance
        link, miss = (jnp.where(found.is_present, x, 0.0) for x in (link, found.miss))
        variance = jnp.where(found.is_present, variance, 1.0)
        mean = belief.mean + link * (miss / variance)
        covariance = belief.covariance - link * link[:, None] / variance
        return Belief(mean, covariance), Innovations(miss, variance)

    return jax.lax.scan(take, belief, rows)


def merge(beliefs: Belief, weights: Array) -> Belief:
    """The mean and covariance of a mixture of those on the first axis."""
    mean = apply(beliefs.mean.T, weights)
    gaps = beliefs.mean - mean
    return Belief(mean, apply((beliefs.covariance + gaps[:, None] * gaps[..., None]).T, weights))


def apply(matrix: AnyArray, vector: AnyArray) -> Array:
    """A product over the last axis, written out: XLA's own costs more to call than to do."""
    terms = jnp.unstack(jnp.multiply(matrix, vector), axis=-1)
    return sum(terms[1:], terms[0])


def smooth(predicted: Belief, filtered: Belief, transitions: AnyArray) -> Belief:
    """Each date's belief given every date (Rauch, Tung and Striebel), in NumPy.

    Arrays have a row for each date, and `transitions[t]` leads into date t.
    """
    (ahead, ahead_covariance), (mean, covariance) = (
        [*map(np.array, belief)] for belief in (predicted, filtered)
    )
    size = np.sqrt(np.einsum("tii->ti", ahead_covariance).clip(1e-300))
    sizes = size[:, None] * size[..., None]
    precision = np.linalg.pinv(ahead_covariance / sizes, rcond=1e-12, hermitian=True) / sizes
    gains = covariance[:-1] @ np.asarray(transitions)[1:].mT @ precision[1:]
    for date in range(len(mean) - 2, -1, -1):
        gain = gains[date]
        mean[date] += gain @ (mean[date + 1] - ahead[date + 1])
        covariance[date] += gain @ (covariance[date + 1] - ahead_covariance[date + 1]) @ gain.T
    return Belief(mean, covariance)
