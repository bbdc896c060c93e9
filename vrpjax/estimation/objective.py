"""The least-squares problem: compiled once, then called from any start and at any stage."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from threading import Event
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .optimisers import EXACT
from .space import SearchSpace
from .targets import Surface

_EDGE_WEIGHT = 0.01


class Problem(NamedTuple):
    space: SearchSpace
    surface: Surface
    futures_weight: Array


@jax.jit
def residuals(x: Array, cushion: Array, problem: Problem) -> Array:
    """Pricing errors, then a penalty that is zero except close to where the solution ends."""
    model, state = problem.space.point(x)
    errors = problem.surface.errors(model.solve(), state.as_dict(), cushion, problem.futures_weight)
    return jnp.append(errors, _EDGE_WEIGHT * jnp.maximum(-jnp.log(model._margins()), 0.0))


jacobian = jax.jit(jax.jacfwd(residuals))


class Objective:
    """`residuals` and `jacobian` on NumPy vectors. Setting `cancelled` stops every search."""

    def __init__(self, problem: Problem) -> None:
        self.origin = np.asarray(problem.space.origin())
        self.cancelled = Event()
        self.problem = problem
        # Each stage begins where the last one ended, and would evaluate that point again.
        self._evaluate = lru_cache(maxsize=32)(partial(_evaluate, problem))

    def compile(self, cushion: float) -> None:
        """Evaluate the origin, with the two functions compiling side by side."""
        with ThreadPoolExecutor() as pool:
            pool.submit(self.residuals, self.origin, cushion)
            self.jacobian(self.origin, cushion)

    def residuals(self, x: np.ndarray, cushion: float) -> np.ndarray:
        if self.cancelled.is_set():
            raise KeyboardInterrupt
        return self._evaluate(residuals, x.tobytes(), cushion)

    def jacobian(self, x: np.ndarray, cushion: float) -> np.ndarray:
        return self._evaluate(jacobian, x.tobytes(), cushion)


def _evaluate(
    problem: Problem, function: Callable[..., Array], x: bytes, cushion: float
) -> np.ndarray:
    return np.asarray(function(np.frombuffer(x), np.float64(cushion), problem))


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
        errors = residuals(x, jnp.float64(self.cushion), self.objective.problem)
        return (errors @ errors + self.pull**2 * jnp.sum((x - self.objective.origin) ** 2)) / 2
