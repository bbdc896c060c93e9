"""Variables whose expectation a month ahead is affine in them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..core.units import LONGEST_MONTHS
from ..numerics.arrays import Real
from .forms import ONE, Affine


class Autoregression(NamedTuple):
    """E[(1, x')] = matrix @ (1, x)."""

    names: tuple[str, ...]
    """ONE, and then the variables."""
    matrix: Array

    @classmethod
    def of(cls, means: Mapping[str, Affine]) -> "Autoregression":
        names = (ONE, *means)
        rows = [Affine({ONE: 1.0}), *means.values()]
        return cls(names, jnp.stack([_vector(row, names) for row in rows]))

    def ahead(self, form: Affine) -> Affine:
        """The form's expectation in 0, 1, ... months: each term is a vector over the months."""

        def step(row: Array, _: None) -> tuple[Array, Array]:
            return row @ self.matrix, row

        rows = jax.lax.scan(step, _vector(form, self.names), length=LONGEST_MONTHS)[1]
        return Affine(dict(zip(self.names, rows.T, strict=True)))

    def mean(self) -> dict[str, Array]:
        decay = jnp.eye(len(self.names) - 1) - self.matrix[1:, 1:]
        return dict(zip(self.names[1:], jnp.linalg.solve(decay, self.matrix[1:, 0]), strict=True))

    def stationary(self, shocks: Sequence[tuple[Real, Mapping[str, Real]]]) -> "Stationary":
        """Given uncorrelated shocks, each as its mean variance and what it moves."""
        effects = jnp.stack([_vector(Affine(dict(moves)), self.names[1:]) for _, moves in shocks])
        return self.under((effects.T * jnp.array([variance for variance, _ in shocks])) @ effects)

    def under(self, noise: Array) -> "Stationary":
        """Given the mean covariance of a month's surprises."""
        slopes = self.matrix[1:, 1:]
        decay = jnp.eye(slopes.size) - jnp.kron(slopes, slopes)
        return Stationary(self, jnp.linalg.solve(decay, noise.ravel()).reshape(noise.shape))


class Stationary(NamedTuple):
    process: Autoregression
    variance: Array

    def mean(self, form: Affine) -> Array:
        return form(self.process.mean())

    def covariance(self, later: Affine, earlier: Affine, lag: int = 0) -> Array:
        first, second = (_vector(form, self.process.names[1:]) for form in (later, earlier))
        carried = jnp.linalg.matrix_power(self.process.matrix[1:, 1:], lag)
        return first @ carried @ self.variance @ second


def _vector(form: Affine, names: Sequence[str]) -> Array:
    return jnp.stack([jnp.asarray(form[name], float) for name in names])
