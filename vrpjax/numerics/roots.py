"""Roots of small systems, differentiated by the implicit function theorem. NaN if none is found.

optimistix has two of them, but is slower from launch: see `benchmarks.library_solvers`.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .checks import nan_unless
from .linear import is_stable, solve_linear_map

Field = Callable[[Array], Array]

_NEWTON_STEPS = 30
_FLOW_STEPS = 150
_STEP_GROWTH = 1.5


def newton_root(residual: Field, guess: Array, jacobian: Field | None = None) -> Array:
    """The root near `guess`."""

    def solve(function: Field, start: Array) -> Array:
        def unsettled(carry: tuple[Array, Array, int]) -> Array:
            y, change, count = carry
            return (change > 1e-7 * jnp.max(abs(y)) + 1e-13) & (count < _NEWTON_STEPS)

        def improve(carry: tuple[Array, Array, int]) -> tuple[Array, Array, int]:
            y, _, count = carry
            change = jnp.linalg.solve((jacobian or jax.jacfwd(function))(y), function(y))
            return y - change, jnp.max(abs(change)), count + 1

        y, _, count = jax.lax.while_loop(unsettled, improve, (start, jnp.array(jnp.inf), 0))
        return nan_unless(count < _NEWTON_STEPS, y)

    return jax.lax.custom_root(residual, guess, solve, solve_linear_map)


def first_root(residual: Field, grid: np.ndarray) -> Array:
    """The root in the first step of the grid over which the function changes sign or ends."""

    def solve(function: Field, _: Array) -> Array:
        values = jax.vmap(function)(jnp.asarray(grid))
        has_crossed = ~(values * values[0] > 0)
        place = jnp.argmax(has_crossed) - 1

        def halve(_: int, ends: Array) -> Array:
            middle = ends.mean()
            return ends.at[1 * ~(function(middle) * values[0] > 0)].set(middle)

        ends = jax.lax.fori_loop(0, 52, halve, jnp.asarray(grid)[place + jnp.arange(2)])
        return nan_unless((place >= 0) & (abs(function(ends[0])) < 1e-9 * abs(values[0])), ends[0])

    return jax.lax.custom_root(residual, jnp.zeros(()), solve, lambda line, y: y / line(1.0))


def attracting_root(velocity: Field, start: Array) -> Array:
    """The point at which y' = velocity(y) comes to rest from `start`.

    Implicit Euler steps follow the flow and lengthen until they are Newton's. A step is halved
    if it would outrun a growing mode or leave the region where the velocity is finite.
    """
    identity = jnp.eye(len(start))

    def solve(field: Field, y: Array) -> Array:
        def advance(_: int, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            y, step = carry
            slopes = jax.jacfwd(field)(y)
            trial = y + jnp.linalg.solve(identity / step - slopes, field(y))
            sound = jnp.isfinite(field(trial)).all() & is_stable(slopes - identity / (4 * step))
            return jnp.where(sound, trial, y), step * jnp.where(sound, _STEP_GROWTH, 0.5)

        first_step = 0.1 / (1 + jnp.max(abs(jnp.diag(jax.jacfwd(field)(y)))))
        y, step = jax.lax.fori_loop(0, _FLOW_STEPS, advance, (y, first_step))
        remaining = jnp.linalg.solve(jax.jacfwd(field)(y), field(y))
        at_rest = (abs(remaining) <= 1e-9 * abs(y) + 1e-12).all()
        return nan_unless(at_rest & (step > 1e6), y)

    return jax.lax.custom_root(velocity, start, solve, solve_linear_map)
