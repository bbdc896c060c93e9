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
from .moment_errors import MomentErrors
from .optimisers import EXACT
from .space import SearchSpace
from .surface import Surface

_EDGE_WEIGHT = 0.01


class Problem(NamedTuple):
    space: SearchSpace
    surface: Surface | None
    futures_weight: Array
    moments: MomentErrors | None = None


class _Assessment(NamedTuple):
    residuals: Array
    moments: Evaluation | None
    jacobian: Array | None = None


@jax.jit
def assess(x: Any, cushion: Any, problem: Problem) -> _Assessment:
    """The errors, then a penalty that is zero except close to where the solution ends."""
    model, state = problem.space.point(x)
    solution, errors, evaluation = model.solve(), [], None
    if (surface := problem.surface) is not None:
        errors.append(surface.errors(solution, state.as_dict(), cushion, problem.futures_weight))
    if problem.moments is not None:
        evaluation = problem.moments.evaluate(solution)
        errors.append(problem.moments.errors(evaluation))
    errors.append(_EDGE_WEIGHT * jnp.maximum(-jnp.log(model._margins()), 0.0))
    return _Assessment(jnp.concatenate(errors), evaluation)


@jax.jit
def _assess_with_jacobian(x: Any, cushion: Any, problem: Problem) -> _Assessment:
    def residuals(x: Array) -> tuple[Array, _Assessment]:
        return (found := assess(x, cushion, problem)).residuals, found

    jacobian, found = jax.jacfwd(residuals, has_aux=True)(x)
    return found._replace(jacobian=jacobian)


class Objective:
    """Residuals and their Jacobian on NumPy vectors. Setting `cancelled` stops every search."""

    def __init__(self, problem: Problem) -> None:
        self.origin = np.asarray(problem.space.origin())
        self.cancelled = Event()
        self.problem = problem
        # Moments take longer to compile a second time than their Jacobians take to waste.
        self._values = assess if problem.moments is None else _assess_with_jacobian
        # Each stage begins where the last one ended, and would evaluate that point again.
        self._evaluate = lru_cache(maxsize=32)(partial(_evaluate, problem))

    def compile(self, cushion: float) -> None:
        """Evaluate the origin, with the functions compiling side by side."""
        with ThreadPoolExecutor() as pool:
            if self._values is assess:
                pool.submit(self.residuals, self.origin, cushion)
            self.jacobian(self.origin, cushion)

    def residuals(self, x: np.ndarray, cushion: float) -> np.ndarray:
        if self.cancelled.is_set():
            raise KeyboardInterrupt
        return np.asarray(self._evaluate(self._values, x.tobytes(), cushion).residuals)

    def jacobian(self, x: np.ndarray, cushion: float) -> np.ndarray:
        return np.asarray(self._evaluate(_assess_with_jacobian, x.tobytes(), cushion).jacobian)

    def moments(self, x: np.ndarray) -> Evaluation:
        evaluation = self._evaluate(self._values, x.tobytes(), 0.0).moments
        assert evaluation is not None
        return evaluation


def _evaluate(
    problem: Problem, function: Callable[..., _Assessment], x: bytes, cushion: float
) -> _Assessment:
    return function(np.frombuffer(x), np.float64(cushion), problem)


class Stage(NamedTuple):
    """The objective at one cushion, with a weak `pull` toward the origin.

    The pull settles the directions that prices leave free, which would otherwise drift for ever.
    """

    objective: Objective
    cushion: float
    pull: float

    def residuals(self, x: np.ndarray) -> np.ndarray:
        distance = x - self.objective.origin
        return np.append(self.objective.residuals(x, self.cushion), self.pull * distance)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return np.vstack([self.objective.jacobian(x, self.cushion), self.pull * np.eye(len(x))])

    def is_spent(self, values: np.ndarray) -> bool:
        """Whether the errors are exact, or below the pull, so that it is time for a weaker one."""
        errors, pulls = map(np.linalg.norm, np.split(values, [-len(self.objective.origin)]))
        return bool(errors < max(EXACT, pulls))

    def traced_loss(self, x: Array) -> Array:
        """Half the sum of squares, for optimisers that run a line search of their own."""
        errors = assess(x, jnp.float64(self.cushion), self.objective.problem).residuals
        return (errors @ errors + self.pull**2 * jnp.sum((x - self.objective.origin) ** 2)) / 2
