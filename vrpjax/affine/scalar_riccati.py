"""beta' = curvature beta^2 + slope beta + forcing with constant coefficients, solved at a maturity.

Each solution is a numerator over 1 - curvature * remainder, where the remainder is the integral
of a numerator. That form keeps logarithms on their principal branch, and stays smooth as the
curvature goes to zero.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..numerics.arrays import Real
from ..numerics.special import (
    complex_exp,
    complex_sqrt,
    exp_and_ratio,
    expm1_ratio,
    log1p_ratio,
    reciprocal,
    squared_modulus,
)

_BARELY = 2e-3  # decay over the whole maturity; the series' error is its fourth power over 120
_NUDGE = 2e-11  # a relative change in the forcing


class Unforced(NamedTuple):
    """With no forcing, as for the VIX under constant rates."""

    start: Array
    curvature: Array
    slope: Array
    remainder: Array
    end: Array

    @classmethod
    def solve(cls, start: Array, curvature: Array, slope: Array, maturity: Array) -> "Unforced":
        remainder = start * (maturity * expm1_ratio(slope * maturity))
        end = start * jnp.exp(slope * maturity) * reciprocal(1 - curvature * remainder)
        return cls(start, curvature, slope, remainder, end)

    def integral(self) -> Array:
        """Of beta over time."""
        return self.remainder * log1p_ratio(-self.curvature * self.remainder)

    def jump_integral(self, mean: Real) -> Array:
        """Of 1 / (1 - mean beta) - 1 over time."""
        remainder = self.remainder * reciprocal(1 - mean * self.start)
        return mean * remainder * log1p_ratio(-(self.curvature + mean * self.slope) * remainder)

    def stays_finite(self) -> Array:
        """For a real loading."""
        return (self.curvature * self.remainder).real < 1


class Forced(NamedTuple):
    """beta(t) = rest + (start - rest) exp(-speed t) / (1 - curvature remainder(t)).

    Where a loading is `slow`, as when Heston's kappa is rho times sigma, its rest point is far away
    or nowhere. It is then measured from zero, by a series in time.
    """

    start: Array | None
    """None for zero, as for index options, which then compute no term that it multiplies."""
    curvature: Array
    slope: Array
    forcing: Array
    slow: Array
    rest: Array
    speed: Array
    remainder: Array
    numerator: Array
    """beta times the `denominator`."""
    maturity: Array

    @classmethod
    def solve(
        cls,
        start: Array | None,
        curvature: Array,
        slope: Array,
        forcing: Array,
        maturity: Array,
        is_real: bool,
    ) -> "Forced":
        growth, push = slope * maturity, forcing * maturity
        bend = curvature * maturity * push
        slow = (squared_modulus(growth) < _BARELY**2) & (squared_modulus(bend) < _BARELY**4)
        # A slow loading is solved as beta' = -beta, harmlessly, and then replaced.
        equation = (jnp.where(slow, -1.0, slope) + 0j, jnp.where(slow, 0.0, forcing) + 0j)
        rest, speed = _rest_and_speed(curvature, *equation, is_real)
        decay, ratio = exp_and_ratio(-speed * maturity)
        first, second = _series(growth, bend)
        span = maturity * jnp.where(slow, first, ratio)
        remainder = jnp.where(slow, maturity * push * second, -rest * span)
        numerator = forcing * span
        if start is not None:
            kept = 1 + growth * first - bend * second
            remainder += start * span
            numerator += start * jnp.where(slow, kept, decay - curvature * rest * span)
        return cls(
            start, curvature, slope, forcing, slow, rest, speed, remainder, numerator, maturity
        )

    @property
    def denominator(self) -> Array:
        return 1 - self.curvature * self.remainder

    @property
    def end(self) -> Array:
        return self.numerator * reciprocal(self.denominator)

    def integral(self) -> Array:
        """Of beta over time."""
        bend = log1p_ratio(-self.curvature * self.remainder)
        return self.rest * self.maturity + self.remainder * bend

    def jump_integral(self, mean: Real) -> Array:
        """Of 1 / (1 - mean beta) - 1 over time. Each case is a line and one logarithm."""
        push, growth = mean * self.forcing * self.maturity, self.slope * self.maturity
        at_pole = self.curvature + mean * (self.slope + mean * self.forcing)
        at_rest = 1 - mean * self.rest
        # The forcing moves a slow loading a little, for which there is a series, or far.
        far = self.slow & (squared_modulus(push) > (2 * _BARELY) ** 2)
        early = self.forcing * self.maturity * (1 / 3 + (growth + push) * (1 / 8))
        change = -mean * self.numerator - self.curvature * self.remainder
        if self.start is not None:
            early += self.start * (1 / 2 + growth * (1 / 3) + push * (1 / 6))
            change += mean * self.start
        near = self.remainder + jnp.where(self.slow, self.maturity * push * early, 0.0)
        size = jnp.where(far, change, near)
        if self.start is not None:
            size *= reciprocal(1 - mean * self.start)
        rate = jnp.where(self.slow, -at_pole, mean * self.speed - self.curvature * at_rest)
        logarithm = size * log1p_ratio(jnp.where(far, size, size * rate))
        line = jnp.where(far, push, self.rest * self.maturity)
        return mean * (line + logarithm) * reciprocal(jnp.where(far, rate, at_rest))

    def stays_finite(self) -> Array:
        """For a real loading: whether the denominator, made real, never passes through zero."""
        turn = self.speed.imag * self.maturity / 2
        return (abs(turn) < jnp.pi) & ((self.denominator * complex_exp(1j * turn)).real > 0)


def _series(total: Array, product: Array) -> tuple[Array, Array]:
    """The divided differences exp[a, b] and exp[0, a, b], for small a + b and a b."""
    square = total * total - product
    cube = total * (square - product)
    first = 1 + total * (1 / 2) + square * (1 / 6) + cube * (1 / 24)
    return first, 1 / 2 + total * (1 / 6) + square * (1 / 24) + cube * (1 / 120)


def _rest_and_speed(
    curvature: Array, slope: Array, forcing: Array, is_real: bool
) -> tuple[Array, Array]:
    # Where the two roots meet the loading is smooth, but this square root is not.
    square, product = slope * slope, 4 * curvature * forcing
    meet = squared_modulus(square - product) < (_NUDGE / 2 * square.real) ** 2
    nudge = jnp.where(meet, 1 - _NUDGE, 1.0)
    forcing, speed = nudge * forcing, complex_sqrt(square - nudge * product)
    rising = slope.real > 0
    if is_real:  # there is no branch to follow, so take the root that cannot cancel
        speed = jnp.where(rising, -speed, speed)
        return 2 * forcing * reciprocal(speed - slope), speed
    numerator = jnp.where(rising, -slope - speed, 2 * forcing)
    return numerator * reciprocal(jnp.where(rising, 2 * curvature, speed - slope)), speed
