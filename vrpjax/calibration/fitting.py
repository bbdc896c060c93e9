"""From a start and one date's targets to a fit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arguments import state_values
from ..core.model import Model, methods_of
from ..core.parameters import QuotedVariance
from ..core.slopes import own_numbers, prepare_solution, solve_with_slopes
from ..core.solution import require
from ..core.state import State
from ..numerics.arrays import PyTree
from ..numerics.blas import one_blas_thread
from ..numerics.duals import Dual
from ..numerics.programs import import_while_waiting
from ..numerics.progress import SILENT, Progress
from .kinds import TABLES
from .results.gmm import infer
from .results.inference import MomentInference
from .results.record import FIELD_TABLES, FitRecord
from .results.setup import Search, Setup
from .results.uncertainty import Uncertainty, coordinate_factors, linearise
from .reweighting import place_of_moments, with_errors_at_the_fit
from .search.global_search import onto_bounds, search
from .search.host import HostObjective
from .search.options import SearchOptions
from .search.outcome import Outcome
from .search.problem import Problem
from .search.space import SearchSpace, free_names
from .targets.base import AnyTarget
from .targets.moment_tables import moment_misses
from .targets.options import QuoteOptions

_MATCH = 1e-4


class Day(NamedTuple):
    targets: Sequence[AnyTarget] = ()
    known: Mapping[str, float] = {}
    """State variables that are given, not fitted."""

    @property
    def has_quotes(self) -> bool:
        return any(target.is_dated for target in self.targets)

    def quoted_variances(self) -> list[QuotedVariance]:
        return [quoted for target in self.targets for quoted in target.quoted_variances()]


class Job(NamedTuple):
    model: Model
    state: State
    options: SearchOptions
    quote_options: QuoteOptions
    day: Day = Day()

    def space(self) -> SearchSpace:
        model, (targets, known), hold = self.model, self.day, self.options.hold
        if any(value.ndim for value in state_values(model, self.state).values()):
            raise ValueError("the starting state must be one number for each variable")
        if all(target.is_dated for target in targets):
            model = model._for_quotes(hold, self.day.quoted_variances)
        names = free_names(model, targets, (*hold, *known), self.options.free)
        return SearchSpace.of(model, self._day_state(self.state), names, self.options.ranges)

    def _day_state(self, start: State) -> State:
        return methods_of(self.model).state(**{**start.as_dict(), **self.day.known})

    def problem(self, shared: SearchSpace | None = None) -> Problem:
        """In a space of its own, unless one is `shared` with other dates."""
        space = replace(shared, state=self._day_state(shared.state)) if shared else self.space()
        targets = self.day.targets
        has_more = shared is not None or any(x.has_weight and not x.is_dated for x in targets)
        self.require_enough(space, 1 if has_more else len(space.names) - len(space.curves))
        return Problem.of(space, targets)

    def require_enough(self, space: SearchSpace, unknowns: int) -> None:
        """That the model prices every target, and that they can fit so many numbers."""
        shapes = prepare_solution(space.model, space.state, space.names).shapes.skeleton[0]
        targets = self.day.targets
        usable = sum(sum(target.counts.values()) for target in targets if target.is_dated)
        for target in targets:
            require(shapes, target.capability, type(self.model).__name__)
            target.require_enough(usable, unknowns)

    def require_sound(self, space: SearchSpace) -> Dual:
        """The solution at the space's own numbers, if a search could begin from it."""
        solved = solve_with_slopes(space.model, space.state, space.names)
        for target in self.day.targets:
            target.require_sound(solved.value[0])
        return solved

    @one_blas_thread()
    def run(self, progress: Progress = SILENT) -> FitRecord:
        progress.stage("compiling")
        space, targets, _ = problem = self.problem()
        counts = [pair for target in targets for pair in target.counts.items()]
        listed = " and ".join(f"{count} {kind}" for kind, count in counts if count)
        progress.note(f"compiling, to fit {space.size} unknowns to {listed}")
        space.warn_of_starts_out_of_bounds(self.model, self.state)
        objective = HostObjective(problem)
        import_while_waiting("scipy.optimize")
        self.require_sound(space)  # this waits for a program, so it comes once others are begun
        return self.finish(objective, search(objective, self.options, progress), progress)

    def finish(
        self, objective: HostObjective, best: Outcome, progress: Progress = SILENT
    ) -> FitRecord:
        """The fit at the end of a search, with its error bars."""
        steps = self.options.max_steps
        best = onto_bounds(objective, best, steps)
        objective, best = with_errors_at_the_fit(objective, best, steps, progress)
        factor = None
        if self.day.has_quotes and np.isfinite((linear := linearise(objective, best.x)).loss):
            (factor,) = coordinate_factors([linear], own=len(best.x))
        inference, place = None, place_of_moments(objective.problem)
        if place is not None and np.isfinite(objective.jacobian(best.x, False)).all():
            inference, factor = infer(objective, best.x, place, factor)
        job = self._replace(day=self.day._replace(targets=objective.problem.targets))
        failure = best.status.message(steps)
        fit = job.result(objective, best.x, failure, factor, ridge=best.ridge, inference=inference)
        must_match = methods_of(self.model).search_plan().must_match
        return _matched(fit, len(best.x)) if must_match else fit

    def result(
        self,
        objective: HostObjective,
        x: np.ndarray,
        failure: str,
        factor: np.ndarray | None,
        *,
        ridge: float = 0.0,
        is_shared: bool = False,
        inference: MomentInference | None = None,
    ) -> FitRecord:
        """`factor` is a root of the covariance of x."""
        space, uncertainty = objective.problem.space, None
        if factor is not None:
            slopes = objective.slopes_of_numbers(x)
            uncertainty = Uncertainty(space.names, slopes @ factor, (*space.curves,))
        search = Search(
            names=space.names,
            start=own_numbers(space.model, space.state, space.names),
            x=x,
            error=float(np.nan_to_num(objective.error(x, rough=False), posinf=0.0)),
            ridge=ridge,
            bounds=dict(space.bounds),
            is_shared=is_shared,
        )
        solved, details = objective.solved(x), objective.details(x)
        point = objective.point(x)
        return self.record(point, solved, details, search, failure, uncertainty, inference)

    def record(
        self,
        point: tuple[Model, State],
        solved: Dual,
        details: Sequence[Sequence[PyTree]],
        search: Search,
        failure: str,
        uncertainty: Uncertainty | None = None,
        inference: MomentInference | None = None,
    ) -> FitRecord:
        """`details` are of each target's batches."""
        parts, row_weights, weights, twins = defaultdict(list), defaultdict(list), {}, {}
        for target, own in zip(self.day.targets, details, strict=True):
            for title, columns in target.tabulate(solved, own).items():
                parts[title].append(columns)
            for title, column in target.row_weights.items():
                row_weights[title].append(column)
            weights |= target.weights
            twins |= target.twins
        tables = {title: table.of(*parts[title]) for title, table in TABLES.items()}
        fields = {title: tables.pop(title) for title in FIELD_TABLES}
        by_title = {title: np.concatenate(columns) for title, columns in row_weights.items()}

        model, state = point
        numbers = [*model._parameters, *(model._states if self.day.has_quotes else ())]
        fit = FitRecord(
            model=model,
            state=state if self.day.has_quotes else methods_of(model).steady_state(),
            held=tuple(name for name in numbers if name not in search.names),
            failure=failure,
            weights=weights,
            _uncertainty=uncertainty,
            _twins=twins,
            _other_tables=tables,
            _setup=Setup.of(self.quote_options, by_title, search),
            inference=inference,
            **fields,
        )
        return fit._knowing(solved.value[0])


def _matched(fit: FitRecord, numbers: int) -> FitRecord:
    misses = abs(moment_misses(fit.moments)[fit.moments["weight"] > 0])
    if not 0 < len(misses) <= numbers or misses.max() < _MATCH:
        return fit
    name = fit.moments["name"][misses.index].iloc[int(misses.argmax())]
    why = f"no solution was found: the nearest parameters miss {name} by {misses.max():.1%}"
    return replace(fit, failure=why)
