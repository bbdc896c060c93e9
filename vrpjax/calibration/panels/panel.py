"""Many dates, fitted one by one or with their parameters shared."""

import datetime
import os
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace

from ...numerics.progress import SILENT, Progress
from ..fitting import Job
from ..results.record import FitRecord
from ..search.minimisers import LevenbergMarquardt
from ..search.options import SearchOptions
from ..search.problem import step_size
from .batched import fit_batched
from .checkpoints import Checkpoints
from .cluster import ClusterError, KilledWorkersError
from .days import Days, Panel, days_of
from .panel_fit import PanelFit
from .shared import fit_shared
from .workers import Submit, workers

_STRETCH = 5
"""Dates that each start from the one before. Stretches run side by side."""


def fit_panel(job: Job, panel: Panel, progress: Progress) -> PanelFit:
    if panel.shared and job.options.optimiser != LevenbergMarquardt():
        _require_the_device(job.options)
    days, refused = days_of(job, panel)
    done = Checkpoints(panel.checkpoints, job, panel.shared, days, progress)
    for date, cause in refused.items():
        done.fail(date, cause)
    if days.keys() - done.fits.keys():
        try:
            with workers(panel.scheduler, progress.note) as submit:
                first = _first_fit(job, days, done, submit if panel.scheduler else None, progress)
                if first is not None:
                    _fit_the_rest(_starting_from(job, first), panel, days, done, submit)
        except ClusterError as error:
            raise ClusterError(f"{error}. {_how_to_resume(panel, done, len(days))}") from None
    if not done.fits:
        date, cause = min(done.failures.items())
        raise ValueError(f"no date could be fitted. On {date}: {cause}")
    return done.result()


def _require_the_device(options: SearchOptions) -> None:
    if options.on_device not in (None, True) or options.optimiser.stepper() is None:
        raise ValueError("on the host, shared parameters are fitted by Levenberg-Marquardt only")


def _fit_the_rest(job: Job, panel: Panel, days: Days, done: Checkpoints, submit: Submit) -> None:
    # The choice rests on the whole panel, so that every way of running it gives one result.
    space, options = job._replace(day=next(iter(days.values()))).space(), job.options
    size = sum(step_size(space, day.targets) for day in days.values()) / len(days)
    stepper = options.stepper(len(days), size)
    if panel.shared:
        is_plain = options.optimiser == LevenbergMarquardt()
        fit_shared(job, days, done, submit, stepper if is_plain else options.optimiser.stepper())
    elif stepper:
        fit_batched(job, days, done, submit, stepper)
    else:
        _fit_each(job, days, done, submit)


def _how_to_resume(panel: Panel, done: Checkpoints, dates: int) -> str:
    repeat = "Repeat the run with a working scheduler, or with none"
    if not panel.checkpoints:
        return (
            f"Nothing is saved, since the panel has no checkpoints. {repeat}; with "
            "Panel(..., checkpoints=FOLDER) a run that stops can resume"
        )
    if done.start is None:
        return f"No date had finished, so there is nothing to resume. {repeat}"
    if done.fits:
        saved = f"{len(done.fits)} of {dates} dates are"
    elif done.progress:
        saved = f"Step {done.progress['steps']} of the search for shared parameters is"
    else:
        saved = "The first date's fit is"
    return f"{saved} saved in {os.fspath(panel.checkpoints)}. {repeat}, and it will resume there"


def _first_fit(
    job: Job, days: Days, done: Checkpoints, submit: Submit | None, progress: Progress
) -> FitRecord | None:
    """The full search, on the first date that allows one. Every other fit descends from it."""
    if done.start is not None:
        return done.start
    for date, day in days.items():
        cold = job._replace(day=day)
        outcome = _attempt(cold, progress) if submit is None else _outcome(submit(_attempt, cold))
        if isinstance(outcome, FitRecord):
            done.begin(date, outcome)
            return outcome
        done.fail(date, outcome)
    return None


def _starting_from(job: Job, fit: FitRecord) -> Job:
    return job._replace(model=fit.model, state=fit.state, options=replace(job.options, starts=1))


def _fit_each(job: Job, days: Days, done: Checkpoints, submit: Submit) -> None:
    """No start depends on which task ends first, so every way of running gives one result."""
    running: dict[Future[FitRecord | str], tuple[Job, Sequence[datetime.date]]] = {}

    def go_on(start: Job, stretch: Sequence[datetime.date]) -> None:
        for place, date in enumerate(stretch):
            if date in done.fits:
                start = _starting_from(job, done.fits[date])
            elif date not in done.failures:
                running[submit(_attempt, start._replace(day=days[date]))] = start, stretch[place:]
                return

    dates = [*days]
    done.show_dates()
    for place in range(0, len(dates), _STRETCH):
        go_on(job, dates[place : place + _STRETCH])
    while running:
        ended = wait(running, return_when=FIRST_COMPLETED).done
        # Results are saved before an error ends the run.
        for future in sorted(ended, key=lambda future: future.exception() is not None):
            start, stretch = running.pop(future)
            done.end(stretch[0], _outcome(future))
            go_on(start, stretch)


def _attempt(job: Job, progress: Progress = SILENT) -> FitRecord | str:
    try:
        return job.run(progress)
    except ValueError as error:
        return str(error)


def _outcome(future: Future[FitRecord | str]) -> FitRecord | str:
    if isinstance(error := future.exception(), KilledWorkersError):
        return str(error)
    return future.result()
