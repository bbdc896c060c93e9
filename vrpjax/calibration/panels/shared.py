"""Parameters that many dates share, by Levenberg-Marquardt in time linear in the dates.

Each date reduces its Jacobian to a small triangle. Its own coordinates are eliminated from that,
which leaves a system in the shared ones alone.
"""

import datetime
from collections.abc import Callable, Mapping
from concurrent.futures import as_completed
from typing import NamedTuple

import numpy as np

from ...core.model import methods_of
from ...numerics.blas import one_blas_thread
from ..fitting import Day, Job
from ..results.fit import Fit
from ..results.uncertainty import Linearisation, coordinate_factors, linearise
from ..search.minimisers import EXACT, Status
from ..search.objective import Objective, Problem
from ..search.starts import ROUGH_TOLERANCE, USUAL_ERROR
from .checkpoints import Checkpoints
from .workers import Submit

_RIDGE = 1e-3
_BATCH = 4  # dates in a task


class _Date(NamedTuple):
    job: Job
    problem: Problem
    order: np.ndarray
    """Puts the date's own coordinates before the shared ones."""

    def linearise(self, x: np.ndarray, rough: bool) -> Linearisation:
        return linearise(Objective(self.problem), x[np.argsort(self.order)], rough, self.order)

    def result(self, x: np.ndarray, failure: str, factor: np.ndarray) -> Fit:
        objective, back = Objective(self.problem), np.argsort(self.order)
        return self.job.result(objective, x[back], failure, factor[back])


@one_blas_thread()
def fit_shared(
    job: Job, days: Mapping[datetime.date, Day], done: Checkpoints, submit: Submit
) -> None:
    space = job._replace(day=days[done.first_date]).space()
    is_shared = np.array(
        [name in job.model._parameters for name in space.names if name not in space.curves]
    )
    is_shared = np.pad(is_shared, (0, space.size - len(is_shared)))
    order, own = np.argsort(is_shared, kind="stable"), int((~is_shared).sum())
    origin, dates = np.asarray(space.origin())[order], {}
    for date, day in days.items():
        try:
            dated = job._replace(day=day)
            dates[date] = _Date(dated, dated.problem(space), order)
        except ValueError as error:
            done.fail(date, str(error))

    def linearised(points: np.ndarray, rough: bool) -> list[Linearisation]:
        pairs = [*zip(dates.values(), points, strict=True)]
        batches = (pairs[place : place + _BATCH] for place in range(0, len(pairs), _BATCH))
        tasks = [submit(_linearise_all, batch, rough) for batch in batches]
        return [linear for task in tasks for linear in task.result()]

    start = np.tile(origin, (len(dates), 1))
    for date, linear in zip([*dates], linearised(start, False), strict=True):
        if not np.isfinite(linear.loss):
            done.fail(date, "the first date's fit cannot price its quotes")
            del dates[date]
    search = _Search(**done.progress or {"points": start[: len(dates)].tolist()})
    linears = linearised(np.array(search.points), search.rough)
    tolerance = methods_of(job.model).search_plan().tolerance
    while search.failure is None:
        search, linears = search.advance(linears, linearised, origin, own, tolerance)
        if search.failure is None and search.steps >= job.options.max_steps:
            search = search._replace(failure=Status.OUT_OF_STEPS.message(job.options.max_steps))
        error = np.sqrt(np.mean([linear.loss for linear in linears]))
        done.record(search._asdict(), f"step {search.steps}: error {100 * error:.3f} points")

    finished = zip(dates, np.array(search.points), coordinate_factors(linears, own), strict=True)
    tasks = {
        submit(dates[date].result, x, search.failure, factor): date
        for date, x, factor in finished
        if date not in done.fits
    }
    for task in as_completed(tasks):
        done.finish(tasks.pop(task), task.result())


def _linearise_all(pairs: list[tuple[_Date, np.ndarray]], rough: bool) -> list[Linearisation]:
    return [date.linearise(x, rough) for date, x in pairs]


class _Search(NamedTuple):
    """Plain numbers, so that a checkpoint can hold it."""

    points: list[list[float]]
    rough: bool = True
    damping: float = 1e-4
    steps: int = 0
    failure: str | None = None
    """None while it goes on, and empty once it has converged."""

    def advance(
        self,
        linears: list[Linearisation],
        linearised: Callable[[np.ndarray, bool], list[Linearisation]],
        origin: np.ndarray,
        own: int,
        tolerance: float,
    ) -> tuple["_Search", list[Linearisation]]:
        points = np.array(self.points)
        triangles = np.array([linear.triangle for linear in linears])
        errors = float(np.sum(triangles[:, :, -1] ** 2))
        if errors < len(points) * EXACT**2 and not self.rough:
            return self._replace(failure=""), linears
        ridge = _RIDGE**2 * min(errors / len(points), USUAL_ERROR**2)
        step = _step(triangles, ridge * (points - origin), ridge + self.damping, own)
        before, after = (ridge * np.sum((x - origin) ** 2) for x in (points, points + step))
        expected = np.einsum("dij,dj->di", triangles[:, :, :-1], step) + triangles[:, :, -1]
        promised = errors + before - np.sum(expected**2) - after
        trial = linearised(points + step, self.rough)
        gained = errors + before - sum(linear.loss for linear in trial) - after
        search = self._replace(steps=self.steps + 1)
        ratio = gained / promised if gained > 0 and promised > 0 else 0.0
        search = search._replace(damping=self.damping * max(1 + 3 * (1 - 2 * ratio) ** 3, 0.1))
        if ratio:
            search, linears = search._replace(points=(points + step).tolist()), trial
        small = (ROUGH_TOLERANCE if self.rough else tolerance) * errors + len(points) * EXACT**2
        # A short step gains little wherever it is, so it says nothing until the damping is weak.
        is_settled = promised < small and (self.damping < errors / len(points) or not ratio)
        if not is_settled:
            return search, linears
        if not self.rough:
            return search._replace(failure=""), linears
        fine = linearised(np.array(search.points), False)
        if not all(np.isfinite(linear.loss) for linear in fine):
            raise ValueError("some quotes cannot be priced at the best shared parameters found")
        return search._replace(rough=False), fine


def _step(
    triangles: np.ndarray, ridge_gradient: np.ndarray, damping: float, own: int
) -> np.ndarray:
    """The damped Gauss-Newton step of every date, by the Schur complement."""
    products = triangles.transpose(0, 2, 1) @ triangles
    system = products[:, :-1].copy()
    system[:, :, :-1] += damping * np.eye(ridge_gradient.shape[1])
    system[:, :, -1] += ridge_gradient
    solved = np.linalg.solve(system[:, :own, :own], system[:, :own, own:])
    reduced = np.sum(system[:, own:, own:] - system[:, own:, :own] @ solved, axis=0)
    shared = -np.linalg.solve(reduced[:, :-1], reduced[:, -1])
    return np.hstack([-solved @ np.append(shared, 1.0), np.tile(shared, (len(ridge_gradient), 1))])
