"""The best fit as one number is held at each value of a grid.

Every point keeps the fit's weights, so that their losses compare, and begins from each neighbour.
The held number keeps an idle coordinate, so that the fit's compiled code serves them all.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count, takewhile
from threading import Event
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from ..core.model import Model
from ..core.state import State
from ..numerics.blas import one_blas_thread
from ..numerics.checks import Numbers, as_floats, require_known, warn
from ..numerics.cores import side_by_side
from ..numerics.progress import SILENT, Progress
from .fitting import Day, Job
from .results.posing import searched_space
from .results.record import FitRecord
from .results.setup import Search
from .search.global_search import onto_bounds, refitted, search
from .search.host import HostObjective
from .search.options import SearchOptions
from .search.outcome import EXACT, Outcome, Status
from .search.problem import Problem
from .search.space import SearchSpace
from .targets.base import AnyTarget
from .targets.moment_tables import moment_misses
from .targets.moment_weights import STANDARD_ERROR
from .targets.tables import rms

_MOST_POINTS = 1000
_HALVINGS = 3  # of a step whose end has no price from its neighbour's fit
_BETTER = 0.9995  # times an error, which the search's own tolerance would not give
_MATERIAL_GAIN = 0.02  # as a share of the loss
_NEARLY_WHITE = 0.25  # weights from the model are those of the round before the last
_NO_SOLUTION = "the model has no solution, or no price for some target, near the neighbouring fit"


class _Point(NamedTuple):
    value: float
    objective: HostObjective
    found: Outcome


class _Profile(NamedTuple):
    fit: FitRecord
    name: str
    space: SearchSpace
    targets: Sequence[AnyTarget]
    origin: np.ndarray
    """Of the ridge penalty, as in the fit."""
    options: SearchOptions

    def objective(self, value: float) -> HostObjective:
        model, state, held = self.space.model, self.space.state.as_dict(), np.array(value)
        if self.name in state:
            state[self.name] = jax.device_put(held)
        else:
            model = model._with(**{self.name: jax.device_put(held)})
        space = replace(self.space, model=model, state=State(state))
        return HostObjective(Problem.of(space, self.targets), self.origin)

    def step(self, start: float, x: np.ndarray, value: float, halvings: int = _HALVINGS) -> _Point:
        """From the fit x, at which the number was `start`."""
        objective = self.objective(value)
        if halvings and not np.isfinite(objective.error(x, rough=False)):
            middle = self.step(start, x, (start + value) / 2, halvings - 1)
            if np.isfinite(middle.found.error):
                return self.step(middle.value, middle.found.x, value, halvings - 1)
        return _Point(value, objective, refitted(objective, x, self.options.max_steps))

    def best(self, start: float, x: np.ndarray, value: float) -> _Point:
        near = self.step(start, x, value)
        if self.options.starts == 1 and np.isfinite(near.found.error):
            return near
        try:
            found = search(near.objective, self.options, SILENT)
        except ValueError:  # no start has a price
            return near
        found = onto_bounds(near.objective, found, self.options.max_steps)
        return near._replace(found=found) if found.error < near.found.error else near

    def row(self, point: _Point) -> dict[str, object]:
        _, objective, (x, error, status, _) = point
        if not np.isfinite(error):
            return {"loss": np.nan, "converged": False, "failure": _NO_SOLUTION}
        fit = self.fit
        held = Job(
            fit.model, fit.state, self.options, fit._quote_options, Day(self.targets)
        ).record(objective.point(x), objective.solved(x), objective.details(x), Search(), "")
        weighted = held.moments[held.moments["weight"] > 0]
        numbers = held.model._parameters | held.state.as_dict()
        return {
            "loss": error**2,
            "rms_error": held.rms_error,
            "moment_error": rms(moment_misses(weighted)),
            **{n: float(numbers[n]) for n in self.space.names if n in numbers and n != self.name},
            **dict(zip(fit.moments["name"], held.moments["fitted"], strict=True)),
            "converged": status is Status.CONVERGED,
            "failure": status.message(self.options.max_steps),
        }


@one_blas_thread()
def profile(
    fit: FitRecord, name: str, values: Numbers, options: SearchOptions, progress: Progress
) -> pd.DataFrame:
    grid, (problem, searched) = checked_grid(fit.model, name, values), _posed(fit, name, options)
    own = float((fit.model._parameters | fit.state.as_dict())[name])
    rows: dict[float, dict[str, object]] = {}
    finished, stopped = count(1), Event()

    def walk(outward: np.ndarray) -> None:
        points, last = [], (own, searched.x)
        for value in takewhile(lambda _: not stopped.is_set(), outward.tolist()):
            points.append(point := problem.best(*last, value))
            last = (value, point.found.x) if np.isfinite(point.found.error) else last
            progress.stage(f"profiling {name}", next(finished), len(grid))
        # A better valley that was met on the way out may reach back.
        for point in takewhile(lambda _: not stopped.is_set(), reversed(points)):
            if last[0] != point.value:
                again = problem.step(*last, point.value)
                point = again if again.found.error < _BETTER * point.found.error else point
            last = (point.value, point.found.x) if np.isfinite(point.found.error) else last
            rows[point.value] = problem.row(point)
            progress.note(f"{name} = {point.value:g}: error {100 * point.found.error:.3f} points")

    progress.stage(f"profiling {name}", 0, len(grid))
    try:
        side_by_side(walk, (grid[grid >= own], grid[grid < own][::-1]))
    finally:
        stopped.set()  # after Ctrl-C, the other thread need not finish its walk
    table = pd.DataFrame([rows[value] for value in grid.tolist()], pd.Index(grid, name=name))
    for column in ("converged", "failure"):
        table[column] = table.pop(column)
    _warn_of_failures(table, searched, problem.space)
    if _is_efficient(fit):
        least = np.nanmin([*table["loss"], searched.error**2])
        table.insert(1, "chi_squared", (table["loss"] - least) / STANDARD_ERROR**2)
    return table.drop(columns=[x for x in table.columns[1:] if table[x].isna().all()])


def describe_profile(fit: FitRecord, table: pd.DataFrame) -> str:
    """Without the moments, which are too many for a terminal."""
    shown = table.drop(columns=[*fit.moments["name"], "failure"], errors="ignore").reset_index()
    text = shown.to_string(index=False, float_format="{:.4g}".format, na_rep="-")
    return f"The best fit with {table.index.name} held at each value\n{text}"


def checked_grid(model: Model, name: str, values: Numbers) -> np.ndarray:
    """Rising and distinct."""
    declared = model._scalars() | dict(model._states)
    require_known([name], declared, f"{type(model).__name__} has no parameter or state")
    grid = np.unique(np.asarray(as_floats(values, f"the values of {name}")))
    if not 0 < len(grid) <= _MOST_POINTS:
        raise ValueError(f"a profile takes from 1 to {_MOST_POINTS:,} values, not {len(grid):,}")
    declared[name].domain.require(grid, name)
    return grid


def _posed(fit: FitRecord, name: str, options: SearchOptions) -> tuple[_Profile, Search]:
    again = "calibrate again, starting from its model and state"
    if fit._setup is None:
        raise ValueError(f"this fit does not record how it was searched, being older; {again}")
    if not (searched := fit._setup.search).names or searched.is_shared:
        raise ValueError(f"a score, or a date of a shared panel, has no profile; {again}")
    if name in fit.model._states and not fit._has_quotes:
        raise ValueError(f"moments are averages over states, so they have no profile in {name}")
    space = searched_space(fit, searched)
    origin = np.asarray(space.origin())
    space = replace(space, idle=(name,))
    return _Profile(fit, name, space, fit._targets(), origin, options), searched


def _is_efficient(fit: FitRecord) -> bool:
    """Whether the rise in the loss is chi-squared, as for weights that invert the covariance."""
    if (found := fit.inference) is None or fit._has_quotes or not found._has_errors:
        return False
    is_fitted = found.misses["weight"].to_numpy() > 0
    has_error = found.misses["standard_error"].to_numpy() > 0
    covariance = found.covariance.to_numpy()[np.ix_(is_fitted[has_error], is_fitted[has_error])]
    root = (
        found._weighting.applied(np.eye(len(is_fitted))[:, is_fitted])[is_fitted] / STANDARD_ERROR
    )
    return bool(abs(np.linalg.eigvalsh(root @ covariance @ root.T) - 1).max() < _NEARLY_WHITE)


def _warn_of_failures(table: pd.DataFrame, searched: Search, space: SearchSpace) -> None:
    name, failed = str(table.index.name), table[~table["converged"]]
    if len(failed):
        warn(
            f"{len(failed)} of the profile's {len(table)} fits failed. At {name} = "
            f"{failed.index[0]:g}, {failed['failure'].iloc[0]}",
            RuntimeWarning,
        )
    low, high = searched.bounds.get(name, (-np.inf, np.inf))
    allowed = table["loss"][(table.index >= low) & (table.index <= high)].dropna()
    gains = allowed[allowed < (1 - _MATERIAL_GAIN) * searched.error**2 - EXACT**2]
    if name in space.names and len(gains):
        warn(
            f"the fit is not the best: the loss is lower at {name} = {gains.idxmin():g}. Calibrate "
            "again from that row of the profile, or with more starts"
        )
