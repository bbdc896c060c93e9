"""A fit's errors on targets that it has not seen."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from typing import Any

import numpy as np

from ..core.model import Model, methods_of
from ..numerics.checks import require_keywords
from .fitting import Day, Job
from .kinds import KINDS, flattened, gather, kind_of
from .results.record import FitRecord
from .results.setup import Search
from .search.host import HostObjective
from .search.options import SearchOptions
from .search.outcome import Status
from .search.problem import Problem
from .search.space import SearchSpace
from .targets.base import only_date
from .targets.options import QuoteOptions


def score_on(
    fit: FitRecord, given: Sequence[object], refit_state: bool, choices: Mapping[str, Any]
) -> FitRecord:
    require_keywords(choices, [field.name for field in fields(QuoteOptions)], "score")
    usual: dict[str, Any] = {"max_days": methods_of(fit.model).search_plan().max_days}
    options = QuoteOptions(**(fit._setup.choices if fit._setup else usual) | dict(choices))
    if not (items := flattened(given)):
        raise ValueError("there is nothing to score: give a chain, or another target")
    if others := [item for item in items if not any(kind.accepts(item) for kind in KINDS)]:
        raise TypeError(f"score needs one day's targets, not a {type(others[0]).__name__}")
    date = only_date({date for item in items for date in kind_of(item).dates_of(item)})
    model = seen_from(fit, date)
    day = Day(gather(items, model, options, "relative"))
    return (
        with_state_refitted(fit, model, day, options)
        if refit_state
        else frozen(fit, model, day, options)
    )


def seen_from(fit: FitRecord, date: datetime.date | None) -> Model:
    """A model with no calendar serves on any date, even an earlier one."""
    return fit.model_on(date) if fit.model._has_curves and date and fit._date else fit.model


def frozen(fit: FitRecord, model: Model, day: Day, options: QuoteOptions) -> FitRecord:
    """With the fit's state. `model` is its model, as seen from that day."""
    job = Job(model, fit.state, SearchOptions(), options, day)
    # Derivatives come with every price. Those in the state are few, and serve a refit too.
    space = SearchSpace(model, fit.state, (*model._states,) or (*model._parameters,)[:1])
    job.require_enough(space, unknowns=1)
    objective = HostObjective(Problem.of(space, day.targets))
    solved = job.require_sound(space)
    residuals, details = objective.at_solution(solved)
    failure = "" if np.isfinite(residuals).all() else Status.UNPRICED.value
    return job.record((model, fit.state), solved, details, Search(), failure)


def with_state_refitted(fit: FitRecord, model: Model, day: Day, options: QuoteOptions) -> FitRecord:
    if not day.has_quotes or not model._states.keys() - day.known.keys():
        raise ValueError(
            "there is no state to refit: that needs a model that has one, and a day's quotes"
        )
    bounds = fit._setup.search.bounds if fit._setup else {}
    search = SearchOptions(
        hold=[*model._parameters, *model._curves()],
        free=model._states_that_move_later(),
        bounds={name: ends for name, ends in bounds.items() if name in model._states},
        starts=1,
        on_device=False,
    )
    job = Job(model, fit.state, search, options, day)
    # A variable fitted at next to nothing would stay there, so the usual start is tried too.
    others = []
    with suppress(ValueError):
        others = [job._replace(state=model._starting_state()).run()]
    try:
        found = job.run()
    except ValueError:
        if not others:
            raise
        return others[0]
    return min([found, *others], key=_rank)


def _rank(fit: FitRecord) -> tuple[bool, float]:
    return not fit.converged, fit._setup.search.error if fit._setup else np.inf
