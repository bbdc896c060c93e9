"""From a start and one date's targets to a fit."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.arguments import state_values
from ..core.model import Model
from ..core.slopes import prepare_solution, solve_with_slopes
from ..core.state import State
from ..models.monthly.solution import OwnSolution
from ..numerics.blas import one_blas_thread
from ..numerics.programs import import_while_waiting
from ..numerics.progress import SILENT, Progress
from ..statistics.moments import doubt, require_stationary
from ..statistics.names import Statistic
from .options import Options
from .results.fit import Fit
from .results.uncertainty import Uncertainty, coordinate_factors, linearise
from .search.minimisers import descend, levenberg_marquardt
from .search.objective import Objective, Problem
from .search.space import CURVES, SearchSpace, free_names
from .search.starts import search
from .targets.day import Day
from .targets.moment_errors import fitted_columns, lay_out_moments
from .targets.moments import AverageVols, Moment
from .targets.tables import table_of

_MATCH = 1e-4


class Job(NamedTuple):
    model: Model
    state: State
    day: Day | None
    options: Options
    moments: Sequence[Moment] = ()
    averages: Sequence[AverageVols] = ()

    def space(self, weighted: Sequence[Statistic] = ()) -> SearchSpace:
        model, hold = self.model, self.options.hold
        if any(value.ndim for value in state_values(model, self.state).values()):
            raise ValueError("the starting state must be one number for each variable")
        if not (self.moments or self.averages or {*CURVES} <= {*hold}):
            model = model._with_calendar(free_shift="shift" not in hold)
        underlying = self.day.underlying if self.day else None
        known = self.day.known if self.day else {}
        names = free_names(model, (*hold, *known), self.options.free, underlying, weighted)
        return SearchSpace(model, self._day_state(), names)

    def _day_state(self) -> State:
        return self.model.state(**{**self.state.as_dict(), **(self.day.known if self.day else {})})

    def problem(self, shared: SearchSpace | None = None) -> Problem:
        """In a space of its own, unless one is `shared` with other dates."""
        errors = None
        if self.moments or self.averages:
            errors = lay_out_moments(self.model._solution_shapes(), self.moments, self.averages)
        weighted = errors.weighted if errors else ()
        space = self.space(weighted) if shared is None else replace(shared, state=self._day_state())
        if self.day and not _prices_quotes(space, self.day):
            raise ValueError(f"{type(self.model).__name__} does not price these quotes")
        least = 1 if weighted or shared is not None else len({*space.names} - {*CURVES})
        markets = self.day.markets(least, self.options.futures_weight) if self.day else ()
        return Problem(space, markets, errors)

    @one_blas_thread()
    def run(self, progress: Progress = SILENT) -> Fit:
        progress.stage("compiling")
        problem, options = self.problem(), self.options
        counts = dict(self.day.counts) if self.day else {}
        counts |= {"average vols": sum(np.size(x.vol) for x in self.averages)}
        counts |= {"moments": len(self.moments)}
        listed = " and ".join(f"{count} {kind}" for kind, count in counts.items() if count)
        progress.note(f"compiling, to fit {problem.space.size} numbers to {listed}")
        objective = Objective(problem)
        import_while_waiting("scipy.optimize")
        self._require_sound_start(problem.space)
        optimiser = options.optimiser
        method = levenberg_marquardt if optimiser is None else partial(descend, optimiser)
        starts = options.starts or self.model._starts
        best = search(
            objective, partial(method, steps=options.max_steps), starts, options.seed, progress
        )
        factor = None
        if self.day and np.isfinite((linear := linearise(objective, best.x)).loss):
            (factor,) = coordinate_factors([linear], own=len(best.x))
        fit = self.result(objective, best.x, best.failure, factor)
        return _matched(fit, len(best.x)) if self.model._must_match else fit

    def _require_sound_start(self, space: SearchSpace) -> None:
        """This waits for a compiled program, so it comes once the others are under way."""
        solution = solve_with_slopes(space.model, space.state, space.names).value[0]
        if self.moments or self.averages:
            require_stationary(solution)

    def result(
        self, objective: Objective, x: np.ndarray, failure: str, factor: np.ndarray | None
    ) -> Fit:
        """`factor` is a root of the covariance of x."""
        space, day = objective.problem.space, self.day
        model, state = objective.point(x)
        moments, vols = fitted_columns(self.moments, self.averages, _moments_at(objective, x))
        numbers = [*model.parameters, *(model._state_domains if day else ())]
        weights = dict(day.weights) if day else {}
        if "VIX" in weights:
            weights["futures"] = weights["VIX"] * self.options.futures_weight
        tables = day.priced(objective.solved(x)) if day else {"quotes": table_of("quotes")}
        uncertainty = None
        if factor is not None:
            uncertainty = Uncertainty(space.names, objective.slopes_of_numbers(x) @ factor)
        fit = Fit(
            model=model,
            state=state if day else model.steady_state(),
            held=tuple(name for name in numbers if name not in space.names),
            failure=failure,
            moments=table_of("moments", moments),
            average_vols=table_of("average_vols", vols),
            weights=weights,
            _uncertainty=uncertainty,
            _twins=day.twins if day else {},
            **tables,
        )
        return fit._knowing(objective.solved(x).value[0])


def _prices_quotes(space: SearchSpace, day: Day) -> bool:
    solution = prepare_solution(space.model, space.state, space.names).shapes.skeleton[0]
    if isinstance(solution, OwnSolution):
        return "VIX" not in day.weights and hasattr(solution, "_index_smiles")
    return True


def _matched(fit: Fit, numbers: int) -> Fit:
    misses = abs(fit._moment_misses[fit.moments["weight"] > 0])
    if len(misses) > numbers or misses.max() < _MATCH:
        return fit
    name = fit.moments["name"][misses.index].iloc[int(misses.argmax())]
    why = f"no solution was found: the nearest parameters miss {name} by {misses.max():.1%}"
    return replace(fit, failure=why)


def _moments_at(objective: Objective, x: np.ndarray) -> np.ndarray:
    if (errors := objective.problem.moments) is None:
        return np.empty(0)
    if complaint := doubt(errors.statistics, found := objective.moments(x)):
        warnings.warn(complaint, RuntimeWarning, stacklevel=5)
    return np.asarray(found.values)
