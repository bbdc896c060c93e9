"""Bringing sampling errors that come from the model, and any weights made of them, to the fit."""

import numpy as np

from ..numerics.checks import warn
from ..numerics.progress import Progress
from .search.global_search import refitted
from .search.host import HostObjective
from .search.outcome import Outcome
from .search.problem import Problem
from .targets.moments import StationaryMoments

_MOST_ROUNDS = 3
_SETTLED = 0.05  # the largest relative change in a standard error


def place_of_moments(problem: Problem) -> int | None:
    kinds = [isinstance(target, StationaryMoments) for target in problem.targets]
    return kinds.index(True) if any(kinds) else None


def with_errors_at_the_fit(
    objective: HostObjective,
    best: Outcome,
    max_steps: float,
    progress: Progress,
) -> tuple[HostObjective, Outcome]:
    """Iterated GMM. However it ends, the errors are those at the last fit, beside its weights."""
    if (place := place_of_moments(objective.problem)) is None:
        return objective, best
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        target = objective.problem.targets[place]
        assert isinstance(target, StationaryMoments)
        if not (target.stated.sample_months.any() and np.isfinite(best.error)):
            break
        progress.stage("simulating the sampling errors")
        progress.note("simulating samples as long as the data, for their errors")
        try:
            later = target.with_errors_under(objective.solved(best.x).value[0])
            if not rounds_left or _has_settled(target, later):
                return objective.with_target(place, later), best
            objective = objective.with_target(place, later.reweighted())
        except ValueError as error:  # the estimates still stand
            warn(f"the fit has no standard errors from the moments: {error}", RuntimeWarning)
            return objective.with_target(place, target.without_simulated_errors()), best
        best = refitted(objective, best.x, max_steps)
    return objective, best


def _has_settled(earlier: StationaryMoments, later: StationaryMoments) -> bool:
    if not earlier.is_weighted_by_the_model:
        return True
    old, new = earlier.weighting, later.reweighted().weighting
    is_alike = (old.mixing is None) == (new.mixing is None)
    return is_alike and np.allclose(new.factors, old.factors, rtol=_SETTLED, atol=0)
