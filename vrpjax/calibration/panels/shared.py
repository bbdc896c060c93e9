"""Parameters that many dates share, in time linear in the dates.

Each date reduces its Jacobian to a small triangle, and only those meet. The search runs on the
host, with a task for every few dates, or on the device.
"""

import datetime
from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...core.model import methods_of
from ...numerics.blas import one_blas_thread
from ..fitting import Job
from ..results.record import FitRecord
from ..results.uncertainty import Linearisation, coordinate_factors, linearise
from ..search.device.descent import Rules
from ..search.device.steppers import Stepper
from ..search.device.together import fit_together
from ..search.finalists import ROUGH_TOLERANCE
from ..search.host import HostObjective
from ..search.outcome import Outcome, Status
from ..search.pins import rest_on_bounds
from ..search.problem import Problem
from ..search.stacks import Sharing, StackedPanel, stacked_stages
from .checkpoints import Checkpoints
from .days import Days
from .shared_steps import RIDGE, UNPRICED, SharedSearch
from .workers import Submit

_BATCH = 4  # dates in a task

Result = TypeVar("Result")
Record = Callable[[SharedSearch, float], None]


class _Date(NamedTuple):
    job: Job
    problem: Problem
    order: np.ndarray
    """Puts the date's own coordinates before the shared ones."""

    def linearise(self, x: np.ndarray, rough: bool, for_a_step: bool) -> Linearisation:
        objective, x = HostObjective(self.problem), x[np.argsort(self.order)]
        return linearise(objective, x, rough, self.order, for_a_step=for_a_step)

    def result(self, x: np.ndarray, failure: str, factor: np.ndarray) -> FitRecord:
        objective, back = HostObjective(self.problem), np.argsort(self.order)
        return self.job.result(objective, x[back], failure, factor[back], is_shared=True)


@one_blas_thread()
def fit_shared(
    job: Job, days: Days, done: Checkpoints, submit: Submit, stepper: Stepper | None
) -> None:
    """On the device, if there is a `stepper`."""
    dates = _priced_dates(job, days, done, submit)
    panel = _SharingDates([*dates.values()], submit, stepper)

    def record(search: SharedSearch, error: float) -> None:
        step = "on the device" if stepper else f"step {search.steps}"
        done.record(search._asdict(), f"{step}: error {100 * error:.3f} points")

    start = {"points": np.tile(panel.origin, (len(dates), 1)).tolist()}
    search = panel.resting_on_bounds(panel.searched(SharedSearch(**done.progress or start), record))
    is_softened = job.quote_options.weighting == "spread"  # if not, the last step's will serve
    linears = panel.linearised(np.array(search.points), search.rough, for_a_step=not is_softened)
    factors = coordinate_factors(linears, panel.sharing.own)
    tasks = {
        submit(dates[date].result, x, search.failure, factor): date
        for date, x, factor in zip(dates, np.array(search.points), factors, strict=True)
        if date not in done.fits
    }
    for task in as_completed(tasks):
        done.finish(tasks.pop(task), task.result())


def _priced_dates(
    job: Job, days: Days, done: Checkpoints, submit: Submit
) -> dict[datetime.date, _Date]:
    space, dates = job._replace(day=days[done.first_date]).space(), {}
    order = np.array(Sharing.of(len(days), space.is_shared_by_dates()).order)
    for date, day in days.items():
        try:
            dated = job._replace(day=day)
            dates[date] = _Date(dated, dated.problem(space), order)
        except ValueError as error:
            done.fail(date, str(error))
    origin = np.asarray(space.origin())
    priced = _in_tasks(submit, _is_priced, [(date.problem, origin) for date in dates.values()])
    for date, is_priced in zip([*dates], priced, strict=True):
        if not is_priced:
            done.fail(date, "the first date's fit cannot price its quotes")
            del dates[date]
    return dates


class _SharingDates:
    """Points have a row for each date, with its own coordinates first."""

    def __init__(self, dates: Sequence[_Date], submit: Submit, stepper: Stepper | None) -> None:
        self._dates, self._submit, self._stepper = dates, submit, stepper
        job, problem, self._order = dates[0]
        self._space, self._max_steps = problem.space, job.options.max_steps
        self._tolerance = methods_of(job.model).search_plan().tolerance
        self._latest: tuple[tuple[bytes, bool, bool], list[Linearisation]] | None = None
        self.sharing = Sharing.of(len(dates), self._space.is_shared_by_dates())
        self.origin = np.asarray(self._space.origin())[self._order]

    def linearised(
        self, points: np.ndarray, rough: bool, for_a_step: bool = True
    ) -> list[Linearisation]:
        key = points.tobytes(), rough, for_a_step
        if self._latest is None or self._latest[0] != key:
            calls = [
                (date, x, rough, for_a_step) for date, x in zip(self._dates, points, strict=True)
            ]
            self._latest = key, _in_tasks(self._submit, _Date.linearise, calls)
        return self._latest[1]

    def searched(self, search: SharedSearch, record: Record) -> SharedSearch:
        if search.failure is not None:
            return search
        if self._stepper is None:
            return self._on_the_host(search, record)
        return self._on_the_device(self._stepper, search, record)

    def resting_on_bounds(self, search: SharedSearch) -> SharedSearch:
        if not self._space.bounds or search.failure:
            return search
        order, back, own = self._order, np.argsort(self._order), self.sharing.own

        def outcome(search: SharedSearch) -> Outcome:
            points = np.array(search.points)
            error = np.inf if search.failure else _error(self.linearised(points, False))
            return Outcome(points[:, back], error, Status.CONVERGED)

        def gradient(x: np.ndarray) -> np.ndarray:
            triangles = np.array([date.triangle for date in self.linearised(x[:, order], False)])
            slopes = np.einsum("di,dij->dj", triangles[:, :, -1], triangles[:, :, :-1])
            slopes[:, own:] = slopes[:, own:].sum(axis=0)
            return slopes[:, back]

        def polish(x: np.ndarray) -> Outcome:
            if not np.isfinite(_error(self.linearised(x[:, order], False))):
                return Outcome(x, np.inf, Status.UNPRICED)
            again = SharedSearch(x[:, order].tolist(), rough=False)
            return outcome(self.searched(again, lambda *_: None))

        best = rest_on_bounds(self._space, outcome(search), gradient, polish)
        return search._replace(points=best.x[:, order].tolist())

    def _on_the_host(self, search: SharedSearch, record: Record) -> SharedSearch:
        linears = self.linearised(np.array(search.points), search.rough)
        while search.failure is None:
            search, linears = search.advance(
                linears, self.linearised, self.origin, self.sharing.own, self._tolerance
            )
            if search.failure is None and search.steps >= self._max_steps:
                search = search._replace(failure=Status.OUT_OF_STEPS.message(self._max_steps))
            record(search, _error(linears))
        return search

    def _on_the_device(
        self, stepper: Stepper, search: SharedSearch, record: Record
    ) -> SharedSearch:
        """The rough stage and the fine one are one program, with a checkpoint after each."""
        back = np.argsort(self._order)
        while search.failure is None:
            tolerance = ROUGH_TOLERANCE if search.rough else self._tolerance
            rules = Rules.of(RIDGE, search.rough, tolerance, self._max_steps)
            panel, points = self._stacked[search.rough], np.array(search.points)[:, back]
            task = self._submit(fit_together, panel, stepper, rules, self.origin[back], points)
            if not np.isfinite((found := task.result()).error):
                raise ValueError(UNPRICED)
            failure = None if search.rough else found.status.message(self._max_steps)
            points = found.x[:, self._order].tolist()
            search = SharedSearch(points, rough=False, steps=search.steps + 1, failure=failure)
            record(search, found.error)
        return search

    @cached_property
    def _stacked(self) -> dict[bool, StackedPanel]:
        """By whether it is rough."""
        groups, pairs = zip(*stacked_stages([date.problem for date in self._dates]), strict=True)
        return {
            rough: StackedPanel(stacks, groups, self.sharing)
            for rough, stacks in zip((True, False), zip(*pairs, strict=True), strict=True)
        }


def _error(linears: Sequence[Linearisation]) -> float:
    return float(np.sqrt(np.mean([linear.loss for linear in linears])))


def _is_priced(problem: Problem, x: np.ndarray) -> bool:
    objective = HostObjective(problem)
    return all(np.isfinite(of(x, False)).all() for of in (objective.residuals, objective.jacobian))


def _in_tasks(submit: Submit, function: Callable[..., Result], calls: list[Any]) -> list[Result]:
    batches = (calls[place : place + _BATCH] for place in range(0, len(calls), _BATCH))
    tasks = [submit(_call_each, function, batch) for batch in batches]
    return [result for task in tasks for result in task.result()]


def _call_each(function: Callable[..., Result], calls: list[Any]) -> list[Result]:
    return [function(*arguments) for arguments in calls]
