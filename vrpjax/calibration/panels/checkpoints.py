"""The folder that holds a panel: `panel.json`, and an ordinary saved fit for each date."""

from __future__ import annotations

import datetime
import hashlib
import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...core.files import write_together
from ...core.model import Model, methods_of
from ...numerics.checks import warn
from ...numerics.progress import SILENT, Progress
from ..fit import Fit
from ..fitting import Day, Job
from ..records import as_day, blaming
from ..results.loading import read_fit
from ..results.record import FitRecord
from ..results.storage import FIT_FILE, describe_model, to_json
from ..search.bounds import plain_bounds
from ..search.minimisers import LevenbergMarquardt
from .panel_fit import PanelFit
from .panel_index import DATED, INDEX, PanelIndex, read_index

CHECKPOINTS = "dates"
"""Their folder, within that of the command's results."""

_START = "start.json"


def load_fit(path: str | os.PathLike[str], *, model: type[Model] | None = None) -> Fit | PanelFit:
    """Open a calibration that was saved by its `save`, or by `vrpjax calibrate`.

    Files from earlier versions open too, without what those versions did not record.

    Args:
        path: a fit's JSON file, a panel's folder, or the `--out` folder of `vrpjax calibrate`. The
            `checkpoints` folder of a `Panel` gives the dates that have finished.
        model: the class of the fitted model, if it is one of your own.

    Returns:
        A `Fit`, or a `PanelFit` if the calibration was to many dates.

    Raises:
        ValueError: if the file is damaged, with the name of the field at fault; or if it is over
            64 MB, or holds a model of your own whose class was not given.

    Example:
        >>> fit = vj.calibrate(vj.Heston(), vj.example_chain("SPX"))
        >>> fit.save("fit.json")
        >>> print(f"{vj.load_fit('fit.json').model.rho:.2f}")
        -0.70
    """
    if not (path := _calibration_in(Path(path))).is_dir():
        return Fit._of(read_fit(path, model))
    index, fits = read_index(path), _read_dated(path, model)
    if not fits:
        raise ValueError(f"{path} holds a panel with no finished date")
    return PanelFit(fits, index.failures, index.shared)


def _calibration_in(path: Path) -> Path:
    """The fit or the panel that a folder of results holds. Any other path stays as it is."""
    if not path.is_dir() or (path / INDEX).exists():
        return path
    fit, panel = path / FIT_FILE, path / CHECKPOINTS
    if fit.exists() and (panel / INDEX).exists():
        raise ValueError(f"{path} holds both a fit and a panel; open {fit} or {panel}")
    if fit.exists():
        return fit
    return panel if (panel / INDEX).exists() else path


class Checkpoints:
    """What a run has finished. With a folder, each step is on disk before the next is reported."""

    def __init__(
        self,
        folder: str | os.PathLike[str] | None,
        job: Job,
        shared: bool,
        days: Mapping[datetime.date, Day],
        report: Progress,
    ) -> None:
        self._folder = Path(folder) if folder else None
        self._shared, self._report = shared, report
        self._job, self._days = job, days
        self.fits: dict[datetime.date, Fit] = {}
        self.failures: dict[datetime.date, str] = {}
        self.start: FitRecord | None = None
        quotes = {str(date): _digest(day) for date, day in days.items()}
        self._run = {
            "job": _describe(job, shared),
            "quotes": quotes,
            "first": None,
            "progress": None,
        }
        if self._folder and (self._folder / INDEX).exists():
            self._resume(self._folder)
        elif self._folder and any(self._folder.glob(DATED)):
            raise ValueError(f"{self._folder} holds fits but no {INDEX}; use a new folder")

    @property
    def first_date(self) -> datetime.date:
        return datetime.date.fromisoformat(self._run["first"])

    @property
    def progress(self) -> dict[str, Any] | None:
        """Of the search for shared parameters."""
        if (progress := self._run["progress"]) and self._folder and self.start:
            first = self._job._replace(model=self.start.model, day=self._days[self.first_date])
            rows, columns = np.shape(progress["points"])
            least = len(self._days.keys() - self.failures.keys())
            if not least <= rows <= len(self._days) or columns != first.space().size:
                raise ValueError(
                    f"{self._folder / INDEX} is damaged: run['progress']['points'] is {rows} by "
                    f"{columns}, which does not suit these dates and this model"
                )
        return progress

    def begin(self, date: datetime.date, fit: FitRecord) -> None:
        self.start, self._run["first"] = fit, str(date)
        self._write({_START: fit})
        if not self._shared:
            self.finish(date, fit)

    def has_ended(self, date: datetime.date) -> bool:
        return date in self.fits or date in self.failures

    def end(self, date: datetime.date, outcome: FitRecord | str) -> None:
        """With its fit, or with why it has none."""
        if isinstance(outcome, str):
            self.fail(date, outcome)
        else:
            self.finish(date, outcome)

    def finish(self, date: datetime.date, record: FitRecord) -> None:
        fit = Fit._of(record)
        if self._folder:
            fit.save(self._folder / f"{date}.json")
        self.fits[date] = fit
        if self._report is not SILENT:  # the table takes as long as a small date's search
            errors = ", ".join(f"{n} {100 * e:.2f}" for n, e in fit.markets["rms_error"].items())
            self._report.note(
                f"{date}: {errors} vol points ({len(self.fits)} of {len(self._days)})"
            )
            self.show_dates()

    def show_dates(self) -> None:
        done = len(self._days.keys() & {*self.fits, *self.failures})
        self._report.stage("fitting the panel's dates", done, len(self._days))

    def fail(self, date: datetime.date, cause: str) -> None:
        if date in self._days:
            read = sum(target.quotes_read for target in self._days[date].targets)
            cause = f"{cause.removesuffix('.')}. None of its {read} quotes is used"
        self.failures[date] = cause
        self._write({})
        self._report.note(f"{date} failed: {cause}")
        self.show_dates()

    def record(self, progress: dict[str, Any], message: str) -> None:
        self._run["progress"] = progress
        self._write({})
        self._report.note(message)
        self._report.stage("searching for the panel's shared parameters")

    def result(self) -> PanelFit:
        fits, failures = (dict(sorted(found.items())) for found in (self.fits, self.failures))
        self._write({})
        return PanelFit(fits, failures, self._shared)  # pyright: ignore[reportArgumentType]

    def _write(self, fits: Mapping[str, FitRecord]) -> None:
        if self._folder:
            files = {self._folder / name: to_json(fit) for name, fit in fits.items()}
            index = PanelIndex(self._shared, self.failures, self._run).to_json()
            write_together(files | {self._folder / INDEX: index})

    def _resume(self, folder: Path) -> None:
        earlier, now, kind = read_index(folder).run, self._run, type(self._job.model)
        saved = [file.stem for file in sorted(folder.glob(DATED))]
        if not earlier:
            raise ValueError(f"{folder} holds a saved panel, not a run to resume; use a new folder")
        if (first := earlier["first"]) is None and not saved:
            return  # that run finished nothing
        if changed := [name for name in now["job"] if now["job"][name] != earlier["job"].get(name)]:
            raise ValueError(
                f"{folder} holds a run with a different {changed[0]}; repeat it as it was, or use "
                "a new folder"
            )
        if first is None or (self._shared and first not in earlier["quotes"]):
            raise ValueError(f"{folder / INDEX} is damaged: run['first'] is not one of its dates")
        self.start = _read_member(folder / _START, kind)
        self.fits = _read_dated(folder, kind)
        bound = {*earlier["quotes"], *now["quotes"]} if self._shared else saved
        if self.start._twins is None:
            self._keep_older_selections(earlier["quotes"], bound)
        if changed := sorted(d for d in bound if earlier["quotes"].get(d) != now["quotes"].get(d)):
            remedy = "" if self._shared else f", or delete {changed[0]}.json"
            raise ValueError(
                f"{folder} holds a run with other quotes for {changed[0]}; give the same ones, or "
                f"use a new folder{remedy}"
            )
        self._run |= {"first": first, "progress": earlier["progress"]}
        self._report.note(
            f"resuming: {len(saved)} of {len(self._days)} dates are in {folder} already"
        )
        self._write({})
        is_same = earlier["quotes"].get(first) == now["quotes"].get(first, "")
        if not self._shared and first not in saved and is_same:
            self.finish(self.first_date, self.start)

    def _keep_older_selections(self, digests: Mapping[str, str], dates: Collection[str]) -> None:
        """A run begun before format 4 fitted no quote in the money, though it was given them."""
        now, older = self._run["quotes"], []
        for date, day in self._days.items():
            if (name := str(date)) not in dates or digests.get(name) == now[name]:
                continue
            if _digest(day, before_format_4=True) == digests.get(name):
                now[name] = digests[name]
                older.append(name)
        if older:
            warn(
                f"{self._folder} holds work on {len(older)} date(s), from {older[0]}, that left "
                "out quotes in the money whose twins are missing. It is kept; to fit those quotes "
                "too, use a new folder"
            )


def _read_dated(folder: Path, kind: type[Model] | None) -> dict[datetime.date, Fit]:
    fits: dict[datetime.date, Fit] = {}
    for file in sorted(folder.glob(DATED)):
        with blaming(file):
            date = as_day(file.stem, "its name")
        fits[date] = _read_member(file, kind)
    return fits


def _read_member(file: Path, kind: type[Model] | None) -> Fit:
    """A panel's history prices every date, and its run starts one date from another."""
    fit = Fit._of(read_fit(file, kind))
    with blaming(file):
        if not fit.quotes["used"].any():
            raise ValueError("quotes['used'] shows no quote in use")
        methods_of(fit.model).solve()
    return fit


def _describe(job: Job, shared: bool) -> dict[str, object]:
    """As it reads back from JSON. The steady state's last digits may vary by machine."""
    choices = vars(job.quote_options) | vars(job.options)
    del choices["on_device"]  # a run may resume on another machine
    choices["weights"] = job.quote_options.weighting
    choices["bounds"] = plain_bounds(job.options.ranges) or None
    choices["optimiser"] = job.options.optimiser != LevenbergMarquardt()
    start = describe_model(job.model, job.state)
    start["state"] = {name: f"{value:.9g}" for name, value in start["state"].items()}
    return json.loads(json.dumps({"shared": shared, **start, **choices}, default=float))


def _digest(day: Day, *, before_format_4: bool = False) -> str:
    digest = hashlib.sha256(np.array([*day.known.values()], np.float32).tobytes())
    for target in day.targets:
        numbers = target.fitted_numbers(before_format_4=before_format_4)
        digest.update(numbers.astype(np.float32).tobytes())
    return digest.hexdigest()[:16]
