"""The least-squares problem: compiled once, then called from any start and at any stage."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from threading import Event
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..statistics.moments import Evaluation
from .futures_curve import FuturesCurve
from .moment_errors import MomentErrors
from .optimisers import EXACT
from .space import SearchSpace
from .surface import Surface

_EDGE_WEIGHT = 0.01
CALENDAR_WEIGHT = 1.5e-4
"""What one usual departure from a flat calendar costs, as a vol error."""


class Problem(NamedTuple):
    space: SearchSpace
    markets: tuple[Surface | FuturesCurve, ...]
    futures_weight: Array
    moments: MomentErrors | None = None


class _Assessment(NamedTuple):
    quoted: Array
    """The errors in every market, with their padding."""
    others: Array
    """The moments' errors, a penalty close to where the solution ends, and the calendar's."""
    numbers: Array
    """What the coordinates stand for."""
    moments: Evaluation | None
    slopes: tuple[Array, Array, Array] | None = None
    """Of the first three."""


@jax.jit
def assess(x: Any, rough: Any, problem: Problem) -> _Assessment:
    space = problem.space
    model, state = space.point(x)
    solution, quoted, others, evaluation = model.solve(), [jnp.zeros(0)], [], None
    for market in problem.markets:
        quoted += market.errors(solution, state.as_dict(), rough, problem.futures_weight)
    if problem.moments is not None:
        evaluation = problem.moments.evaluate(solution)
        others.append(problem.moments.errors(evaluation))
    others.append(_EDGE_WEIGHT * jnp.maximum(-jnp.log(model._margins()), 0.0))
    others.append(CALENDAR_WEIGHT * space.roughness(model))
    numbers = space.numbers(model, state)
    return _Assessment(jnp.concatenate(quoted), jnp.concatenate(others), numbers, evaluation)


@jax.jit
def _assess_with_slopes(x: Any, rough: Any, problem: Problem) -> _Assessment:
    def outputs(x: Array) -> tuple[Any, _Assessment]:
        return (found := assess(x, rough, problem))[:3], found

    slopes, found = jax.jacfwd(outputs, has_aux=True)(x)
    return found._replace(slopes=slopes)


class Objective:
    """Residuals and their Jacobian on NumPy vectors. Setting `cancelled` stops every search."""

    def __init__(self, problem: Problem) -> None:
        self.origin = np.asarray(problem.space.origin())
        self.cancelled = Event()
        self.problem = problem
        places = [present for market in problem.markets for present in market.places()]
        self._places = np.concatenate([np.zeros(0, bool), *places])
        self.smile_sizes = [sizes for market in problem.markets for sizes in market.smile_sizes()]
        """The residuals begin with each market's vols or forwards: so many for each expiry."""
        # Moments take longer to compile a second time than their Jacobians take to waste.
        self._values = assess if problem.moments is None else _assess_with_slopes
        # Each stage begins where the last one ended, and would evaluate that point again.
        self._evaluate = lru_cache(maxsize=8)(partial(_evaluate, problem))

    def compile(self, rough: bool) -> None:
        """Evaluate the origin, with the functions compiling side by side."""
        with ThreadPoolExecutor() as pool:
            if self._values is assess:
                pool.submit(self.residuals, self.origin, rough)
            self.jacobian(self.origin, rough)

    def residuals(self, x: np.ndarray, rough: bool) -> np.ndarray:
        if self.cancelled.is_set():
            raise KeyboardInterrupt
        return self._unpadded(*self._evaluate(self._values, x.tobytes(), rough)[:2])

    def jacobian(self, x: np.ndarray, rough: bool) -> np.ndarray:
        return self._unpadded(*self._slopes(x, rough)[:2])

    def slopes_of_numbers(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(self._slopes(x, False)[2])

    def moments(self, x: np.ndarray) -> Evaluation:
        evaluation = self._evaluate(self._values, x.tobytes(), False).moments
        assert evaluation is not None
        return evaluation

    def _slopes(self, x: np.ndarray, rough: bool) -> Any:
        return self._evaluate(_assess_with_slopes, x.tobytes(), rough).slopes

    def _unpadded(self, quoted: Array, others: Array) -> np.ndarray:
        return np.concatenate([np.asarray(quoted)[self._places], others])


def _evaluate(
    problem: Problem, function: Callable[..., _Assessment], x: bytes, rough: bool
) -> _Assessment:
    return function(np.frombuffer(x), np.bool_(rough), problem)


class Stage(NamedTuple):
    """The objective, rough or fine, with a weak `pull` toward the origin.

    The pull settles the directions that prices leave free, which would otherwise drift for ever.
    """

    objective: Objective
    rough: bool
    pull: float

    def residuals(self, x: np.ndarray) -> np.ndarray:
        distance = x - self.objective.origin
        return np.append(self.objective.residuals(x, self.rough), self.pull * distance)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return np.vstack([self.objective.jacobian(x, self.rough), self.pull * np.eye(len(x))])

    def is_spent(self, values: np.ndarray) -> bool:
        """Whether the errors are exact, or below the pull, so that it is time for a weaker one."""
        errors, pulls = map(np.linalg.norm, np.split(values, [-len(self.objective.origin)]))
        return bool(errors < max(EXACT, pulls))

    def traced_loss(self, x: Array) -> Array:
        """Half the sum of squares, for optimisers that run a line search of their own."""
        errors = jnp.concatenate(assess(x, jnp.bool_(self.rough), self.objective.problem)[:2])
        return (errors @ errors + self.pull**2 * jnp.sum((x - self.objective.origin) ** 2)) / 2
