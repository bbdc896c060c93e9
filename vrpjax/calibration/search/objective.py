"""The least-squares problem, as a chain of programs that are compiled side by side.

Coordinates give the model's numbers, those give its solution, and that gives each batch's errors.
Every link returns derivatives with its values, so there is no second program for the values alone.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from threading import Event
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.model import Model, methods_of
from ...core.slopes import flatten, prepare_solution, unflatten
from ...core.state import State
from ...numerics.arrays import PyTree
from ...numerics.cores import side_by_side
from ...numerics.duals import Dual, pushed
from ...numerics.programs import Prepared, program
from ..targets.base import AnyTarget, Stages
from ..targets.batches import Residuals, prepare_batch
from .minimisers import EXACT
from .space import SearchSpace

_EDGE_WEIGHT = 0.01
ROUGHNESS_WEIGHT = 1.5e-4
"""What one usual departure from a smooth curve costs, as a vol error."""


class Problem(NamedTuple):
    space: SearchSpace
    targets: Sequence[AnyTarget]
    stages: Sequence[Stages]
    """Of each target."""

    @classmethod
    def of(cls, space: SearchSpace, targets: Sequence[AnyTarget]) -> "Problem":
        return cls(space, targets, [target.stages() for target in targets])

    def parts(self, rough: bool) -> list[Residuals]:
        """In the order of the residuals, which end with the penalties."""
        return [stages.rough if rough else stages.fine for stages in self.stages]

    def residuals(self, x: Array, rough: bool) -> Array:
        """As one JAX function, which can be differentiated in any mode."""
        model, state = self.space.point(x)
        solution = methods_of(model).solve()
        errors = (part.traced(solution, state.as_dict()) for part in self.parts(rough))
        return jnp.concatenate([*errors, *_penalties(self.space, model)])


def _penalties(space: SearchSpace, model: Model) -> tuple[Array, Array]:
    """For coming close to where the solution ends, and for rough curves."""
    margins = methods_of(model).search_plan().margins
    shortfall = jnp.maximum(-jnp.log(jnp.ravel(margins())), 0.0) if margins else jnp.zeros(0)
    return _EDGE_WEIGHT * shortfall, ROUGHNESS_WEIGHT * space.roughness(model)


@program("least")
def _numbers_and_penalties(space: SearchSpace, x: Dual) -> list[Dual]:
    def at(x: Array) -> list[Array]:
        model, state = space.point(x)
        return [flatten(space.names, model, state), *_penalties(space, model)]

    return pushed(at, x)


class _Assessment(NamedTuple):
    residuals: np.ndarray
    jacobian: np.ndarray
    numbers: Dual
    solved: Dual
    details: list[list[Dual]]
    """Of each target's batches."""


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
                (
                    part,
                    [prepare_batch(batch, part.groundwork, solve.shapes) for batch in part.batches],
                )
                for part in problem.parts(rough)
            ]
            for rough in (True, False)
        }
        anywhere = Dual.of_coordinates(np.zeros(space.size))
        return cls(_numbers_and_penalties.prepare(space, anywhere), solve, parts)

    def assess(self, x: bytes, rough: bool) -> _Assessment:
        numbers, *penalties = self.locate(Dual.of_coordinates(np.frombuffer(x)))
        solved = self.solve(numbers)
        batches = [batch for _, prepared in self.parts[rough] for batch in prepared]
        results = side_by_side(lambda batch: jax.block_until_ready(batch(solved)), batches)
        blocks, details = [], []
        for part, _ in self.parts[rough]:
            own, results = results[: len(part.batches)], results[len(part.batches) :]
            blocks.append(part.linearised([errors for errors, _ in own]))
            details.append([detail for _, detail in own])
        blocks += [(penalty.value, penalty.jacobian) for penalty in penalties]
        residuals, slopes = zip(*blocks, strict=True)
        return _Assessment(np.concatenate(residuals), np.vstack(slopes), numbers, solved, details)


class Objective:
    """Residuals and their Jacobian on NumPy vectors. Setting `cancelled` stops every search."""

    def __init__(self, problem: Problem) -> None:
        # Each stage begins where the last one ended, and would evaluate that point again.
        self._assess = lru_cache(maxsize=8)((chain := _Chain.of(problem)).assess)
        self._has_rough = any(stages.rough is not stages.fine for stages in problem.stages)
        self.roughness_penalties = len(chain.locate.shapes[-1].skeleton)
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

    def details(self, x: np.ndarray) -> list[list[PyTree]]:
        """Of each target's batches."""
        return [[batch.value for batch in part] for part in self._at(x, False).details]

    def _at(self, x: np.ndarray, rough: bool) -> _Assessment:
        return self._assess(x.tobytes(), rough and self._has_rough)


class Stage(NamedTuple):
    """The objective, rough or fine, with a weak `ridge` penalty on the distance from the origin.

    The penalty settles the directions that prices leave free, which would otherwise drift for ever.
    """

    objective: Objective
    rough: bool
    ridge: float

    def residuals(self, x: np.ndarray) -> np.ndarray:
        distance = x - self.objective.origin
        return np.append(self.objective.residuals(x, self.rough), self.ridge * distance)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return np.vstack([self.objective.jacobian(x, self.rough), self.ridge * np.eye(len(x))])

    def has_converged(self, residuals: np.ndarray) -> bool:
        """Whether the errors are exact, or below the penalty, which must then be weakened."""
        errors, penalty = map(np.linalg.norm, np.split(residuals, [-len(self.objective.origin)]))
        return bool(errors < max(EXACT, penalty))

    def traced_loss(self, x: Array) -> Array:
        """Half the sum of squares, for optimisers that run a line search of their own."""
        errors = self.objective.problem.residuals(x, self.rough)
        return (errors @ errors + self.ridge**2 * jnp.sum((x - self.objective.origin) ** 2)) / 2
