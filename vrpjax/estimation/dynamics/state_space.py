"""A solved affine model as the arrays of a state-space model.

A last axis of 1 + the state variables holds a constant and then its loadings on them.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.dynamics import Dynamics
from ...affine.forms import ZERO, Affine
from ...affine.solution import SolvedDynamics, VixDefinition, implied_variance
from ...affine.step_moments import Moments, after_a_step, coefficients, local_rates
from ...affine.transform import Transform, log_mean
from ...core.units import CBOE_WINDOW
from ...numerics.checks import nan_unless
from ...numerics.kalman import Belief
from ...numerics.laplace import laplace_nodes
from ...numerics.linear import expm, is_stable, lyapunov
from .layout import Design, Maturities
from .premium import VarianceRates
from .series import INDEX

# A variable's grain is under this share of its mean, and moves a month's variance by under this.
_GRAIN, _FAINT_VARIANCE = 0.1, 3e-5


class Calm(NamedTuple):
    """A step in which nothing jumps."""

    step: Moments
    hazard: Array
    """The number of jumps to expect in a step."""


class StateSpace(NamedTuple):
    """The filter's state is the model's, followed by the running totals that are measured."""

    step: Moments
    calm: Calm | None
    """None for a model with no jumps. Without it, the filter is Kalman's own."""
    stationary: Belief
    """Of the model's state."""
    grain: Array
    """A change in each variable that is too small to matter."""
    linear: Array
    """For each total, swap rate and VIX^2: a constant, and loadings on the filter's state."""
    futures: Array | None
    """[maturity, node]: ln E[exp(-s VIX^2)] at `laplace_nodes`."""
    vvix: Array | None
    """Likewise, for the law that prices options."""
    variance: VarianceRates


def state_space(
    solution: SolvedDynamics, design: Design, totals: Sequence[str], definition: VixDefinition
) -> StateSpace:
    states, u = [name for name, _ in solution._state_domains], solution.log_index
    count, step = len(states), jnp.asarray(design.step)
    physical = local_rates(
        solution.physical, u, states, higher=any(name != INDEX for name in totals)
    )
    priced = local_rates(solution.risk_neutral, u, states)
    smooth = local_rates(Dynamics(solution.physical.drift, solution.physical.covariance), u, states)
    variance = VarianceRates(
        jnp.stack([rates.mean[:count] for rates in (priced, physical)]),
        jnp.stack([rates.mean[-1] for rates in (priced, physical)]),
        smooth.mean[-1],
    )
    kept = np.array([*range(count), *(count + (name != INDEX) for name in totals)], int)

    def step_of(rates: Moments) -> Moments:
        own = Moments(rates.mean[kept], rates.covariance[np.ix_(kept, kept)])
        return after_a_step(own, step)

    calm = None
    if jumps := solution.physical.jumps:
        intensity = coefficients(sum((jump.intensity for jump in jumps), ZERO), states)
        hazard = step * _time_average(physical.mean[:count], intensity, step)
        calm = Calm(step_of(smooth), hazard)

    prices, mean_rate = [], partial(_time_average, priced.mean[:count])
    if design.swaps:
        prices.append(_at(design.swaps, partial(mean_rate, priced.mean[-1])))
    if design.vix:
        vix = partial(_vix_squared, solution, states, definition, mean_rate, priced.mean[count])
        prices.append(_at(design.vix, vix))
    linear = [np.eye(1 + len(kept))[1 + count :]]
    linear += [jnp.pad(rows, ((0, 0), (0, len(totals)))) for rows in prices]
    futures, vvix = _laplace_transforms(solution, states, design)
    stationary, reach = _stationary(physical, count), mean_rate(priced.mean[-1], CBOE_WINDOW)[1:]
    grain = 1 / (1 / (_GRAIN * jnp.abs(stationary.mean) + 1e-12) + abs(reach) / _FAINT_VARIANCE)
    space = StateSpace(
        step_of(physical), calm, stationary, grain, jnp.vstack(linear), futures, vvix, variance
    )
    return nan_unless((solution._validity == 1) & is_stable(physical.mean[:count, 1:]), space)


def _stationary(rates: Moments, count: int) -> Belief:
    drift = rates.mean[:count]
    mean = jnp.linalg.solve(drift[:, 1:], -drift[:, 0])
    source = rates.covariance[:count, :count] @ jnp.append(1.0, mean)
    return Belief(mean, lyapunov(drift[:, 1:], source))


def _time_average(drift: Array, rate: Array, years: Array | float) -> Array:
    """Of an affine rate's expectation, from today to then."""
    growth = jnp.vstack([jnp.zeros_like(rate), years * drift, rate])
    return expm(jnp.pad(growth, ((0, 0), (0, 1))))[-1, :-1]


def _vix_squared(
    solution: SolvedDynamics,
    states: Sequence[str],
    definition: VixDefinition,
    mean_rate: Callable[[Array, Array], Array],
    log_drift: Array,
    window: Array,
) -> Array:
    """Over any window. Cboe's own gives the model's VIX, whose window may be a day longer."""
    u = solution.log_index
    if solution._has_constant_rates and definition == "log-contract":
        growth = coefficients(solution.risk_neutral.generator(u.loadings), states)
        return mean_rate(2 * (growth - log_drift), window)
    transform = solution._transform(discounted=False)
    other = coefficients(implied_variance(transform, u, window, definition, states), states)
    return jnp.where(window == CBOE_WINDOW, coefficients(solution.vix_squared, states), other)


def _at(maturities: Maturities, function: Callable[[Array], Array]) -> Array:
    return jnp.tensordot(maturities.weights, jax.lax.map(function, maturities.nodes), axes=1)


def _laplace_transforms(
    solution: SolvedDynamics, states: Sequence[str], design: Design
) -> list[Array | None]:
    """For futures and for the VVIX, in one loop, so that the solver compiles once."""
    wanted, squared = [design.futures, design.vvix], solution.vix_squared
    if not any(wanted):
        return [None, None]
    z = -jnp.append(0.0, laplace_nodes(jnp.asarray(design.ceiling)))
    start = {name: loading * z for name, loading in squared.loadings.items()}

    def solve(row: tuple[Array, Array]) -> Array:
        years, is_discounted = row
        rate = Affine(solution.short_rate.loadings) * is_discounted
        transform = Transform(solution.risk_neutral, rate, solution._solver).marginal(start)
        logs = coefficients(log_mean(transform, start, years) + squared.constant * z, states)
        return logs[1:] - logs[0]

    nodes = [np.empty(0) if x is None else x.nodes for x in wanted]
    flags = np.repeat([0.0, 1.0], [*map(len, nodes)])
    tables = jnp.split(jax.lax.map(solve, (jnp.concatenate(nodes), flags)), [len(nodes[0])])
    return [
        x and jnp.tensordot(x.weights, table, axes=1)
        for x, table in zip(wanted, tables, strict=True)
    ]
