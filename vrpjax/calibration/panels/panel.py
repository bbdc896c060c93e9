"""Many dates, fitted one by one or with their parameters shared."""

import datetime
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import KW_ONLY, dataclass, replace

import pandas as pd

from ...market.chain import Chain
from ...numerics.checks import warn
from ...numerics.progress import SILENT, Progress
from ..fitting import Day, Job
from ..kinds import gather, kind_of
from ..results.fit import Fit
from ..search.minimisers import LevenbergMarquardt
from ..targets.base import only_date
from ..targets.options import QuoteOptions
from .checkpoints import Checkpoints
from .cluster import ClusterError, KilledWorkersError
from .panel_fit import PanelFit
from .shared import fit_shared
from .workers import Submit, workers

Days = Mapping[datetime.date, Day]

_STRETCH = 5
"""Dates that each start from the one before. Stretches run side by side."""


@dataclass(frozen=True, eq=False)
class Panel:
    """Many days' chains, and any futures and other dated quotes, as one target for `calibrate`.

    Args:
        shared: whether the dates share their parameters, each with a state of its own.
        states: by date, a column for each state variable that is known and not to be fitted.
        checkpoints: a folder in which each finished date is saved, and from which a run resumes.
        scheduler: the address of a Dask scheduler, to run there.
    """

    quotes: Iterable[object]
    _: KW_ONLY
    shared: bool = False
    states: pd.DataFrame | None = None
    checkpoints: str | os.PathLike[str] | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "quotes", tuple(self.quotes))


def fit_panel(job: Job, panel: Panel, options: QuoteOptions, progress: Progress) -> PanelFit:
    if panel.shared and job.options.optimiser != LevenbergMarquardt():
        raise ValueError("a panel with shared parameters is fitted by Levenberg-Marquardt only")
    days, refused = _days(job, panel, options)
    done = Checkpoints(panel.checkpoints, job, options, panel.shared, days, progress)
    for date, cause in refused.items():
        done.fail(date, cause)
    if days.keys() - done.fits.keys():
        try:
            with workers(panel.scheduler, progress.note) as submit:
                first = _first_fit(job, days, done, submit if panel.scheduler else None, progress)
                if first is not None:
                    warm = _starting_from(job, first)
                    (fit_shared if panel.shared else _fit_each)(warm, days, done, submit)
        except ClusterError as error:
            raise ClusterError(f"{error}. {_how_to_resume(panel, done, len(days))}") from None
    if not done.fits:
        date, cause = min(done.failures.items())
        raise ValueError(f"no date could be fitted. On {date}: {cause}")
    return done.result()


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


def _days(job: Job, panel: Panel, options: QuoteOptions) -> tuple[Days, dict[datetime.date, str]]:
    by_date: dict[datetime.date, list[object]] = defaultdict(list)
    on_every_date = []
    for item in panel.quotes:
        if not (kind := kind_of(item)).is_dated:
            raise TypeError(f"a panel holds each date's quotes, not a {type(item).__name__}")
        if kind.spans_dates:
            on_every_date.append(item)
        elif date := only_date(kind.dates_of(item)):
            by_date[date].append(item)
        else:
            raise ValueError("a panel needs chains, and any other quotes, each with its date")
    if not (chains := [item for item in panel.quotes if isinstance(item, Chain)]):
        raise ValueError("a panel needs chains, each with its date")
    _require_one_whole_date(chains)

    days, refused = {}, {}
    for date, items in sorted(by_date.items()):
        own = [item for item in items if isinstance(item, Chain)]
        try:
            if not own:
                raise ValueError("it has no chain")
            targets = gather([*items, *on_every_date], job.model, options)
            days[date] = Day(targets, _known(panel.states, date))
        except ValueError as error:
            read = sum(len(chain.quotes) for chain in own)
            refused[date] = f"{error}. None of its {read} quotes is used"
    if days:
        job._replace(day=next(iter(days.values()))).space()  # a bad name is no fault of a date
    return days, refused


def _require_one_whole_date(chains: Sequence[Chain]) -> None:
    by_date = defaultdict(set)
    for chain in chains:
        by_date[chain.date].add(chain.underlying)
    underlyings = {chain.underlying for chain in chains}
    whole = [date for date, day in by_date.items() if day == underlyings]
    if not whole:
        first = {chain.underlying: chain.date for chain in chains[::-1]}
        listed = ", ".join(f"{name} starts on {date}" for name, date in sorted(first.items()))
        raise ValueError(f"no date has quotes on every underlying: {listed}")
    if partial := sorted(by_date.keys() - whole):
        message = f"{len(partial)} date(s) have only one of the markets, from {partial[0]}"
        warn(message)


def _known(states: pd.DataFrame | None, date: datetime.date) -> dict[str, float]:
    if states is None:
        return {}
    row = states.set_axis(pd.DatetimeIndex(states.index)).reindex([pd.Timestamp(date)]).iloc[0]
    if row.isna().any():
        raise ValueError(f"its {row.index[row.isna()][0]} is not given")
    return {str(name): float(value) for name, value in row.items()}


def _first_fit(
    job: Job, days: Days, done: Checkpoints, submit: Submit | None, progress: Progress
) -> Fit | None:
    """The full search, on the first date that allows one. Every other fit descends from it."""
    if done.start is not None:
        return done.start
    for date, day in days.items():
        cold = job._replace(day=day)
        outcome = _attempt(cold, progress) if submit is None else _outcome(submit(_attempt, cold))
        if isinstance(outcome, Fit):
            done.begin(date, outcome)
            return outcome
        done.fail(date, outcome)
    return None


def _starting_from(job: Job, fit: Fit) -> Job:
    return job._replace(model=fit.model, state=fit.state, options=replace(job.options, starts=1))


def _fit_each(job: Job, days: Days, done: Checkpoints, submit: Submit) -> None:
    """No start depends on which task ends first, so every way of running gives one result."""
    running: dict[Future[Fit | str], tuple[Job, Sequence[datetime.date]]] = {}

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
            if isinstance(outcome := _outcome(future), Fit):
                done.finish(stretch[0], outcome)
            else:
                done.fail(stretch[0], outcome)
            go_on(start, stretch)


def _attempt(job: Job, progress: Progress = SILENT) -> Fit | str:
    try:
        return job.run(progress)
    except ValueError as error:
        return str(error)


def _outcome(future: Future[Fit | str]) -> Fit | str:
    if isinstance(error := future.exception(), KilledWorkersError):
        return str(error)
    return future.result()
