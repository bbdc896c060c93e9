"""Paths of the factors and the index from independent draws, for `simulate`."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from ...core.units import CBOE_WINDOW
from ...numerics.arrays import Real
from .stepping import Point, Step, scales
from .volatility import Volatility, cholesky

_STEPS_A_REVERSION = 12


def usual_step(volatility: Volatility) -> Array:
    return jnp.minimum(1 / 365, 1 / (_STEPS_A_REVERSION * volatility.speeds.max()))


@jax.jit
def random_paths(
    volatility: Volatility, rho: Array, start: Point, times: Array, key: Array, longest: Real
) -> tuple[Point, Array, Array]:
    """The points, the log of the index over its forward, and the VIX^2, as [path, time]."""
    count = len(start.fast)

    def advance(now: Point, leg: tuple[Array, ...]) -> tuple[Point, Point]:
        begin, span, key = leg
        steps = jnp.ceil(jax.lax.stop_gradient(span / longest) - 1e-9).astype(int)
        step = Step.of(volatility, length := jnp.maximum(span, 1e-30) / jnp.maximum(steps, 1))
        root = cholesky(volatility.covariance(length))

        def take(number: Array, now: Point) -> Point:
            shock, other = jax.random.normal(jax.random.fold_in(key, number), (2, count))
            moves = root[0, 0] * shock, root[1, 0] * shock + root[1, 1] * other
            (scale,) = scales(volatility, begin + length * (number + jnp.arange(2)), length)
            return step.accrue(step.take(now, shock, moves, scale, scale**2 / 2), scale**2 / 2)

        return (jax.lax.fori_loop(0, steps, take, now),) * 2

    spans, (own_key, key) = jnp.diff(times, prepend=0.0), jax.random.split(key)
    legs = times - spans, spans, jax.random.split(key, len(times))
    ends = jax.lax.scan(advance, start, legs)[1]
    variances = (1 - rho**2) * jnp.diff(ends.accrued, axis=0, prepend=0.0)
    own = jnp.sqrt(variances + 1e-60) * jax.random.normal(own_key, variances.shape)
    log_ratio = rho * ends.noise + jnp.cumsum(own, axis=0) - ends.accrued / 2

    def vix_squared(at: tuple[Array, ...]) -> Array:
        spot = partial(volatility.after(at[0]).forward_variance, start=0.0, length=CBOE_WINDOW)
        return jax.vmap(spot)(jnp.stack(at[1:], axis=1))

    squared = jax.lax.map(vix_squared, (times, ends.fast, ends.slow))
    return jax.tree.map(jnp.transpose, (ends, log_ratio, squared))
