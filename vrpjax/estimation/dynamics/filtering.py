"""One pass of the filter over the data, for the quasi-likelihood and its derivatives."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.units import CBOE_WINDOW
from ...numerics import kalman
from ...numerics.arrays import AnyArray, PyTree
from ...numerics.fusion import in_one_kernel
from ...numerics.kalman import Belief, Innovations, Measurement, apply
from ...numerics.laplace import quick_means
from ...numerics.programs import program
from .layout import Cells, Data
from .state_space import StateSpace

Pricer = Callable[[Array, AnyArray], Array]
"""From the cumulants of VIX^2 at `laplace_nodes`, and their ceiling."""

_LEAST_HAZARD = 1e-9
_TOLERATED = 3.0  # of the filter's own deviations, by which a variable may be under zero


class Errors(NamedTuple):
    """A measurement's error has sd = size x usual level x (recent level / usual level)^power."""

    sizes: Array
    """For each series."""
    power: Array
    """For prices. It is 1 for realized variance."""


class System(NamedTuple):
    space: StateSpace
    errors: Errors


class Pass(NamedTuple):
    """By date."""

    predicted: Belief
    filtered: Belief
    innovations: Innovations
    """[date, case, measurement]. A mixture has two cases: with no jump, and with some."""
    log_priors: Array
    shortfalls: Array
    """Residuals of unit variance, for variables that are filtered to be well under zero."""


def run_filter(system: System, data: Data, ceiling: AnyArray, positive: tuple[bool, ...]) -> Pass:
    space, count, is_positive = system.space, len(positive), np.array(positive)
    totals, bend = data.carries.shape[1], space.grain

    def floored(mean: AnyArray) -> Array:
        """1, and a state that variances can be taken at. The filter's own mean is left alone."""
        state = mean[:count]
        return jnp.append(1.0, jnp.where(is_positive, (state + jnp.hypot(state, bend)) / 2, state))

    def linear(mean: AnyArray, entry: Array) -> tuple[Array, Array]:
        row = space.linear[entry]
        return row[0] + apply(row[1:], mean), row[1:]

    def linearised(
        price: Pricer, table: Array, mean: AnyArray, entry: Array
    ) -> tuple[Array, Array]:
        point, logs = floored(mean), table[entry]
        value, weights = jax.value_and_grad(price)(apply(logs, point), ceiling)
        slopes = jnp.sum(weights[:, None] * logs[:, 1:], axis=0)
        return value + apply(slopes, mean[:count] - point[1:]), jnp.pad(slopes, (0, totals))

    blocks: list[tuple[Callable[..., PyTree], Cells]] = (
        [(linear, data.linear)] if data.linear else []
    )
    for price, table, cells in (
        (squared_future, space.futures, data.futures),
        (squared_vvix, space.vvix, data.vvix),
    ):
        if table is not None and cells:
            blocks.append((partial(linearised, price, table), cells))

    def measure(pricer: Callable[..., PyTree], mean: AnyArray, cell: PyTree) -> Measurement:
        value, is_present, entry, noise_variance = cell
        if pricer is linear:
            expected, loadings = linear(mean, entry)
        else:  # these are dear, and often missing
            blank = jnp.zeros(()), jnp.zeros(len(mean))
            expected, loadings = jax.lax.cond(is_present, pricer, lambda *_: blank, mean, entry)
        return Measurement(value - expected, loadings, noise_variance, is_present)

    def take_in(belief: Belief, rows: PyTree) -> tuple[Belief, Innovations]:
        found = []
        for (pricer, _), cells in zip(blocks, rows, strict=True):
            belief, innovations = kalman.update(belief, partial(measure, pricer), cells)
            found.append(innovations)
        return belief, Innovations(*map(jnp.hstack, zip(*found, strict=True)))

    def step(belief: Belief, date: PyTree) -> tuple[Belief, PyTree]:
        (carries, rows), point = date, floored(belief.mean)
        noise = apply(space.step.covariance, point)
        predicted = kalman.predict(
            belief, space.step.mean[:, 0], transition(space.step.mean, carries), noise
        )
        cases, log_priors = _by_jumps(predicted, space, point)
        beliefs, innovations = jax.vmap(take_in, (0, None))(cases, rows)
        logs = log_priors + jnp.sum(innovations.log_densities(False), axis=1)
        belief = kalman.merge(beliefs, jax.nn.softmax(logs))
        return belief, (predicted, belief, innovations, log_priors)

    rows = [(x.value, x.is_present, x.entry, _noise(x, system.errors)) for _, x in blocks]
    first = Belief(*(jnp.pad(x, (0, totals)) for x in space.stationary))
    predicted, filtered, innovations, log_priors = jax.lax.scan(step, first, (data.carries, rows))[
        1
    ]
    variances = jnp.diagonal(filtered.covariance, axis1=1, axis2=2)[:, :count]
    depth = filtered.mean[:, :count] / jnp.sqrt(abs(variances) + bend**2)
    shortfalls = jnp.where(is_positive, jnp.minimum(depth + _TOLERATED, 0.0), 0.0)
    return Pass(predicted, filtered, innovations, log_priors, shortfalls)


def _by_jumps(predicted: Belief, space: StateSpace, point: Array) -> tuple[Belief, Array]:
    """Beliefs given no jump and given some, and the logs of their odds.

    Their mixture has the predicted mean and covariance exactly, however long the step.
    """
    if space.calm is None:
        return Belief(*(x[None] for x in predicted)), jnp.zeros(1)
    hazard = apply(space.calm.hazard, point) + _LEAST_HAZARD
    odds = -jnp.expm1(-hazard)
    rise, spread = (apply(x - y, point) for x, y in zip(space.step, space.calm.step, strict=True))
    mean, covariance, size = predicted.mean - rise, predicted.covariance - spread, rise / odds
    wider = covariance + spread / odds - (1 - odds) * size * size[:, None]
    beliefs = Belief(jnp.stack([mean, mean + size]), jnp.stack([covariance, wider]))
    return beliefs, jnp.stack([-hazard, jnp.log(odds)])


def transition(step_mean: AnyArray, carries: AnyArray) -> AnyArray:
    """For one date, or with a row of `carries` for each of many."""
    xp, size, totals = step_mean.__array_namespace__(), len(step_mean), carries.shape[-1]
    moves = xp.pad(step_mean[:, 1:], ((0, 0), (0, totals)))
    kept = xp.pad(carries, [(0, 0)] * (carries.ndim - 1) + [(size - totals, 0)])
    return moves + kept[..., None] * np.eye(size)


def squared_future(cumulants: Array, ceiling: AnyArray) -> Array:
    return quick_means(cumulants, jnp.asarray(ceiling))[0] ** 2


def squared_vvix(cumulants: Array, ceiling: AnyArray) -> Array:
    root, log = quick_means(cumulants, jnp.asarray(ceiling))
    return (2 * jnp.log(root) - log) / CBOE_WINDOW


@program()
def filtered(system: System, data: Data, ceiling: AnyArray, *, positive: tuple[bool, ...]) -> Pass:
    return in_one_kernel(partial(run_filter, positive=positive), system, data, ceiling)


@program()
def filter_slopes(
    system: System, slopes: System, data: Data, ceiling: AnyArray, *, positive: tuple[bool, ...]
) -> tuple[Innovations, Array, Array, Array]:
    """Of the innovations, log priors, shortfalls and filtered state, by coordinate on a last axis.

    `slopes` has the system's derivatives in each coordinate, on a first axis.
    """

    def every_way(system: System, slopes: System, data: Data, ceiling: AnyArray) -> PyTree:
        def along(tangent: System) -> PyTree:
            run = partial(run_filter, data=data, ceiling=ceiling, positive=positive)
            moves = jax.jvp(run, (system,), (tangent,))[1]
            return (
                moves.innovations,
                moves.log_priors,
                moves.shortfalls,
                moves.filtered.mean[:, : len(positive)],
            )

        return jax.vmap(along, out_axes=-1)(slopes)

    return in_one_kernel(every_way, system, slopes, data, ceiling)


def _noise(cells: Cells, errors: Errors) -> Array:
    growth = jnp.exp(jnp.where(cells.is_price, errors.power, 1.0) * cells.log_level)
    return (errors.sizes[cells.series] * cells.usual * growth) ** 2
