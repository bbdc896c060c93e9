"""The folder that holds a panel: `panel.json`, and an ordinary saved fit for each date."""

import dataclasses
import datetime
import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..models.base import Model
from .day import Day
from .files import write_together
from .fit import Fit
from .fitting import Job, Tell
from .panel_fit import PanelFit
from .storage import describe_model, read_fit, read_record, to_json

FORMAT = 1

_INDEX, _START = "panel.json", "start.json"
_DATED = "????-??-??.json"
_QUOTED = ("maturity", "strike", "forward", "bid_vol", "ask_vol", "price")


def load_fit(path: str | os.PathLike[str], *, model: type[Model] | None = None) -> Any:
    """Open a saved `Fit`, or the folder of a `PanelFit`. Pass the class of a custom `model`."""
    if not (path := Path(path)).is_dir():
        return read_fit(path, model)
    index = _read_index(path)
    fits = {_date(file.stem): read_fit(file, model) for file in sorted(path.glob(_DATED))}
    if not fits:
        raise ValueError(f"{path} holds a panel with no finished date")
    return PanelFit(fits, {_date(d): why for d, why in index["failures"].items()}, index["shared"])


def save_panel(panel: PanelFit, folder: Path) -> None:
    files = {folder / f"{date}.json": to_json(fit) for date, fit in panel.fits.items()}
    if others := sorted({*folder.glob(_DATED)} - files.keys()):
        raise ValueError(f"{folder} holds {others[0].name}, of another panel; use a new folder")
    write_together(files | {folder / _INDEX: _index(panel.shared, panel.failures)})


class Checkpoints:
    """What a run has finished. With a folder, each step is on disk before the next is reported."""

    def __init__(
        self,
        folder: str | os.PathLike[str] | None,
        job: Job,
        shared: bool,
        days: Mapping[datetime.date, Day],
        tell: Tell,
    ) -> None:
        self._folder = Path(folder) if folder else None
        self._shared, self._tell = shared, tell
        self._count = len(days)
        self.fits: dict[datetime.date, Fit] = {}
        self.failures: dict[datetime.date, str] = {}
        self.start: Fit | None = None
        quotes = {str(date): _digest(day) for date, day in days.items()}
        self._run = {
            "job": _describe(job, shared),
            "quotes": quotes,
            "first": None,
            "progress": None,
        }
        if self._folder and (self._folder / _INDEX).exists():
            self._resume(self._folder, type(job.model))
        elif self._folder and any(self._folder.glob(_DATED)):
            raise ValueError(f"{self._folder} holds fits but no {_INDEX}; use a new folder")

    @property
    def first_date(self) -> datetime.date:
        return _date(self._run["first"])

    @property
    def progress(self) -> dict[str, Any] | None:
        """Of the search for shared parameters."""
        return self._run["progress"]

    def begin(self, date: datetime.date, fit: Fit) -> None:
        self.start, self._run["first"] = fit, str(date)
        self._write({_START: fit})
        if not self._shared:
            self.finish(date, fit)

    def finish(self, date: datetime.date, fit: Fit) -> None:
        if self._folder:
            fit.save(self._folder / f"{date}.json")
        self.fits[date] = fit
        errors = ", ".join(f"{name} {100 * e:.2f}" for name, e in fit.markets["rms_error"].items())
        self._tell(f"{date}: {errors} vol points ({len(self.fits)} of {self._count})")

    def fail(self, date: datetime.date, cause: str) -> None:
        self.failures[date] = cause
        self._write({})
        self._tell(f"{date} failed: {cause}")

    def record(self, progress: dict[str, Any], message: str) -> None:
        self._run["progress"] = progress
        self._write({})
        self._tell(message)

    def result(self) -> PanelFit:
        fits, failures = (dict(sorted(found.items())) for found in (self.fits, self.failures))
        self._write({})
        return PanelFit(fits, failures, self._shared)  # pyright: ignore[reportArgumentType]

    def _write(self, fits: Mapping[str, Fit]) -> None:
        if self._folder:
            files = {self._folder / name: to_json(fit) for name, fit in fits.items()}
            index = _index(self._shared, self.failures, run=self._run)
            write_together(files | {self._folder / _INDEX: index})

    def _resume(self, folder: Path, kind: type[Model]) -> None:
        earlier, now = _read_index(folder).get("run"), self._run
        saved = [file.stem for file in sorted(folder.glob(_DATED))]
        if earlier and earlier["first"] is None:
            return  # that run finished nothing
        if not earlier:
            raise ValueError(f"{folder} holds a saved panel, not a run to resume; use a new folder")
        if changed := [name for name in now["job"] if now["job"][name] != earlier["job"].get(name)]:
            raise ValueError(
                f"{folder} holds a run with a different {changed[0]}; repeat it as it was, or use "
                "a new folder"
            )
        bound = {*earlier["quotes"], *now["quotes"]} if self._shared else saved
        if changed := sorted(d for d in bound if earlier["quotes"].get(d) != now["quotes"].get(d)):
            raise ValueError(
                f"{folder} holds a run with other quotes for {changed[0]}; give the same ones, or "
                "use a new folder" + f", or delete {changed[0]}.json" * (not self._shared)
            )
        self._run |= {"first": earlier["first"], "progress": earlier["progress"]}
        self.start = read_fit(folder / _START, kind)
        self.fits = {_date(date): read_fit(folder / f"{date}.json", kind) for date in saved}
        self._tell(f"resuming: {len(saved)} of {self._count} dates are in {folder} already")
        self._write({})
        first = self._run["first"]
        is_same = earlier["quotes"].get(first) == now["quotes"].get(first, "")
        if not self._shared and first not in saved and is_same:
            self.finish(self.first_date, self.start)


def _index(shared: bool, failures: Mapping[datetime.date, str], **more: Any) -> bytes:
    named = {str(date): cause for date, cause in sorted(failures.items())}
    return json.dumps({"format": FORMAT, "shared": shared, "failures": named, **more}).encode()


def _read_index(folder: Path) -> dict[str, Any]:
    index = read_record(folder / _INDEX, FORMAT)
    keys = ("job", "quotes", "first", "progress")
    run = index.get("run", dict.fromkeys(keys))
    is_whole = isinstance(index.get("failures"), dict) and "shared" in index
    if not (is_whole and isinstance(run, dict) and run.keys() >= {*keys}):
        raise ValueError(f"{folder / _INDEX} is damaged: it lacks part of a panel's record")
    return index


def _date(text: Any) -> datetime.date:
    return datetime.date.fromisoformat(text)


def _describe(job: Job, shared: bool) -> dict[str, Any]:
    """As it reads back from JSON. The steady state's last digits may vary by machine."""
    options = {f.name: getattr(job.options, f.name) for f in dataclasses.fields(job.options)}
    options["optimiser"] = options["optimiser"] is not None
    start = describe_model(job.model, job.state)
    start["state"] = {name: f"{value:.9g}" for name, value in start["state"].items()}
    return json.loads(json.dumps({"shared": shared, **start, **options}, default=float))


def _digest(day: Day) -> str:
    digest = hashlib.sha256(np.array([*day.known.values()], np.float32).tobytes())
    for rows in (*day.quotes.values(), *([] if day.futures is None else [day.futures])):
        used = rows[rows["reason"] == ""].filter(_QUOTED)
        digest.update(used.to_numpy(np.float32).tobytes())
    return digest.hexdigest()[:16]
