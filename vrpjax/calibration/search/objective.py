"""The least-squares problem, as a chain of programs that are compiled side by side.

Coordinates give the model's numbers, those give its solution, and that gives each batch's errors.
Every link returns derivatives with its values, so there is no second program for the values alone.
"""

from collections.abc import Callable
from functools import lru_cache
from threading import Event
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.model import Model
from ...core.slopes import prepare_solution, unflatten
from ...core.state import State
from ...numerics.cores import side_by_side
from ...numerics.duals import Dual, pushed
from ...numerics.programs import Prepared, program
from ...statistics.moments import Evaluation
from ..targets.batches import Residuals, prepare_batch
from ..targets.moment_errors import MomentErrors
from .minimisers import EXACT
from .space import SearchSpace

_EDGE_WEIGHT = 0.01
CALENDAR_WEIGHT = 1.5e-4
"""What one usual departure from a flat calendar costs, as a vol error."""


class Market(NamedTuple):
    fine: Residuals
    rough: Residuals
    is_index: bool


class Problem(NamedTuple):
    space: SearchSpace
    markets: tuple[Market, ...]
    moments: MomentErrors | None = None

    def parts(self, rough: bool) -> list[Residuals]:
        """In the order of the residuals, which end with the penalties."""
        quoted = [market.rough if rough else market.fine for market in self.markets]
        return quoted if self.moments is None else [*quoted, self.moments.residuals()]

    def residuals(self, x: Array, rough: bool) -> Array:
        """As one JAX function, which can be differentiated in any mode."""
        model, state = self.space.point(x)
        solution = model.solve()
        errors = (part.traced(solution, state.as_dict()) for part in self.parts(rough))
        return jnp.concatenate([*errors, _penalties(self.space, model)])


def _penalties(space: SearchSpace, model: Model) -> Array:
    """For coming close to where the solution ends, and for a rough calendar."""
    edge = _EDGE_WEIGHT * jnp.maximum(-jnp.log(model._margins()), 0.0)
    return jnp.append(edge, CALENDAR_WEIGHT * space.roughness(model))


@program("least")
def _numbers_and_penalties(space: SearchSpace, x: Dual) -> list[Dual]:
    def at(x: Array) -> list[Array]:
        model, state = space.point(x)
        return [space.numbers(model, state), _penalties(space, model)]

    return pushed(at, x)


class _Assessment(NamedTuple):
    residuals: np.ndarray
    jacobian: np.ndarray
    numbers: Dual
    solved: Dual
    details: list[Dual]
    """Of each batch."""


class _Chain(NamedTuple):
    locate: Prepared[list[Dual]]
    solve: Prepared[Dual]
    parts: dict[bool, list[tuple[Residuals, list[Callable[[Dual], list[Dual]]]]]]
    """By whether they are rough."""

    @classmethod
    def of(cls, problem: Problem) -> "_Chain":
        """The longest programs are begun as soon as can be, and the rest while those compile."""
        space = problem.space
        solve = prepare_solution(space.model, space.state, space.names)
        parts = {
            rough: [
                (part, [prepare_batch(batch, solve.shapes) for batch in part.batches])
                for part in problem.parts(rough)
            ]
            for rough in (True, False)
        }
        anywhere = Dual.of_coordinates(np.zeros(space.size))
        return cls(_numbers_and_penalties.prepare(space, anywhere), solve, parts)

    def assess(self, x: bytes, rough: bool) -> _Assessment:
        numbers, penalties = self.locate(Dual.of_coordinates(np.frombuffer(x)))
        solved = self.solve(numbers)
        batches = [batch for _, prepared in self.parts[rough] for batch in prepared]
        results = side_by_side(lambda batch: jax.block_until_ready(batch(solved)), batches)
        errors = (result[0] for result in results)
        blocks = [
            part.linearised([next(errors) for _ in part.batches]) for part, _ in self.parts[rough]
        ]
        residuals, slopes = zip(*blocks, (penalties.value, penalties.jacobian), strict=True)
        details = [result[1] for result in results]
        return _Assessment(np.concatenate(residuals), np.vstack(slopes), numbers, solved, details)


class Objective:
    """Residuals and their Jacobian on NumPy vectors. Setting `cancelled` stops every search."""

    def __init__(self, problem: Problem) -> None:
        # Each stage begins where the last one ended, and would evaluate that point again.
        self._assess = lru_cache(maxsize=8)(_Chain.of(problem).assess)
        self.problem, self.origin = problem, np.asarray(problem.space.origin())
        self.cancelled = Event()

    def residuals(self, x: np.ndarray, rough: bool) -> np.ndarray:
        if self.cancelled.is_set():
            raise KeyboardInterrupt
        return self._at(x, rough).residuals

    def jacobian(self, x: np.ndarray, rough: bool) -> np.ndarray:
        return self._at(x, rough).jacobian

    def smile_sizes(self, rough: bool) -> list[np.ndarray]:
        """The residuals begin with each market's vols or forwards: so many for each expiry."""
        return [sizes for part in self.problem.parts(rough) for sizes in part.smile_sizes]

    def point(self, x: np.ndarray) -> tuple[Model, State]:
        space, numbers = self.problem.space, self._at(x, False).numbers.value
        return jax.device_put(unflatten(space.names, space.model, space.state, numbers))

    def solved(self, x: np.ndarray) -> Dual:
        return self._at(x, False).solved

    def slopes_of_numbers(self, x: np.ndarray) -> np.ndarray:
        return self._at(x, False).numbers.jacobian

    def moments(self, x: np.ndarray) -> Evaluation:
        return self._at(x, False).details[-1].value

    def _at(self, x: np.ndarray, rough: bool) -> _Assessment:
        return self._assess(x.tobytes(), rough and bool(self.problem.markets))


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
        errors = self.objective.problem.residuals(x, self.rough)
        return (errors @ errors + self.pull**2 * jnp.sum((x - self.objective.origin) ** 2)) / 2
