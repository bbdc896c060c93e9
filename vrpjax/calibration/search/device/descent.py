"""One stage of a search, as one loop. Prices appear in it once, so they are compiled once."""

from typing import NamedTuple, Protocol

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ....numerics.arrays import AnyArray
from ..outcome import EXACT, Outcome, Status
from ..problem import USUAL_ERROR
from .quadratics import Quadratic
from .steppers import GOING, Stepper, Walk, choose

_UNLIMITED = 1e18  # steps


class Landscape(Protocol):
    @property
    def triangles_shape(self) -> tuple[int, ...]: ...

    def triangles(self, x: Array) -> Array:
        """All that is needed of the prices at x."""
        ...

    def errors(self, triangles: Array) -> Array: ...

    def quadratic(self, triangles: Array, x: Array, ridge: Array) -> Quadratic: ...

    def loss(self, x: Array, ridge: Array) -> Array: ...


class Rules(NamedTuple):
    ridge_share: AnyArray
    is_rough: AnyArray
    """If so, the ridge is that of the usual error. Otherwise it follows the error down."""
    tolerance: AnyArray
    max_steps: AnyArray

    @classmethod
    def of(cls, ridge_share: float, is_rough: bool, tolerance: float, max_steps: float) -> "Rules":
        steps = float(min(max_steps, _UNLIMITED))
        return cls(*map(np.array, (ridge_share, is_rough, tolerance, steps)))


class Found(NamedTuple):
    x: AnyArray
    error: AnyArray
    """Infinite if the start could not be priced, or was not wanted."""
    penalised_error: AnyArray
    status: AnyArray
    ridge: AnyArray

    def outcome(self) -> Outcome:
        status = Status.of_code(int(self.status))
        return Outcome(np.asarray(self.x), float(self.error), status, float(self.ridge))


class _Run(NamedTuple):
    walk: Walk
    steps: Array
    """Under this ridge."""
    first_error: Array
    """To which the ridge is in proportion."""


def descend(
    landscape: Landscape, stepper: Stepper, rules: Rules, start: Array, is_wanted: Array
) -> Found:
    blank = landscape.quadratic(jnp.zeros(landscape.triangles_shape), start, jnp.zeros(()))
    blank = eqx.tree_at(lambda quadratic: quadratic.errors, blank, jnp.array(jnp.inf))

    def begin(x: Array, status: Array) -> _Run:
        return _Run(Walk(x, blank, x, status, stepper.first_memory(x)), jnp.zeros(()), jnp.ones(()))

    def advance(run: _Run) -> _Run:
        walk, steps, first_error = run
        triangles = landscape.triangles(walk.trial)
        error = jnp.minimum(jnp.sqrt(landscape.errors(triangles)), USUAL_ERROR)
        first_error = jnp.select([rules.is_rough, steps == 0], [USUAL_ERROR, error], first_error)
        ridge = first_error * rules.ridge_share
        there = landscape.quadratic(triangles, walk.trial, ridge)
        walk = stepper.advance(
            walk, there, jnp.asarray(rules.tolerance), lambda x: landscape.loss(x, ridge)
        )

        errors = walk.here.errors
        endings = {
            Status.UNPRICED: jnp.isinf(errors),
            # The errors are exact, or below the penalty, which must then be weakened.
            Status.CONVERGED: errors < jnp.maximum(EXACT**2, walk.here.penalty),
            Status.OUT_OF_STEPS: (walk.status == GOING) & (steps >= rules.max_steps),
        }
        status = jnp.select([*endings.values()], [end.code for end in endings], walk.status)
        has_halved = (errors >= EXACT**2) & (errors <= first_error**2 / 4)
        goes_again = (status != GOING) & has_halved & ~rules.is_rough
        later = _Run(walk._replace(status=status), steps + 1, first_error)
        return choose(goes_again, begin(walk.x, jnp.array(GOING)), later)

    first = begin(start, jnp.where(is_wanted, GOING, Status.UNPRICED.code))
    walk, _, first_error = jax.lax.while_loop(lambda run: run.walk.status == GOING, advance, first)
    error, penalised = jnp.sqrt(walk.here.errors), jnp.sqrt(walk.here.loss)
    ridge = rules.ridge_share * jnp.nan_to_num(first_error)
    return Found(walk.x, error, penalised, walk.status, ridge)
