"""Minimisers as pure steps. Each is told of the point that it asked for, and asks for the next."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ....numerics.arrays import PyTree
from ..outcome import EXACT, Status, has_stalled, is_stationary
from .quadratics import Quadratic

if TYPE_CHECKING:
    import optax

GOING = -1
"""In place of a status's code."""
BACKTRACKS = 30
_SHORTEST_STEP = 1e-8
_MOST_DAMPINGS = 30


class Walk(NamedTuple):
    x: Array
    """The best point so far."""
    here: Quadratic
    """At x. Until the start has been priced, its loss is infinite."""
    trial: Array
    status: Array
    memory: PyTree


def choose(condition: Array, chosen: PyTree, other: PyTree) -> PyTree:
    return jax.tree.map(partial(jnp.where, condition), chosen, other)


class Stepper(ABC):
    @abstractmethod
    def first_memory(self, start: Array) -> PyTree: ...

    @abstractmethod
    def advance(
        self, walk: Walk, there: Quadratic, tolerance: Array, loss: Callable[[Array], Array]
    ) -> Walk:
        """Given the loss near `walk.trial`. `loss` gives it anywhere, for a line search."""


class _Region(NamedTuple):
    radius: Array
    length: Array
    """Of the step on trial."""
    expected: Array
    """Its gain."""
    since_blocked: Array
    """Trials since one could not be priced."""


@dataclass(frozen=True)
class TrustRegion(Stepper):
    """Levenberg-Marquardt, by the rules of SciPy's form, so that the two take the same path."""

    def first_memory(self, start: Array) -> _Region:
        return _Region(jnp.ones(()), jnp.zeros(()), jnp.ones(()), jnp.array(3))

    def advance(
        self, walk: Walk, there: Quadratic, tolerance: Array, loss: Callable[[Array], Array]
    ) -> Walk:
        radius, length, expected, since_blocked = walk.memory
        gain = walk.here.loss - there.loss
        ratio = jnp.where(expected > 0, gain / expected, 0.0)
        is_good = ratio > 0.25
        may_grow = (ratio > 0.75) & (length > 0.95 * radius)
        radius = jnp.where(is_good, jnp.where(may_grow, 2 * radius, radius), length / 4)
        since_blocked = jnp.where(jnp.isfinite(there.loss), since_blocked + 1, 0)
        is_last = (is_good & (gain < tolerance * walk.here.loss)) | (
            jnp.isfinite(walk.here.loss) & ~(length > _SHORTEST_STEP)
        )

        x, here = choose(gain > 0, (walk.trial, there), (walk.x, walk.here))
        promised = here.promised
        is_blocked = (since_blocked < 3) & ~is_stationary(here.loss, promised, tolerance)
        status = jnp.select(
            [~is_last, is_blocked, has_stalled(here.loss, promised)],
            [GOING, Status.AT_THE_EDGE.code, Status.STALLED.code],
            Status.CONVERGED.code,
        )
        step, damping = _step_within(here, radius)
        length = here.length(step)
        expected = damping * length**2 - here.gradient @ step
        return Walk(x, here, x + step, status, _Region(radius, length, expected, since_blocked))


def _step_within(here: Quadratic, radius: Array) -> tuple[Array, Array]:
    """With its damping, by Newton's method on 1 / length, which is nearly linear in that."""

    def measured(damping: Array) -> tuple[Array, Array]:
        step = here.step(damping)
        return here.length(step), step

    def improve(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        damping, tries = carry[-2:]
        length, slope, step = jax.jvp(measured, [damping], [jnp.ones(())], has_aux=True)
        return step, length, damping, damping - length / slope * (length / radius - 1), tries + 1

    def is_too_long(carry: tuple[Array, ...]) -> Array:
        return (carry[1] > 1.01 * radius) & (carry[-1] < _MOST_DAMPINGS)

    start = (here.gradient, jnp.array(jnp.inf), jnp.zeros(()), jnp.zeros(()), jnp.array(0))
    step, _, damping, _, _ = jax.lax.while_loop(is_too_long, improve, start)
    return step, damping


class _Course(NamedTuple):
    state: PyTree
    """The optimiser's."""
    scale: Array
    step: Array
    """That led to the trial."""
    halvings: Array


@dataclass(frozen=True)
class OptaxSteps(Stepper):
    optimiser: "optax.GradientTransformation"

    def first_memory(self, start: Array) -> _Course:
        return _Course(self.optimiser.init(start), jnp.ones(()), 0 * start, jnp.array(0))

    def advance(
        self, walk: Walk, there: Quadratic, tolerance: Array, loss: Callable[[Array], Array]
    ) -> Walk:
        import optax

        state, scale, step, halvings = walk.memory
        # The loss is rescaled to start at 1/2, since optimisers' defaults expect about that size.
        scale = jnp.where(jnp.isinf(walk.here.loss), 1 / jnp.maximum(there.loss, EXACT**2), scale)

        def go_on() -> tuple[Array, _Course]:
            gradient = scale * there.gradient
            step, later = optax.with_extra_args_support(self.optimiser).update(
                gradient,
                state,
                walk.trial,
                value=scale * there.loss / 2,
                grad=gradient,
                value_fn=lambda x: scale * loss(x) / 2,
            )
            step = jnp.asarray(step)
            return walk.trial + step, _Course(later, scale, step, 0 * halvings)

        def halve() -> tuple[Array, _Course]:
            return walk.trial - step / 2, _Course(state, scale, step / 2, halvings + 1)

        trial, course = jax.lax.cond(jnp.isfinite(there.loss), go_on, halve)
        has_arrived = is_stationary(there.loss, there.promised, tolerance)
        is_best = has_arrived | (there.loss < walk.here.loss)
        x, here = choose(is_best, (walk.trial, there), (walk.x, walk.here))
        status = jnp.select(
            [has_arrived, course.halvings >= BACKTRACKS],
            [Status.CONVERGED.code, Status.AT_THE_EDGE.code],
            GOING,
        )
        return Walk(x, here, trial, status, course)
