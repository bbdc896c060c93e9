"""The price of a cash flow that never ends, as an integral over its strips (2.28)."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from ..numerics.checks import nan_unless
from ..numerics.collocation import gauss_rule
from ..numerics.special import expm1_ratio
from .forms import ONE, Affine, Loadings
from .riccati import Riccati

_RULE = gauss_rule(40)
_SETTLING_TIMES = 20.0  # after this many, the loadings are at rest to 2e-9
_LARGEST_LAST_COEFFICIENT = 1e-5  # Gauss quadrature roughly squares it
_NEWTON_STEPS = 30


class Perpetuity(eqx.Module):
    """A price over the current cash flow: the sum over strips j of exp(strips(X)[j])."""

    strips: Affine

    def ratio(self, state: Loadings) -> Array:
        return jnp.sum(jnp.exp(self.strips(state)))

    def average(self, values: Any, state: Loadings) -> Array:
        """The mean of one value per strip, each weighted by its share of the price."""
        return jnp.sum(jax.nn.softmax(self.strips(state)) * values)


def long_run_yield(system: Riccati) -> Array:
    """The rate at which far strips lose value. The price is finite only if it is positive."""
    return -system.velocity(system.rest_points()).constant


def price_perpetuity(system: Riccati) -> Perpetuity:
    """The perpetuity that pays exp(start . X), for a triangular system; NaN if it is infinite.

    The loadings are found at all maturities at once, by collocation in log time. This is implicit,
    so a fast factor beside a slow one costs nothing. Once they rest, the tail is an exponential.
    """
    rest, order = system.rest_points(), system.triangular_order
    assert order is not None
    speed = {n: -(system.slope(n) + 2 * system.curvature(n) * rest[n]) for n in order}
    far_yield = long_run_yield(system)

    speeds = jax.lax.stop_gradient(jnp.stack([*speed.values()]))
    early, horizon = 1 / jnp.max(speeds), _SETTLING_TIMES / jnp.min(speeds)
    log_span = jnp.log1p(horizon / early)
    time = early * jnp.expm1(log_span * _RULE.nodes)
    pace = log_span * (time + early)
    integrate = jnp.multiply(_RULE.running_integral, pace)

    beta: dict[str, Array] = {}
    for name in order:
        curvature, offset = system.curvature(name), -rest[name]
        span = time * expm1_ratio(-speed[name] * time)
        path = offset * jnp.exp(-speed[name] * time) / (1 - curvature * offset * span)
        if system.parents(name):
            surplus = system.forcing(name, beta) - system.forcing(name, rest)
            path = _collocate(offset + integrate @ surplus, curvature, speed[name], integrate, path)
        beta[name] = rest[name] + path

    excess_growth = system.velocity(beta).constant + far_yield + jnp.zeros_like(time)
    log_strips = integrate @ excess_growth - far_yield * time + jnp.log(_RULE.weights * pace)
    log_tail = _RULE.weights @ (pace * excess_growth) - far_yield * horizon - jnp.log(far_yield)
    strips = {name: jnp.append(beta[name], rest[name]) for name in order}
    strips[ONE] = jnp.append(log_strips, log_tail)

    paths = jnp.stack([*beta.values()], axis=1)
    last_coefficients = jnp.max(abs(_RULE.to_series[-2:] @ paths), axis=0)
    resolved = last_coefficients <= _LARGEST_LAST_COEFFICIENT * jnp.max(abs(paths), axis=0)
    return nan_unless(resolved.all() & (far_yield > 0), Perpetuity(Affine(strips)))


def _collocate(
    source: Array, curvature: Any, speed: Array, integrate: Array, guess: Array
) -> Array:
    """Solve y = source + int (curvature y^2 - speed y) dt, differentiated implicitly."""

    def residual(y: Array) -> Array:
        return y - source - integrate @ ((curvature * y - speed) * y)

    def newton(function: Callable[[Array], Array], start: Array) -> Array:
        def unsettled(carry: tuple[Array, Array, int]) -> Array:
            y, change, count = carry
            return (change > 1e-7 * jnp.max(abs(y))) & (count < _NEWTON_STEPS)

        def improve(carry: tuple[Array, Array, int]) -> tuple[Array, Array, int]:
            y, _, count = carry
            jacobian = jnp.eye(len(y)) - integrate * (2 * curvature * y - speed)
            change = jnp.linalg.solve(jacobian, function(y))
            return y - change, jnp.max(abs(change)), count + 1

        y, _, count = jax.lax.while_loop(unsettled, improve, (start, jnp.array(jnp.inf), 0))
        return nan_unless(count < _NEWTON_STEPS, y)

    def solve_linear(linear: Callable[[Array], Array], target: Array) -> Array:
        return jnp.linalg.solve(jax.jacfwd(linear)(jnp.zeros_like(target)), target)

    return jax.lax.custom_root(residual, guess, newton, solve_linear)
