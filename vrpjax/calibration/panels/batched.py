"""A panel's dates fitted apart, in batches that each run on the device as one program."""

import datetime
from collections.abc import Sequence
from concurrent.futures import Future, as_completed

import jax
import numpy as np

from ...numerics.blas import one_blas_thread
from ...numerics.lanes import is_accelerated
from ..fitting import Day, Job
from ..results.record import FitRecord
from ..search.device.separate import Batch
from ..search.device.steppers import Stepper
from ..search.host import HostObjective
from ..search.problem import Problem
from ..search.stacks import stacked_stages
from ..search.starts import why_unpriced
from .checkpoints import Checkpoints
from .cluster import KilledWorkersError
from .days import Days
from .workers import Submit

# Dates in a batch, for each device. A CPU's are few, since its cores share the batches.
_ON_A_CPU, _ON_AN_ACCELERATOR = 16, 256


def fit_batched(job: Job, days: Days, done: Checkpoints, submit: Submit, stepper: Stepper) -> None:
    """Every date starts from the job's point, so none depends on the others in its batch."""
    problems: dict[datetime.date, Problem] = {}
    # Finished dates are laid out too, so that a run that resumes has arrays of the same shape.
    for date, day in days.items():
        try:
            problems[date] = job._replace(day=day).problem()
        except ValueError as error:
            if date not in done.failures:
                done.fail(date, str(error))

    done.show_dates()
    dates, tasks = [*problems], {}
    most = (_ON_AN_ACCELERATOR if is_accelerated() else _ON_A_CPU) * jax.local_device_count()
    for group, stages in stacked_stages([*problems.values()]):
        members, size = [dates[place] for place in group], min(most, len(group))
        whole = Batch.of(stages, problems[members[0]], job.options.max_steps)
        waiting = [place for place, date in enumerate(members) if not done.has_ended(date)]
        for first in range(0, len(waiting), size):
            places = waiting[first : first + size]
            own = [members[place] for place in places]
            posed = [(days[date], problems.pop(date)) for date in own]
            batch = whole.of_dates(np.resize(places, size))
            tasks[submit(_fit_batch, job, posed, batch, stepper)] = own
    _collect(tasks, done)


def _collect(
    tasks: dict[Future[list[FitRecord | str]], list[datetime.date]], done: Checkpoints
) -> None:
    for task in as_completed(tasks):
        dates = tasks.pop(task)
        is_killed = isinstance(error := task.exception(), KilledWorkersError)
        outcomes = [str(error)] * len(dates) if is_killed else task.result()
        for date, outcome in zip(dates, outcomes, strict=True):
            done.end(date, outcome)


@one_blas_thread()
def _fit_batch(
    job: Job, days: Sequence[tuple[Day, Problem]], batch: Batch, stepper: Stepper
) -> list[FitRecord | str]:
    """The batch may be filled out beyond these days."""
    starts = np.tile(batch.origin, (batch.dates, 1, 1))
    outcomes = batch.fit(stepper, starts, np.arange(batch.dates)[:, None] < len(days))
    fits: list[FitRecord | str] = []
    for (day, problem), outcome in zip(days, outcomes, strict=False):
        dated = job._replace(day=day)
        try:
            objective = HostObjective(problem)
            is_priced = np.isfinite(outcome.error)
            fits.append(dated.finish(objective, outcome) if is_priced else why_unpriced(objective))
        except ValueError as error:
            fits.append(str(error))
    return fits
