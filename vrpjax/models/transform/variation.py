"""Expected quadratic variation from the transform of the return.

The transform gives the log contract, -2 E[ln(S / F)], which is the variation of a continuous path.
Jumps add a gap. Its rate today is known too, since over an instant the return's variance is its
variation. But its rate later is not, for the laws of the return do not determine the paths. So the
gap's rate is taken to be affine in the log contract's, as far as other states can confirm it.
"""

import math
from collections.abc import Callable, Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.state import StateValues
from ...numerics.arrays import Real
from ...numerics.checks import nan_unless
from ...numerics.domain import Domain

LogTransform = Callable[[Array, StateValues, Real], Array]

# Rates today are extrapolated from these maturities, an hour to four, by a cubic and a quadratic.
_INSTANTS = np.arange(1, 5) / 8192
_EXTRAPOLATIONS = np.array([[4, -6, 4, -1], [3, -3, 1, 0]]) / _INSTANTS
_RELATIVE_ERROR, _ROUNDING = 1e-5, 1e-9
_AT_ZERO = (np.zeros(1),), (np.ones(1),)  # a point and a direction, for `jvp`


def log_contract(transform: LogTransform, state: StateValues, maturity: Real) -> Array:
    """-2 E[ln(S / F)], as a total to maturity."""
    return -2 * jax.jvp(lambda z: transform(z, state, maturity), *_AT_ZERO)[1][0].real


def implied_variation(
    transform: LogTransform, domains: Mapping[str, Domain], state: StateValues, maturity: Array
) -> Array:
    """As a total to maturity. NaN where the transform leaves it open."""

    def rates_today(values: StateValues) -> Array:
        """As [extrapolation, the log contract's or the gap's]."""
        return jnp.dot(
            _EXTRAPOLATIONS, jax.vmap(lambda t: _totals(transform, values, t))(_INSTANTS)
        )

    states = _with_neighbours(state, domains)
    rates, rougher = jnp.unstack(
        jax.vmap(rates_today, axis_size=1 + 2 * len(state))(states), axis=1
    )
    (rate, gap), (rate_changes, gap_changes) = rates[0], (rates - rates[0]).T
    tolerance = _RELATIVE_ERROR * abs(rates[:, 0]).max() + _ROUNDING
    slope = gap_changes @ rate_changes / (rate_changes @ rate_changes + _ROUNDING**2)
    slope = jnp.where(abs(rate_changes).max() > tolerance, slope, 0.0)
    is_known = (abs(rates - rougher)[:, 1] <= tolerance).all()
    is_known &= (abs(gap_changes - slope * rate_changes) <= tolerance).all()

    total, total_gap = _totals(transform, state, maturity)
    if not state:
        # Jumps beside a variance that moves, but is not declared, may or may not move with it.
        is_independent = abs(total_gap - gap * maturity) <= tolerance * maturity + _ROUNDING / 1e4
        is_known &= is_independent | (abs(gap) <= tolerance)
    return nan_unless(is_known, total + gap * maturity + slope * (total - rate * maturity))


def _totals(transform: LogTransform, state: StateValues, maturity: Real) -> Array:
    """The log contract, and the return's variance less that."""

    def slope(z: Array) -> Array:
        return jax.jvp(lambda z: transform(z, state, maturity), (z,), _AT_ZERO[1])[1][0].real

    mean, variance = jax.jvp(slope, *_AT_ZERO)
    return jnp.stack([-2 * mean, variance + 2 * mean])


def _with_neighbours(state: StateValues, domains: Mapping[str, Domain]) -> dict[str, Array]:
    """The state, and then two more for each variable, which is moved within its domain."""
    states = {}
    for place, (name, value) in enumerate(state.items()):
        low, high, fixed = domains[name].lower, domains[name].upper, jax.lax.stop_gradient(value)
        step = jnp.maximum(abs(fixed), 0.04) / 4
        if math.isfinite(high):
            step = jnp.where(high - fixed > fixed - low, 1, -1) * jnp.minimum(
                step, (high - low) / 8
            )
        moves = np.zeros(1 + 2 * len(state))
        moves[1 + 2 * place : 3 + 2 * place] = 1, 2
        states[name] = value + step * moves
    return states
