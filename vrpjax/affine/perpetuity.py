"""The price of a cash flow that never ends, as an integral over its strips (2.28)."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from ..numerics.arrays import Real
from ..numerics.checks import nan_unless
from ..numerics.collocation import gauss_rule
from ..numerics.linear import relaxation_time
from ..numerics.roots import newton_root
from ..numerics.special import expm1_ratio
from .forms import ONE, Affine, Loadings
from .riccati import Riccati

_RULE = gauss_rule(40)
_SETTLING_TIMES = 20.0  # after this many, the loadings are at rest to 2e-9
_LONGEST_YEARS, _DISCOUNT_TIMES = (
    2000.0,
    60.0,
)  # a slower loading is followed for the longer of these
_NEGLIGIBLE = -25.0  # a log share
_LARGEST_LAST_COEFFICIENT = 1e-5  # Gauss quadrature roughly squares it


class Perpetuity(eqx.Module):
    """A price over the current cash flow: the sum over strips j of exp(strips(X)[j])."""

    strips: Affine
    cut_short: Real = 0.0
    """1 if the strips stop before the loadings rest. The tail must then be negligible."""

    def ratio(self, state: Loadings) -> Array:
        return jnp.sum(jnp.exp(self._logs(state)))

    def average(self, values: Real, state: Loadings) -> Array:
        """The mean of one value per strip, each weighted by its share of the price."""
        return jnp.sum(jax.nn.softmax(self._logs(state)) * values)

    def _logs(self, state: Loadings) -> Array:
        logs = self.strips(state)
        is_whole = (self.cut_short == 0) | (logs[-1] < jnp.max(logs) + _NEGLIGIBLE)
        return nan_unless(is_whole, logs)


def long_run_yield(system: Riccati) -> Array:
    """The rate at which far strips lose value. The price is finite only if it is positive."""
    return -jnp.asarray(system.velocity(system.rest_points()).constant)


def price_perpetuity(system: Riccati) -> Perpetuity:
    """The perpetuity that pays exp(start . X); NaN if it is infinite.

    The loadings are found at all maturities at once, by collocation in log time. This is implicit,
    so a fast factor beside a slow one costs nothing. Once they rest, the tail is an exponential.
    """
    rest = system.rest_points()
    far_yield = -jnp.asarray(system.velocity(rest).constant)
    if not rest:
        return Perpetuity(Affine({ONE: nan_unless(far_yield > 0, -jnp.log(far_yield[None]))}))

    early, slowest = jax.lax.stop_gradient(_time_scales(system, rest))
    longest = jnp.maximum(_LONGEST_YEARS, _DISCOUNT_TIMES / jax.lax.stop_gradient(far_yield))
    horizon = jnp.minimum(_SETTLING_TIMES * slowest, longest)
    cut_short = horizon == longest
    log_span = jnp.log1p(horizon / early)
    time = early * jnp.expm1(log_span * _RULE.nodes)
    pace = log_span * (time + early)
    integrate = jnp.multiply(_RULE.running_integral, pace)
    solve = _coupled_paths if system.triangular_order is None else _triangular_paths
    beta = solve(system, rest, time, integrate)

    excess_growth = system.velocity(beta).constant + far_yield + jnp.zeros_like(time)
    log_strips = integrate @ excess_growth - far_yield * time + jnp.log(_RULE.weights * pace)
    log_tail = _RULE.weights @ (pace * excess_growth) - far_yield * horizon - jnp.log(far_yield)
    last = {n: jnp.where(cut_short, beta[n][-1], rest[n]) for n in rest}
    strips = {n: jnp.append(beta[n], last[n]) - system.start.get(n, 0.0) for n in rest}
    strips[ONE] = jnp.append(log_strips, log_tail)

    paths = jnp.stack([*beta.values()], axis=1)
    last_coefficients = jnp.max(abs(_RULE.to_series[-2:] @ paths), axis=0)
    allowed = _LARGEST_LAST_COEFFICIENT * jnp.max(abs(paths), axis=0) + 1e-12
    resolved = (last_coefficients <= allowed).all()
    return nan_unless(resolved & (far_yield > 0), Perpetuity(Affine(strips), 1.0 * cut_short))


def _time_scales(system: Riccati, rest: Loadings) -> tuple[Array, Array]:
    """The shortest and the longest over which the loadings settle."""
    if system.triangular_order is None:
        slopes = system.jacobian(rest)
        return 1 / jnp.max(abs(jnp.diag(slopes))), relaxation_time(slopes)
    speeds = jnp.stack([system.settling_speed(name, rest) for name in rest])
    return 1 / jnp.max(speeds), 1 / jnp.min(speeds)


def _triangular_paths(
    system: Riccati, rest: Loadings, time: Array, integrate: Array
) -> dict[str, Array]:
    """One loading after another. A slow one's rest point is far away, so none is subtracted."""
    beta: dict[str, Array] = {}
    for name in system.triangular_order or ():
        curvature, speed = system.curvature(name), system.settling_speed(name, rest)
        start, bend = system.start.get(name, 0.0), curvature * rest[name]
        span = time * expm1_ratio(-speed * time)
        path = start * jnp.exp(-speed * time) + span * (system.forcing(name, rest) - bend * start)
        beta[name] = path / (1 - span * (curvature * start - bend))
        if system.parents(name):
            source = start + integrate @ system.forcing(name, beta)
            beta[name] = _collocate(source, curvature, system.slope(name), integrate, beta[name])
    return beta


def _collocate(
    source: Array, curvature: Real, slope: Real, integrate: Array, guess: Array
) -> Array:
    """Solve y = source + int (curvature y^2 + slope y) dt."""
    return newton_root(
        lambda y: y - source - integrate @ ((curvature * y + slope) * y),
        guess,
        lambda y: jnp.eye(len(y)) - integrate * (2 * curvature * y + slope),
    )


def _coupled_paths(
    system: Riccati, rest: Loadings, time: Array, integrate: Array
) -> dict[str, Array]:
    """All the loadings at once."""
    start, end = system.vector(system.start), system.vector(rest)

    def residual(flat: Array) -> Array:
        paths = flat.reshape(len(time), -1)
        return (paths - start - integrate @ jax.vmap(system.vector_field)(paths)).ravel()

    guess = end + (start - end) * jnp.exp(time[:, None] * jnp.diag(system.jacobian(rest)))
    paths = newton_root(residual, guess.ravel()).reshape(guess.shape)
    return dict(zip(system.moving, paths.T, strict=True))
