"""Transforms in closed form, for square-root factors that do not drive one another.

This covers Heston's model, its extensions with jumps, and sums of them. Each loading is written
as its rest point plus a remainder, in the form that keeps logarithms on their principal branch
and stays smooth as the curvature goes to zero. Where it barely decays, as when Heston's kappa is
rho times sigma, the rest point is far away or nowhere, and a series in time stands in.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from ..numerics.checks import nan_unless
from ..numerics.special import (
    complex_exp,
    expm1_ratio,
    log1p_ratio,
    reciprocal,
    squared_modulus,
)
from .forms import ONE, ZERO, Affine
from .jumps import Jump
from .riccati import Riccati

_BARELY = 2e-3  # decay over the whole maturity; the series' error is its fourth power over 120
_NUDGE = 2e-11  # a relative change in the forcing


def has_closed_form(system: Riccati) -> bool:
    dynamics, moving = system.dynamics, system.moving
    if system.triangular_order is None or any(map(system.parents, moving)):
        return False
    for name in moving:
        if name not in dynamics.drift[name] or name not in dynamics.covariance.get(
            (name, name), ZERO
        ):
            return False
    if any(ONE in form and set(pair) & set(moving) for pair, form in dynamics.covariance.items()):
        return False
    return all(
        len(names) == 1 and jump.size.as_exponential(names[0], {}) is not None
        for jump, names in _factor_jumps(system)
    )


def solve_closed_form(system: Riccati, maturity: Array) -> Affine:
    """alpha + beta . X. NaN where a real transform is infinite."""
    is_real = not any(map(jnp.iscomplexobj, system.start.values()))
    at_zero, names = system.velocity({}), system.moving
    if not names:
        return Affine({**system.fixed, ONE: at_zero.constant * maturity})
    rank = max(map(jnp.ndim, system.start.values()), default=0)

    # Factors are solved side by side, and jumps too, so that more of them compile no slower.
    def column(values: Iterable[Any]) -> Array:
        stacked = jnp.stack(jnp.broadcast_arrays(*values))
        return stacked.reshape(len(stacked), *(1,) * (rank + 1 - stacked.ndim), *stacked.shape[1:])

    factors = _Factor.solve(
        column(system.start.get(name, 0.0) for name in names) + 0j,
        column(map(system.curvature, names)),
        column(map(system.slope, names)) + 0j,
        column(at_zero[name] for name in names) + 0j,
        maturity,
        is_real,
    )
    inflow, end = column(system.dynamics.drift[name].constant for name in names), factors.end
    alpha = at_zero.constant * maturity + jnp.sum(inflow * factors.integral(), axis=0)
    finite = factors.stays_finite().all(axis=0)
    if jumps := _factor_jumps(system):
        laws: list[Any] = [jump.size.as_exponential(name, system.fixed) for jump, (name,) in jumps]
        rate = column(
            j.intensity.constant * law[0] for (j, _), law in zip(jumps, laws, strict=True)
        )
        mean, places = column(law[1] for law in laws), [names.index(name) for _, (name,) in jumps]

        def of_jumps(values: Array) -> Array:
            return jnp.stack([values[place] for place in places])

        moved = _Factor._make([*map(of_jumps, factors[:-1]), maturity])
        alpha += jnp.sum(rate * moved.jump_integral(mean), axis=0)
        finite &= (((mean * moved.start).real < 1) & ((mean * of_jumps(end)).real < 1)).all(axis=0)
    terms = {ONE: alpha, **dict(zip(names, end, strict=True))}
    if is_real:
        terms = nan_unless(finite, {name: jnp.real(value) for name, value in terms.items()})
    return Affine({**system.fixed, **terms})


def _factor_jumps(system: Riccati) -> list[tuple[Jump, list[str]]]:
    """The jumps that move a factor, each with the factors that it moves."""
    moved = [(j, [n for n in j.size.moves if n in system.moving]) for j in system.dynamics.jumps]
    return [(jump, names) for jump, names in moved if names]


class _Factor(NamedTuple):
    """The solution at maturity of beta' = curvature beta^2 + slope beta + forcing.

    beta(t) = rest + (start - rest) exp(-speed t) / (1 - curvature remainder(t)), where the
    remainder is the integral of the numerator. One that is `slow` is measured from zero instead.
    """

    start: Array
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
        start: Array,
        curvature: Array,
        slope: Array,
        forcing: Array,
        maturity: Array,
        is_real: bool,
    ) -> "_Factor":
        growth, push = slope * maturity, forcing * maturity
        bend = curvature * maturity * push
        slow = (squared_modulus(growth) < _BARELY**2) & (squared_modulus(bend) < _BARELY**4)
        # A slow loading is solved as beta' = -beta, harmlessly, and then replaced.
        equation = (jnp.where(slow, -1.0, slope), jnp.where(slow, 0.0, forcing))
        rest, speed = _rest_and_speed(curvature, *equation, is_real)
        decay = complex_exp(-speed * maturity)
        span = maturity * expm1_ratio(-speed * maturity, decay - 1)
        remainder = (start - rest) * span
        numerator = start * decay + rest * (speed * span - curvature * remainder)

        first, second = _series(growth, bend)
        remainder = jnp.where(slow, maturity * (start * first + push * second), remainder)
        series = start * (1 + growth * first - bend * second) + push * first
        numerator = jnp.where(slow, series, numerator)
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

    def jump_integral(self, mean: Any) -> Array:
        """Of 1 / (1 - mean beta) - 1 over time. Each case is a line and one logarithm."""
        at_start, at_rest = reciprocal(1 - mean * self.start), 1 - mean * self.rest
        push, growth = mean * self.forcing * self.maturity, self.slope * self.maturity
        at_pole = self.curvature + mean * (self.slope + mean * self.forcing)
        # With no rest point, the forcing still moves a slow loading: a little, or far.
        first, second = _series(growth + 2 * push, at_pole * self.forcing * self.maturity**2)
        near = self.start * first + (self.forcing * self.maturity - push * self.start) * second
        remainder = jnp.where(self.slow, self.maturity * near, self.remainder) * at_start
        rate = jnp.where(self.slow, -at_pole, mean * self.speed - self.curvature * at_rest)
        far = self.slow & (squared_modulus(push) > (3 * _BARELY) ** 2)
        change = at_start * (mean * (self.start - self.numerator) - self.curvature * self.remainder)
        line, size, argument, divisor = (
            jnp.where(far, *choices)
            for choices in (
                (push, self.rest * self.maturity),
                (change, remainder),
                (change, remainder * rate),
                (rate, at_rest),
            )
        )
        return mean * (line + size * log1p_ratio(argument)) * reciprocal(divisor)

    def stays_finite(self) -> Array:
        """For a real loading: whether the denominator, made real, never passes through zero."""
        turn = self.speed.imag * self.maturity / 2
        return (abs(turn) < jnp.pi) & ((self.denominator * complex_exp(1j * turn)).real > 0)


def _series(total: Array, product: Array) -> tuple[Array, Array]:
    """The divided differences exp[a, b] and exp[0, a, b], for small a + b and a b."""
    square = total * total - product
    cube = total * (square - product)
    return 1 + total / 2 + square / 6 + cube / 24, 1 / 2 + total / 6 + square / 24 + cube / 120


def _rest_and_speed(
    curvature: Array, slope: Array, forcing: Array, is_real: bool
) -> tuple[Array, Array]:
    # Where the two roots meet the loading is smooth, but this square root is not.
    square, product = slope * slope, 4 * curvature * forcing
    meet = squared_modulus(square - product) < (_NUDGE / 2 * square.real) ** 2
    nudge = jnp.where(meet, 1 - _NUDGE, 1.0)
    forcing, speed = nudge * forcing, jnp.sqrt(square - nudge * product)
    rising = slope.real > 0
    if is_real:  # there is no branch to follow, so take the root that cannot cancel
        speed = jnp.where(rising, -speed, speed)
        return 2 * forcing * reciprocal(speed - slope), speed
    numerator = jnp.where(rising, -slope - speed, 2 * forcing)
    return numerator * reciprocal(jnp.where(rising, 2 * curvature, speed - slope)), speed
