"""A problem for a search on the host, as a chain of programs that are compiled side by side.

Coordinates give the model's numbers, those give its solution, and that gives each batch's errors.
Every link returns derivatives with its values, so there is no second program for the values alone.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from threading import Event
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from ...core.model import Model
from ...core.slopes import flatten, prepare_solution, unflatten
from ...core.state import State
from ...numerics.arrays import PyTree
from ...numerics.cores import side_by_side
from ...numerics.duals import Dual, pushed
from ...numerics.programs import Prepared, program
from ..targets.base import AnyTarget
from ..targets.batches import Residuals, prepare_batch
from .outcome import EXACT
from .problem import Problem, penalties
from .space import SearchSpace, displacement


@program("least")
def _numbers_and_penalties(space: SearchSpace, x: Dual) -> list[Dual]:
    def at(x: Array) -> list[Array]:
        model, state = space.point(x)
        return [flatten(space.names, model, state), *penalties(space, model)]

    return pushed(at, x)


def numbers_at(space: SearchSpace, x: np.ndarray) -> np.ndarray:
    """The free numbers, side by side."""
    return _numbers_and_penalties(space, Dual.of_coordinates(x))[0].value


class _Assessment(NamedTuple):
    residuals: np.ndarray
    jacobian: np.ndarray
    numbers: Dual
    solved: Dual
    errors: list[list[Dual]]
    """Of each target's batches, before any weight."""
    details: list[list[Dual]]


_Parts = list[tuple[Residuals, list[Callable[[Dual], list[Dual]]]]]


class _Chain(NamedTuple):
    locate: Prepared[list[Dual]]
    solve: Prepared[Dual]
    parts: Callable[[bool], _Parts]
    """By whether they are rough. Those use the fine ones' programs, and may not be needed."""

    @classmethod
    def of(cls, problem: Problem) -> "_Chain":
        """The longest programs are begun as soon as can be, and the rest while those compile."""
        space = problem.space
        solve = prepare_solution(space.model, space.state, space.names)

        @cache
        def parts(rough: bool) -> _Parts:
            return [
                (part, [prepare_batch(x, part.groundwork, solve.shapes) for x in part.batches])
                for part in problem.parts(rough)
            ]

        parts(False)
        anywhere = Dual.of_coordinates(np.zeros(space.size))
        return cls(_numbers_and_penalties.prepare(space, anywhere), solve, parts)

    def assess(self, x: bytes, rough: bool) -> _Assessment:
        numbers, *others = self.locate(Dual.of_coordinates(np.frombuffer(x)))
        solved = self.solve(numbers)
        blocks, errors, details = self.price(solved, rough)
        blocks += [(penalty.value, penalty.jacobian) for penalty in others]
        residuals, slopes = zip(*blocks, strict=True)
        linearised = np.concatenate(residuals), np.vstack(slopes)
        return _Assessment(*linearised, numbers, solved, errors, details)

    def price(
        self, solved: Dual, rough: bool
    ) -> tuple[list[tuple[np.ndarray, np.ndarray]], list[list[Dual]], list[list[Dual]]]:
        """Each target's residuals and Jacobian, and its batches' errors and details."""
        batches = [batch for _, prepared in self.parts(rough) for batch in prepared]
        results = side_by_side(lambda batch: jax.block_until_ready(batch(solved)), batches)
        blocks, errors, details = [], [], []
        for part, _ in self.parts(rough):
            own, results = results[: len(part.batches)], results[len(part.batches) :]
            errors.append([error for error, _ in own])
            blocks.append(part.linearised(errors[-1]))
            details.append([detail for _, detail in own])
        return blocks, errors, details


class HostObjective:
    """Residuals and their Jacobian on NumPy vectors. Setting `cancelled` stops every search."""

    def __init__(self, problem: Problem, origin: np.ndarray | None = None) -> None:
        # Each stage begins where the last one ended, and would evaluate that point again.
        self._chain = chain = _Chain.of(problem)
        self._assess = lru_cache(maxsize=8)(chain.assess)
        self._has_rough = any(stages.rough is not stages.fine for stages in problem.stages)
        self.roughness_penalties = len(chain.locate.shapes[-1].skeleton)
        self.problem = problem
        self.origin = np.asarray(problem.space.origin() if origin is None else origin)
        self.cancelled = Event()

    def with_target(self, place: int, target: AnyTarget) -> "HostObjective":
        """In place of one of the same shape, so that nothing is compiled again."""
        space, targets, _ = self.problem
        return HostObjective(Problem.of(space, [*targets[:place], target, *targets[place + 1 :]]))

    def residuals(self, x: np.ndarray, rough: bool) -> np.ndarray:
        if self.cancelled.is_set():
            raise KeyboardInterrupt
        return self._at(x, rough).residuals

    def error(self, x: np.ndarray, rough: bool) -> float:
        """The root of the sum of squares; infinite if the model cannot be priced."""
        error = float(np.linalg.norm(self.residuals(x, rough)))
        return error if np.isfinite(error) else np.inf

    def gradient(self, x: np.ndarray) -> np.ndarray:
        """Of half the fine sum of squares."""
        return self.residuals(x, False) @ self.jacobian(x, False)

    def jacobian(self, x: np.ndarray, rough: bool) -> np.ndarray:
        return self._at(x, rough).jacobian

    def unweighted(self, x: np.ndarray, place: int) -> tuple[np.ndarray, np.ndarray]:
        """The fine errors of the target at that place, and their Jacobian."""
        part = self.problem.parts(False)[place]
        plain = part._replace(weights=np.ones(len(part.places)), sharpness=None, mixing=None)
        return plain.linearised(self._at(x, False).errors[place])

    def smile_sizes(self, rough: bool) -> list[np.ndarray]:
        """The residuals begin with each market's vols or forwards: so many for each expiry."""
        return [sizes for part in self.problem.parts(rough) for sizes in part.smile_sizes]

    def point(self, x: np.ndarray) -> tuple[Model, State]:
        space = self.problem.space
        return jax.device_put(unflatten(space.names, space.model, space.state, self.numbers(x)))

    def numbers(self, x: np.ndarray) -> np.ndarray:
        return self._at(x, False).numbers.value

    def solved(self, x: np.ndarray) -> Dual:
        return self._at(x, False).solved

    def slopes_of_numbers(self, x: np.ndarray) -> np.ndarray:
        return self._at(x, False).numbers.jacobian

    def details(self, x: np.ndarray) -> list[list[PyTree]]:
        """Of each target's batches."""
        return _values(self._at(x, False).details)

    def at_solution(self, solved: Dual) -> tuple[np.ndarray, list[list[PyTree]]]:
        """The targets' residuals and details, at numbers that need not have coordinates."""
        blocks, _, details = self._chain.price(solved, rough=False)
        return np.concatenate([residuals for residuals, _ in blocks]), _values(details)

    def _at(self, x: np.ndarray, rough: bool) -> _Assessment:
        return self._assess(x.tobytes(), rough and self._has_rough)


def _values(details: list[list[Dual]]) -> list[list[PyTree]]:
    return [[batch.value for batch in part] for part in details]


class Stage(NamedTuple):
    """The objective, rough or fine, with a weak `ridge` penalty on the distance from the origin.

    The penalty settles the directions that prices leave free, which would otherwise drift for ever.
    """

    objective: HostObjective
    rough: bool
    ridge: float

    def residuals(self, x: np.ndarray) -> np.ndarray:
        distance = displacement(x, self.objective.origin)
        return np.append(self.objective.residuals(x, self.rough), self.ridge * distance)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return np.vstack([self.objective.jacobian(x, self.rough), self.ridge * np.eye(len(x))])

    def has_converged(self, residuals: np.ndarray) -> bool:
        """Whether the errors are exact, or below the penalty, which must then be weakened."""
        errors, penalty = map(np.linalg.norm, np.split(residuals, [-len(self.objective.origin)]))
        return bool(errors < max(EXACT, penalty))

    def traced_loss(self, x: Array) -> Array:
        """Half the sum of squares, for optimisers that run a line search of their own."""
        problem = self.objective.problem.packed(self.rough)
        return problem.loss(x, self.objective.origin, self.ridge) / 2
