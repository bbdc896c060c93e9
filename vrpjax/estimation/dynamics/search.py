"""The highest maximum from several starts, with the premia that the data identify set free."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ...core.model import methods_of
from ...numerics.cores import side_by_side
from ...numerics.sandwich import observed_information
from ...numerics.scoring import Ascent, ascend
from .freedom import with_identified
from .problem import Problem

_MOST_STARTS = 3
_SPREAD = 0.25  # of the other starts about the first, as a share of each coordinate's range
_ROUGH, _FINE = 1.0, 5e-3  # tolerances, in log-likelihood
_ROUGH_STEPS = 30


class Maximum(NamedTuple):
    problem: Problem
    ascent: Ascent
    is_free: np.ndarray


class Search:
    def __init__(self, problem: Problem, optional: Sequence[str], max_steps: int) -> None:
        self.problem, self._optional, self._max_steps = problem, optional, max_steps
        self._first = Ascent(problem.origin, problem.linearised(problem.origin))
        if not self._first.here.is_sound:
            raise ValueError(
                "the data have no likelihood at the starting parameters: the state must revert to "
                "a mean under the physical measure, and every series must have a price"
            )
        always = ~np.isin(problem.names, [*optional])
        self._is_free = self._with_identified(always, self._first)
        # Prices show only a jump's square. With no premia at first, history settles its sign.
        # A stiffer penalty does that itself, and would not let jumps return once they were gone.
        self._stages = [self._is_free]
        if not problem.space.model._prices_imply_premium and (problem.stiffness == 1).all():
            self._stages.insert(0, always)

    @cached_property
    def first_stage(self) -> Ascent:
        """Near the maximum that the model's own parameters lead to."""
        return self._climb(self._first, self._stages[:1])

    def maximum(self, starts: int | None) -> Maximum:
        def from_start(x: np.ndarray | None) -> Ascent:
            if x is None:
                return self._climb(self.first_stage, self._stages[1:])
            start = Ascent(x, self.problem.linearised(x))
            return self._climb(start, self._stages) if start.here.is_sound else self._first

        found = side_by_side(from_start, [None, *self._other_starts(starts)])
        best, is_free = max(found, key=lambda ascent: ascent.here.misses.value), self._is_free
        while True:
            best = ascend(self.problem, best, is_free, self._max_steps, _FINE)
            # What is identified can depend on the point, as a jump's size does on there being any.
            wider = self._with_identified(is_free, best)
            if (wider == is_free).all():
                return Maximum(self.problem, best, is_free)
            is_free = wider

    def _with_identified(self, is_free: np.ndarray, at: Ascent) -> np.ndarray:
        """Beside the VIX, jumps of any size could mimic a premium, but bounded ones cannot."""
        bounded = [name for name, _ in self.problem.space.bounds if name not in self._optional]
        reach = np.where(np.isin(self.problem.names, bounded), self.problem.ranges, np.inf)
        candidates = [*map(self.problem.names.index, self._optional)]
        return with_identified(is_free, observed_information(at.here), candidates, reach)

    def _climb(self, ascent: Ascent, stages: Sequence[np.ndarray]) -> Ascent:
        for is_free in stages:
            last = min(ascent.steps + _ROUGH_STEPS, self._max_steps)
            ascent = ascend(self.problem, ascent, is_free, last, _ROUGH)
        return ascent

    def _other_starts(self, starts: int | None) -> list[np.ndarray]:
        """Those that the model names in other valleys, and then random ones."""
        space, origin = self.problem.space, self.problem.origin
        count = (starts or min(methods_of(space.model).search_plan().starts, _MOST_STARTS)) - 1
        is_moved = self._is_free & (np.arange(len(origin)) < space.size)
        if not count or not is_moved.any():
            return []
        named = (np.append(x, origin[len(x) :]) for x in space.moment_starts())
        spread, rng = np.minimum(_SPREAD * self.problem.ranges, 0.5), np.random.default_rng(0)
        random = (origin + spread * rng.standard_normal(len(origin)) for _ in range(20 * count))
        points = (np.where(is_moved, x, origin) for x in chain(named, random))
        return [*islice((x for x in points if self.problem.misses(x).value > -np.inf), count)]
