"""Exact moments of linear functions of a stationary path, observed at even intervals."""

from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from ..numerics.arrays import AnyArray
from ..numerics.linear import expm, lyapunov, relaxation_time
from .forms import Affine, Loadings
from .moments import covariance_rate, drift_matrix
from .transform import Transform, log_mean

_DOUBLINGS = 4  # Van Loan's block holds exp(+kappa t), so it is taken over a short time
_SETTLING_TIMES = 20.0


class PathLaw(eqx.Module):
    """A path whose states start in their stationary law, and whose levels start at zero.

    A function of it is an array of weights with a row for each date, oldest first, and a column
    for the constant and each variable. The weights on each level must sum to zero.
    """

    transform: Transform
    interval: Array
    settled: Array
    flow: Array
    noise: Array
    first_mean: Array
    first_covariance: Array

    @classmethod
    def of(cls, transform: Transform, steady: Loadings, interval: float) -> Self:
        names, drift = drift_matrix(transform.dynamics)
        size, rate = len(names), jnp.pad(covariance_rate(transform.dynamics, steady), (1, 0))
        block = jnp.block([[-drift.T, rate], [jnp.zeros_like(rate), drift]])
        whole = expm(block * interval / 2**_DOUBLINGS)
        flow = whole[size:, size:]
        noise = flow.T @ whole[:size, size:]
        for _ in range(_DOUBLINGS):
            flow, noise = flow @ flow, noise + flow.T @ noise @ flow

        covariance, settled = jnp.zeros_like(rate), jnp.zeros(())
        if steady:
            states = jnp.ix_(*[jnp.array([names.index(name) for name in steady])] * 2)
            covariance = covariance.at[states].set(lyapunov(drift[states].T, rate[states]))
            settled = jax.lax.stop_gradient(_SETTLING_TIMES * relaxation_time(drift[states]))
        mean = jnp.array([1.0, *(steady.get(name, 0.0) for name in names[1:])])
        return cls(transform, jnp.asarray(interval), settled, flow, noise, mean, covariance)

    def weights(self, form: Affine, pattern: AnyArray) -> Array:
        """The sum over dates of `pattern` times the form."""
        loadings = [form[name] for name in self.transform.dynamics.names]
        return jnp.outer(pattern, jnp.array([form.constant, *loadings]))

    @jax.jit
    def mean(self, weights: Array) -> Array:
        return self._exposures(weights)[0] @ self.first_mean

    @jax.jit
    def covariance(self, first: Array, second: Array) -> Array:
        """Of two functions whose last rows are the same date."""
        dates = max(len(first), len(second))
        both = jnp.stack([jnp.pad(x, ((dates - len(x), 0), (0, 0))) for x in (first, second)])
        a, b = jax.vmap(self._exposures)(both)
        return a[0] @ self.first_covariance @ b[0] + jnp.sum(a[1:] @ self.noise * b[1:])

    @jax.jit
    def mean_exponential(self, weights: Array) -> Array:
        names = self.transform.dynamics.names

        def step_back(later: Array, date: tuple[Array, Array]) -> tuple[Array, None]:
            now = later + date[0]
            exponent = log_mean(self.transform, dict(zip(names, now[1:], strict=True)), date[1])
            return self.weights(exponent + now[0], jnp.ones(1))[0], None

        gaps = jnp.full(len(weights), self.interval).at[0].set(self.settled)
        exponent, _ = jax.lax.scan(step_back, 0 * weights[0], (weights, gaps), reverse=True)
        return jnp.exp(exponent @ self.first_mean)

    def _exposures(self, weights: Array) -> Array:
        """How the function's expectation responds to news at each date."""

        def step_back(later: Array, row: Array) -> tuple[Array, Array]:
            now = row + self.flow @ later
            return now, now

        return jax.lax.scan(step_back, jnp.zeros_like(weights[0]), weights, reverse=True)[1]
