"""The volatility process: two normal factors, a quintic of their mix, and the variance to come."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.units import CBOE_WINDOW, POINTS
from ...numerics.arrays import Real
from ...numerics.steps import Steps
from .curve import time_rule
from .polynomials import evaluate, powers, recentred, smoothed

TERMS = 11
"""Of the quintic's square."""
_TINY = 1e-60  # keeps 0 / 0 and the slope of a root at 0 finite


class Volatility(NamedTuple):
    speeds: Array
    mix: Array
    quintic: Array
    curve: Steps
    elapsed: Array
    """Years since the factors began at zero. Every other time counts from today."""

    @property
    def loadings(self) -> Array:
        """Of Z on the two factors."""
        return jnp.stack([self.mix, 1 - self.mix])

    def after(self, time: Real) -> "Volatility":
        curve = Steps(self.curve.times - time, self.curve.values)
        return self._replace(curve=curve, elapsed=self.elapsed + time)

    def later_loadings(self, time: Real) -> Array:
        """Of Z's mean, so much later, on today's factors. They are the last axis."""
        return self.loadings * jnp.exp(-self.speeds * jnp.asarray(time)[..., None])

    def covariance(self, time: Real) -> Array:
        """Of the factors at that time, given today's, on the last two axes."""
        rates = self.speeds[:, None] + self.speeds
        return -jnp.expm1(-rates * jnp.asarray(time)[..., None, None]) / rates

    def variance(self, time: Real) -> Array:
        """Of Z at that time, given today's factors."""
        return self.covariance(time) @ self.loadings @ self.loadings

    def mean_square(self, time: Real, further_variance: Real = 0.0) -> Array:
        """E p(Z)^2 at that time, as seen from when the factors were zero."""
        variance = self.variance(self.elapsed + time) + further_variance
        return smoothed(self._square, variance)[0] + _TINY

    def expected_square(self, factors: Array, time: Array, further_variance: Real = 0.0) -> Array:
        """E p(Z)^2 at that time, given today's factors."""
        square = smoothed(self._square, self.variance(time) + further_variance)
        return evaluate(square, self.later_loadings(time) @ factors) + _TINY

    def spot(self, factors: Array) -> Array:
        """g p(Z) now, which may be negative."""
        scale = jnp.sqrt(self.curve.mean(0.0, 0.0) / self.mean_square(0.0))
        return scale * evaluate(self.quintic, self.loadings @ factors)

    def forward_variance(self, factors: Array, start: Real, length: Real) -> Array:
        offsets, weights = time_rule(self.curve, start, length)
        times = start + offsets
        return weights @ (self.expected_square(factors, times) / self.mean_square(times))

    def vix_squared(self, factors: Array, maturity: Array) -> Array:
        """In points: the coefficients of u^i v^j, where u and v are independent standard normals.

        They are turned so that the VIX depends mostly on u.
        """
        offsets, weights = time_rule(self.curve, maturity, CBOE_WINDOW)
        weights *= POINTS**2 / self.mean_square(maturity + offsets)
        mean = self.later_loadings(maturity + offsets) @ factors
        taylor = recentred(smoothed(self._square, self.variance(offsets)), mean)

        exposures = self.later_loadings(offsets) @ cholesky(self.covariance(maturity))
        sizes = jnp.sum(exposures**2, axis=1)
        x, y = (jnp.diff(offsets, prepend=0.0) * (sizes / sizes.max()) ** 2) @ exposures
        turn = jax.lax.stop_gradient(jnp.array([[x, -y], [y, x]]) / jnp.hypot(x, y))
        on_u, on_v = (powers(column, TERMS) for column in (exposures @ turn).T)

        degree = np.add.outer(np.arange(TERMS), np.arange(TERMS))
        binomials = np.vectorize(math.comb)(degree, np.arange(TERMS)) * (degree < TERMS)
        terms = (weights * taylor)[np.minimum(degree, TERMS - 1)] * on_u[:, None] * on_v
        return binomials * (terms @ np.ones(len(weights)))  # XLA's sums are slower

    @property
    def _square(self) -> Array:
        places = np.add.outer(np.arange(6), np.arange(6)) == np.arange(TERMS)[:, None, None]
        return places @ self.quintic @ self.quintic


def cholesky(covariance: Array) -> Array:
    """Of the factors' covariance, which is singular at equal speeds or no time."""
    first = jnp.sqrt(covariance[0, 0] + _TINY)
    shared = covariance[0, 1] / first
    rest = covariance[1, 1] - shared**2
    least = 1e-13 * covariance[1, 1] + _TINY
    own = jnp.sqrt(rest + jax.lax.stop_gradient(jnp.maximum(least - rest, 0.0)))
    return jnp.array([[first, 0.0], [shared, own]])
