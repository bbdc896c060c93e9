"""Where a search begins: the user's start and the model's own, then some random ones."""

from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from .host import HostObjective

_MOST_DRAWS = 50  # for each start
_SCATTER = 0.8  # of the starts, in search coordinates

Errors = Callable[[list[np.ndarray]], Sequence[float]]


def starting_points(
    objective: HostObjective, rough_errors: Errors, starts: int, seed: int
) -> list[np.ndarray]:
    """The random ones are the better half of those drawn around the user's."""
    origin, rng = objective.origin, np.random.default_rng(seed)
    draws = (origin + rng.normal(0, _SCATTER, len(origin)) for _ in range(_MOST_DRAWS * starts))
    chosen = [origin]
    if all(target.is_dated for target in objective.problem.targets):
        chosen += objective.problem.space.quote_starts() if starts > 1 else []
    else:
        chosen += objective.problem.space.moment_starts()

    def solvable(points: list[np.ndarray]) -> list[tuple[float, np.ndarray]]:
        pairs = zip(rough_errors(points), points, strict=True)
        return [pair for pair in pairs if np.isfinite(pair[0])]

    wanted, scored = 2 * max(starts - len(chosen), 0), []
    while more := [*islice(draws, wanted - len(scored))]:
        scored += solvable(more)
    points = [x for _, x in [*solvable(chosen), *sorted(scored, key=lambda pair: pair[0])]]
    if not points:
        raise ValueError(why_unpriced(objective))
    return points[:starts]


def why_unpriced(objective: HostObjective) -> str:
    details = objective.details(objective.origin)
    for target, own in zip(objective.problem.targets, details, strict=True):
        if cause := target.why_unpriced(own):
            return cause
    bounds = "; or widen the bounds" if objective.problem.space.bounds else ""
    return (
        "no start could price every quote: the model's prices are infinite there, or beyond "
        "the bounds set by the market's forwards. Start nearer the market, or try more starts"
        f"{bounds}"
    )
