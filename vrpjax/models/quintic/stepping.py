"""One time step of the factors, and of the two integrals on which the index depends.

Each factor steps by its exact law. The step in the integral of s dW is its projection on the first
three Hermite polynomials of the shock, so the bias falls with the square of the step.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ...numerics.arrays import Real
from ...numerics.fusion import once
from .polynomials import derivative, evaluate, smoothed
from .volatility import Volatility


class Point(NamedTuple):
    fast: Array
    slow: Array
    """The factors, which are named for the usual order of their speeds."""
    noise: Array
    """The integral of s dW."""
    accrued: Array
    """The integral of s^2 dt."""

    @classmethod
    def of(cls, fast: Real, slow: Real, count: int) -> "Point":
        zero = jnp.zeros(count)
        return cls(zero + fast, zero + slow, zero, zero)


class Step(NamedTuple):
    """What all steps of one length share."""

    decay: Array
    loadings: Array
    """Of Z on the factors: of its mean at a half and at two thirds of the step, and of itself."""
    hermites: tuple[Array, Array, Array]
    """The coefficient of each, as a polynomial in such a mean."""
    quintic: Array

    @classmethod
    def of(cls, volatility: Volatility, length: Array) -> "Step":
        times, quintic = length * jnp.array([1 / 2, 2 / 3, 0.0]), volatility.quintic
        slope, variances = derivative(quintic), volatility.variance(times)
        response = volatility.later_loadings(length / 3).sum() * jnp.sqrt(length)
        hermites = (
            smoothed(quintic, variances[0]),
            smoothed(slope, variances[1]) * response / 2,
            derivative(slope) * length / 6,
        )
        decay = jnp.exp(-volatility.speeds * length)
        return cls(decay, volatility.later_loadings(times), hermites, quintic)

    def take(
        self, now: Point, shock: Array, moves: tuple[Array, Array], scale: Array, weight: Array
    ) -> Point:
        """`moves` are the factors' random parts. `scale` is from `scales`, and `weight` is the
        trapezoid rule's for p(Z)^2 at the step's start."""
        middle, late = (row[0] * now.fast + row[1] * now.slow for row in self.loadings[:2])
        first, second, third = map(_at, self.hermites, (middle, late, late))
        noise = once(first * shock + second * (shock**2 - 1) + third * shock * (shock**2 - 3))
        fast, slow = self.decay[0] * now.fast + moves[0], self.decay[1] * now.slow + moves[1]
        return Point(fast, slow, now.noise + scale * noise, self.accrue(now, weight).accrued)

    def accrue(self, now: Point, weight: Array) -> Point:
        z = self.loadings[2, 0] * now.fast + self.loadings[2, 1] * now.slow
        return now._replace(accrued=now.accrued + weight * once(_at(self.quintic, z)) ** 2)


@jax.custom_jvp
def _at(coefficients: Array, z: Array) -> Array:
    return evaluate(coefficients, z)


@_at.defjvp
def _at_jvp(primals: Sequence[Array], tangents: Sequence[Array]) -> tuple[Array, Array]:
    """The slope is found once, for all the tangents."""
    (coefficients, z), (of_coefficients, of_z) = primals, tangents
    slope = once(evaluate(derivative(coefficients), z))
    return evaluate(coefficients, z), slope * of_z + evaluate(of_coefficients, z)


def scales(
    volatility: Volatility, times: Array, length: Array, further_variance: Real = 0.0
) -> Array:
    """g times the root of the length, for each step between the `times`.

    With them, the mean of the accrued variance is exactly the curve's.
    """
    squares = volatility.mean_square(times, further_variance)
    total = volatility.curve.mean(times[:-1], length) * length
    return jnp.sqrt(2 * total / (squares[:-1] + squares[1:]))
