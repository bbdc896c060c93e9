"""Transforms in closed form, for square-root factors that do not drive one another.

This covers Heston's model, its extensions with jumps, and sums of them. Each loading is written
as its rest point plus a remainder, in the form that keeps logarithms on their principal branch
and stays smooth as the curvature goes to zero.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from ..numerics.checks import nan_unless
from ..numerics.special import complex_exp, expm1_ratio, log1p_ratio, reciprocal
from .forms import ONE, ZERO, Affine
from .jumps import Jump
from .riccati import Riccati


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
    """beta(t) = rest + offset exp(-speed t) / (1 - curvature offset span(t)).

    span(t) is the integral of exp(-speed t); the one stored is at maturity.
    """

    start: Array
    rest: Array
    speed: Array
    span: Array
    curvature: Array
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
        speed = jnp.sqrt(slope * slope - 4 * curvature * forcing)
        rising = slope.real > 0
        if is_real:  # there is no branch to follow, so take the root that cannot cancel
            speed = jnp.where(rising, -speed, speed)
            rest = 2 * forcing * reciprocal(speed - slope)
        else:
            numerator = jnp.where(rising, -slope - speed, 2 * forcing)
            rest = numerator * reciprocal(jnp.where(rising, 2 * curvature, speed - slope))
        span = maturity * expm1_ratio(-speed * maturity)
        return cls(start, rest, speed, span, curvature, maturity)

    @property
    def offset(self) -> Array:
        return self.start - self.rest

    @property
    def denominator(self) -> Array:
        return 1 - self.curvature * self.offset * self.span

    @property
    def end(self) -> Array:
        moved = self.start * complex_exp(-self.speed * self.maturity)
        pushed = self.rest * self.span * (self.speed - self.curvature * self.offset)
        return (moved + pushed) * reciprocal(self.denominator)

    def integral(self) -> Array:
        """Of beta over time."""
        remainder = self.offset * self.span
        return self.rest * self.maturity + remainder * log1p_ratio(-self.curvature * remainder)

    def jump_integral(self, mean: Any) -> Array:
        """Of 1 / (1 - mean beta) - 1 over time."""
        at_rest = 1 - mean * self.rest
        remainder = self.offset * self.span * reciprocal(1 - mean * self.start)
        bend = log1p_ratio(remainder * (mean * self.speed - self.curvature * at_rest))
        return mean * (self.rest * self.maturity + remainder * bend) * reciprocal(at_rest)

    def stays_finite(self) -> Array:
        """For a real loading: whether the denominator, made real, never passes through zero."""
        turn = self.speed.imag * self.maturity / 2
        return (abs(turn) < jnp.pi) & ((self.denominator * complex_exp(1j * turn)).real > 0)
