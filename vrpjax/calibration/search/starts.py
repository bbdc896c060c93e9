"""The global search: several starts, each fitted roughly, and the best of them polished."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice

import numpy as np

from ...numerics.cores import side_by_side, usable_cores
from ...numerics.progress import Progress
from ...statistics.moments import undefined
from .minimisers import EXACT, Outcome, Squares
from .objective import Objective, Stage

Minimise = Callable[[Squares, np.ndarray, float], Outcome]
"""From a start, until a step gains less than the given share of the loss."""

# Moving one coordinate by 1 costs as much as this share of the error, in quadrature. Index options
# leave less undetermined.
_PULL, _PULL_WITH_AN_INDEX = 1e-2, 1e-3
ROUGH_TOLERANCE = 1e-2
_FINALISTS = 2
_MOST_DRAWS = 50  # for each start
_SCATTER = 0.8  # of the starts, in search coordinates
USUAL_ERROR = 0.03


def search(
    objective: Objective, minimise: Minimise, starts: int, seed: int, progress: Progress
) -> Outcome:
    model, markets = objective.problem.space.model, objective.problem.markets
    has_index = any(market.is_index for market in markets)
    pull = _PULL_WITH_AN_INDEX if has_index and model._calendar is None else _PULL

    def rough(x: np.ndarray) -> Outcome:
        return minimise(Stage(objective, rough=True, pull=pull * USUAL_ERROR), x, ROUGH_TOLERANCE)

    def polish(x: np.ndarray) -> Outcome:
        # The pull follows the error down, so that it cannot bias a fit that could be exact.
        error = _error(objective, x, rough=False)
        while np.isfinite(error):
            stage = Stage(objective, rough=False, pull=pull * min(error, USUAL_ERROR))
            outcome = minimise(stage, x, model._tolerance)
            x, previous, error = outcome.x, error, _error(objective, outcome.x, rough=False)
            if error < EXACT or error > min(previous, USUAL_ERROR) / 2:
                return outcome._replace(error=error)
        return Outcome(x, np.inf, "some quotes cannot be priced at the best point found")

    def run(
        task: Callable[[np.ndarray], Outcome], points: Sequence[np.ndarray], title: str, stage: str
    ) -> list[Outcome]:
        outcomes = []
        progress.stage(stage, 0, len(points))
        for number, outcome in enumerate(pool.map(task, points), start=1):
            progress.note(
                f"{title} {number} of {len(points)}: error {100 * outcome.error:.3f} points"
            )
            progress.stage(stage, number, len(points))
            outcomes.append(outcome)
        return sorted(outcomes, key=lambda outcome: outcome.error)

    points = _starting_points(objective, starts, seed)
    with ThreadPoolExecutor(usable_cores()) as pool:
        try:
            finalists = _contenders(run(rough, points, "start", "searching"))[:_FINALISTS]
            return run(polish, [outcome.x for outcome in finalists], "polish", "polishing")[0]
        except BaseException:
            objective.cancelled.set()
            raise


def _error(objective: Objective, x: np.ndarray, rough: bool) -> float:
    error = float(np.linalg.norm(objective.residuals(x, rough)))
    return error if np.isfinite(error) else np.inf


def _starting_points(objective: Objective, starts: int, seed: int) -> list[np.ndarray]:
    """The user's start and its rivals, then the better half of some random ones around it."""
    origin, rng = objective.origin, np.random.default_rng(seed)
    draws = (origin + rng.normal(0, _SCATTER, len(origin)) for _ in range(_MOST_DRAWS * starts))
    chosen = [origin, *(objective.problem.space.rivals() if objective.problem.moments else [])]

    def solvable(points: list[np.ndarray]) -> list[tuple[float, np.ndarray]]:
        errors = side_by_side(partial(_error, objective, rough=True), points)
        return [pair for pair in zip(errors, points, strict=True) if np.isfinite(pair[0])]

    wanted, scored = 2 * max(starts - len(chosen), 0), []
    while more := [*islice(draws, wanted - len(scored))]:
        scored += solvable(more)
    points = [x for _, x in [*solvable(chosen), *sorted(scored, key=lambda pair: pair[0])]]
    if not points and objective.problem.moments is not None:
        values = np.asarray(objective.moments(origin).values)
        for statistic, value in zip(objective.problem.moments.statistics, values, strict=True):
            if not np.isfinite(value):
                raise ValueError(f"at the start, {undefined(statistic)}")
    if not points:
        raise ValueError(
            "no start could price every quote: the model's prices are infinite there, or beyond "
            "the bounds set by the market's forwards. Start nearer the market, or try more starts"
        )
    return points[:starts]


def _contenders(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """From a sorted list, those near the best that are not at the minimum of the one before."""
    outcomes = [outcome for outcome in outcomes if outcome.error <= 1.2 * outcomes[0].error]
    errors = [0.0, *(outcome.error for outcome in outcomes)]
    return [o for o, before in zip(outcomes, errors, strict=False) if o.error >= 1.003 * before]
