"""The global search: several starts, each fitted roughly, and the best of them polished."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np

from .objective import Objective, Stage
from .optimisers import EXACT, Outcome, Squares

Minimise = Callable[[Squares, np.ndarray, float], Outcome]
"""From a start, until a step gains less than the given share of the loss."""

# Cushions are in index points: see `Surface.errors`.
_ROUGH_CUSHION, _ROUGH_TOLERANCE = 0.1, 1e-2
_FINE_CUSHION, _FINE_TOLERANCE = 1e-4, 1e-5
_FINALISTS = 2
_MOST_DRAWS = 50  # for each start
_SCATTER = 0.8  # of the starts, in search coordinates
_PULL = 0.01  # moving one coordinate by 1 costs as much as this share of the error, in quadrature
_USUAL_ERROR = 0.03


def search(
    objective: Objective, minimise: Minimise, starts: int, seed: int, tell: Callable[[str], None]
) -> Outcome:
    def rough(x: np.ndarray) -> Outcome:
        return minimise(Stage(objective, _ROUGH_CUSHION, _PULL * _USUAL_ERROR), x, _ROUGH_TOLERANCE)

    def polish(x: np.ndarray) -> Outcome:
        # The pull follows the error down, so that it cannot bias a fit that could be exact.
        error = _error(objective, x, _FINE_CUSHION)
        while np.isfinite(error):
            stage = Stage(objective, _FINE_CUSHION, _PULL * min(error, _USUAL_ERROR))
            outcome = minimise(stage, x, _FINE_TOLERANCE)
            x, previous, error = outcome.x, error, _error(objective, outcome.x, _FINE_CUSHION)
            if error < EXACT or error > min(previous, _USUAL_ERROR) / 2:
                return outcome._replace(error=error)
        return Outcome(x, np.inf, "some quotes cannot be priced at the best point found")

    def run(
        task: Callable[[np.ndarray], Outcome], points: Sequence[np.ndarray], title: str
    ) -> list[Outcome]:
        outcomes = []
        for number, outcome in enumerate(pool.map(task, points), start=1):
            tell(f"{title} {number} of {len(points)}: error {100 * outcome.error:.3f} points")
            outcomes.append(outcome)
        return sorted(outcomes, key=lambda outcome: outcome.error)

    points = _starting_points(objective, starts, seed)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        try:
            finalists = _distinct(run(rough, points, "start"))[:_FINALISTS]
            return run(polish, [outcome.x for outcome in finalists], "polish")[0]
        finally:
            objective.cancelled.set()


def _error(objective: Objective, x: np.ndarray, cushion: float) -> float:
    error = float(np.linalg.norm(objective.residuals(x, cushion)))
    return error if np.isfinite(error) else np.inf


def _starting_points(objective: Objective, starts: int, seed: int) -> list[np.ndarray]:
    """The user's start, then the better half of some solvable random ones around it."""
    origin, rng = objective.origin, np.random.default_rng(seed)
    draws = (origin + rng.normal(0, _SCATTER, len(origin)) for _ in range(_MOST_DRAWS * starts))
    scored = ((_error(objective, x, _ROUGH_CUSHION), x) for x in draws)
    solvable = islice((pair for pair in scored if np.isfinite(pair[0])), 2 * (starts - 1))
    points = [x for _, x in sorted(solvable, key=lambda pair: pair[0])]
    if np.isfinite(_error(objective, origin, _ROUGH_CUSHION)):
        points.insert(0, origin)
    if not points:
        raise ValueError(
            "no start could price every quote: the model's prices are infinite there, or beyond "
            "the bounds set by the market's forwards. Start nearer the market, or try more starts"
        )
    return points[:starts]


def _distinct(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Without those, in a sorted list, that have found the same minimum as the one before."""
    errors = [0.0, *(outcome.error for outcome in outcomes)]
    return [o for o, before in zip(outcomes, errors, strict=False) if o.error >= 1.003 * before]
