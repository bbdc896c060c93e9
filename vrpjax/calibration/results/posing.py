"""The space in which a fit was searched, made again from what the fit keeps."""

from dataclasses import replace

import numpy as np

from ...core.model import Model
from ...core.slopes import unflatten
from ..search.host import HostObjective
from ..search.outcome import EXACT
from ..search.problem import Problem
from ..search.space import SearchSpace
from .record import FitRecord
from .setup import Search


def searched_space(fit: FitRecord, search: Search) -> SearchSpace:
    """A file does not say whether its model had priors of its own yet, but its error shows it."""
    start = unflatten(search.names, fit.model, fit.state, search.start)
    space = SearchSpace(*start, search.names, (*search.bounds.items(),))
    if type(fit.model)._departures is Model._departures:
        return space

    def is_the_one(candidate: SearchSpace) -> bool:
        return has_same_error(HostObjective(Problem.of(candidate, fit._targets())), search)

    return next(filter(is_the_one, (space, replace(space, has_own_priors=False))), space)


def has_same_error(objective: HostObjective, search: Search) -> bool:
    return bool(np.isclose(objective.error(search.x, False), search.error, rtol=1e-6, atol=EXACT))
