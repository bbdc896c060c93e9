"""Dates that are fitted apart, each from several starts: the whole search as one program."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ....core.model import methods_of
from ....numerics.arrays import AnyArray
from ....numerics.lanes import map_lanes, one_program_at_a_time
from ....numerics.programs import program
from ..finalists import FINALISTS, ROUGH_TOLERANCE, are_contenders
from ..outcome import Outcome
from ..problem import PackedProblem, Problem
from ..space import displacement
from ..stacks import stack, take
from .descent import Found, Rules, descend
from .quadratics import OfOneDate, Quadratic, lane_bytes, triangle_at
from .steppers import Stepper


class _OneDate(NamedTuple):
    problem: PackedProblem
    origin: Array

    @property
    def triangles_shape(self) -> tuple[int, ...]:
        return (len(self.origin) + 1,) * 2

    def triangles(self, x: Array) -> Array:
        return triangle_at(self.problem, x)

    def errors(self, triangles: Array) -> Array:
        return triangles[:, -1] @ triangles[:, -1]

    def quadratic(self, triangles: Array, x: Array, ridge: Array) -> Quadratic:
        return OfOneDate.of(triangles, displacement(x, self.origin), ridge)

    def loss(self, x: Array, ridge: Array) -> Array:
        return self.problem.loss(x, self.origin, ridge)


class Batch(NamedTuple):
    """Dates whose problems are alike. The first two fields have an axis for the two stages."""

    problems: PackedProblem
    """As [stage, date, ...]."""
    rules: Rules
    origin: AnyArray

    @classmethod
    def of(
        cls, stages: tuple[PackedProblem, PackedProblem], like: Problem, max_steps: float
    ) -> "Batch":
        tolerance = methods_of(like.space.model).search_plan().tolerance
        rough = Rules.of(like.ridge_share, True, ROUGH_TOLERANCE, max_steps)
        fine = Rules.of(like.ridge_share, False, tolerance, max_steps)
        return cls(stack(stages), stack([rough, fine]), np.asarray(like.space.origin()))

    @property
    def dates(self) -> int:
        return jax.tree.leaves(self.problems)[0].shape[1]

    def of_dates(self, places: np.ndarray) -> "Batch":
        return self._replace(problems=jax.tree.map(lambda leaf: leaf[:, places], self.problems))

    def fit(self, stepper: Stepper, starts: np.ndarray, is_wanted: np.ndarray) -> list[Outcome]:
        """Each date's best, from `starts` as [date, start, coordinate]."""
        polished = take(self._run(stepper, starts, is_wanted, FINALISTS), 1)
        dates = (take(polished, date) for date in range(len(starts)))
        return [take(found, found.error.argmin()).outcome() for found in dates]

    def rough_errors(self, stepper: Stepper, points: np.ndarray) -> np.ndarray:
        """As [date, start], by the program that fits, which is told to take no step."""
        idle = self._replace(rules=self.rules._replace(max_steps=np.zeros(2)))
        return np.asarray(idle._run(stepper, points, np.ones(points.shape[:2], bool), 0).error[0])

    def _run(
        self, stepper: Stepper, starts: np.ndarray, is_wanted: np.ndarray, finalists: int
    ) -> Found:
        with one_program_at_a_time():
            found = fit_batch(self, starts, is_wanted, np.array(finalists), stepper=stepper)
            return jax.device_get(found)


@program()
def fit_batch(
    batch: Batch, starts: Array, is_wanted: Array, finalists: Array, *, stepper: Stepper
) -> Found:
    """Every start is fitted roughly, and each date's best are polished. As [stage, date, start]."""
    dates, count, size = starts.shape

    def lane(common: Batch, own: tuple[Array, Array, Array]) -> Found:
        date, start, is_wanted = own
        landscape = _OneDate(take(common.problems, date), jnp.asarray(common.origin))
        return descend(landscape, stepper, common.rules, start, is_wanted)

    def stage(
        carry: tuple[Array, Array], given: tuple[PackedProblem, Rules]
    ) -> tuple[tuple[Array, Array], Found]:
        points, is_wanted = carry
        lanes = np.arange(dates).repeat(count), points.reshape(-1, size), is_wanted.ravel()
        found = map_lanes(lane, Batch(*given, batch.origin), lanes, lane_bytes(given[0], size))
        found = jax.tree.map(lambda leaf: leaf.reshape(dates, count, *leaf.shape[1:]), found)
        order = jnp.argsort(found.penalised_error, axis=1)
        contends = are_contenders(jnp.take_along_axis(found.penalised_error, order, axis=1))
        is_finalist = contends & (jnp.cumsum(contends, axis=1) <= finalists)
        return (jnp.take_along_axis(found.x, order[..., None], axis=1), is_finalist), found

    return jax.lax.scan(stage, (starts, is_wanted), (batch.problems, batch.rules))[1]
