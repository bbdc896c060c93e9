"""From a start and one date's targets to a fit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arguments import state_values
from ..core.model import Model, methods_of
from ..core.slopes import prepare_solution, solve_with_slopes
from ..core.solution import require
from ..core.state import State
from ..numerics.blas import one_blas_thread
from ..numerics.programs import import_while_waiting
from ..numerics.progress import SILENT, Progress
from .kinds import TABLES
from .results.fit import Fit
from .results.record import FIELD_TABLES
from .results.uncertainty import Uncertainty, coordinate_factors, linearise
from .search.objective import Objective, Problem
from .search.options import SearchOptions
from .search.space import SearchSpace, free_names
from .search.starts import search
from .targets.base import AnyTarget
from .targets.moment_tables import moment_misses

_MATCH = 1e-4


class Day(NamedTuple):
    targets: Sequence[AnyTarget] = ()
    known: Mapping[str, float] = {}
    """State variables that are given, not fitted."""

    @property
    def has_quotes(self) -> bool:
        return any(target.is_dated for target in self.targets)


class Job(NamedTuple):
    model: Model
    state: State
    options: SearchOptions
    day: Day = Day()

    def space(self) -> SearchSpace:
        model, (targets, known), hold = self.model, self.day, self.options.hold
        if any(value.ndim for value in state_values(model, self.state).values()):
            raise ValueError("the starting state must be one number for each variable")
        if all(target.is_dated for target in targets):
            model = model._with_curves(hold)
        names = free_names(model, targets, (*hold, *known), self.options.free)
        return SearchSpace(model, self._day_state(), names)

    def _day_state(self) -> State:
        return methods_of(self.model).state(**{**self.state.as_dict(), **self.day.known})

    def problem(self, shared: SearchSpace | None = None) -> Problem:
        """In a space of its own, unless one is `shared` with other dates."""
        space = self.space() if shared is None else replace(shared, state=self._day_state())
        shapes = prepare_solution(space.model, space.state, space.names).shapes.skeleton[0]
        targets = self.day.targets
        has_more = shared is not None or any(x.has_weight and not x.is_dated for x in targets)
        unknowns = 1 if has_more else len(space.names) - len(space.curves)
        usable = sum(sum(target.counts.values()) for target in targets if target.is_dated)
        for target in targets:
            require(shapes, target.capability, type(self.model).__name__)
            target.require_enough(usable, unknowns)
        return Problem.of(space, targets)

    @one_blas_thread()
    def run(self, progress: Progress = SILENT) -> Fit:
        progress.stage("compiling")
        space, targets, _ = problem = self.problem()
        counts = [pair for target in targets for pair in target.counts.items()]
        listed = " and ".join(f"{count} {kind}" for kind, count in counts if count)
        progress.note(f"compiling, to fit {space.size} numbers to {listed}")
        space.warn_of_starts_out_of_bounds()
        objective = Objective(problem)
        import_while_waiting("scipy.optimize")
        # This waits for a compiled program, so it comes once the others are under way.
        start = solve_with_slopes(space.model, space.state, space.names).value[0]
        for target in targets:
            target.require_sound(start)

        best, factor = search(objective, self.options, progress), None
        if self.day.has_quotes and np.isfinite((linear := linearise(objective, best.x)).loss):
            (factor,) = coordinate_factors([linear], own=len(best.x))
        fit = self.result(objective, best.x, best.status.message(self.options.max_steps), factor)
        must_match = methods_of(self.model).search_plan().must_match
        return _matched(fit, len(best.x)) if must_match else fit

    def result(
        self, objective: Objective, x: np.ndarray, failure: str, factor: np.ndarray | None
    ) -> Fit:
        """`factor` is a root of the covariance of x."""
        space, (model, state) = objective.problem.space, objective.point(x)
        parts, weights, twins = defaultdict(list), {}, {}
        for target, details in zip(self.day.targets, objective.details(x), strict=True):
            for title, columns in target.tabulate(objective.solved(x), details).items():
                parts[title].append(columns)
            weights |= target.weights
            twins |= target.twins
        tables = {title: table.of(*parts[title]) for title, table in TABLES.items()}
        fields = {title: tables.pop(title) for title in FIELD_TABLES}

        uncertainty = None
        if factor is not None:
            slopes = objective.slopes_of_numbers(x)
            uncertainty = Uncertainty(space.names, slopes @ factor, (*space.curves,))
        numbers = [*model._parameters, *(model._states if self.day.has_quotes else ())]
        fit = Fit(
            model=model,
            state=state if self.day.has_quotes else methods_of(model).steady_state(),
            held=tuple(name for name in numbers if name not in space.names),
            failure=failure,
            weights=weights,
            _uncertainty=uncertainty,
            _twins=twins,
            _other_tables=tables,
            **fields,
        )
        return fit._knowing(objective.solved(x).value[0])


def _matched(fit: Fit, numbers: int) -> Fit:
    misses = abs(moment_misses(fit.moments)[fit.moments["weight"] > 0])
    if not 0 < len(misses) <= numbers or misses.max() < _MATCH:
        return fit
    name = fit.moments["name"][misses.index].iloc[int(misses.argmax())]
    why = f"no solution was found: the nearest parameters miss {name} by {misses.max():.1%}"
    return replace(fit, failure=why)
