"""The global search: several starts, each fitted roughly, and the best of them polished."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice

import numpy as np

from ...core.model import methods_of
from ...numerics.cores import side_by_side, usable_cores
from ...numerics.progress import Progress
from .minimisers import EXACT, Outcome, Status
from .objective import Objective, Problem, Stage
from .options import SearchOptions

# The ridge penalty: moving one coordinate by 1 costs this share of the error, in quadrature.
_RIDGE, _WEAK_RIDGE = 1e-2, 1e-3
ROUGH_TOLERANCE = 1e-2
_FINALISTS = 2
_MOST_DRAWS = 50  # for each start
_SCATTER = 0.8  # of the starts, in search coordinates
USUAL_ERROR = 0.03


def search(objective: Objective, options: SearchOptions, progress: Progress) -> Outcome:
    plan = methods_of(objective.problem.space.model).search_plan()
    minimise = partial(options.optimiser.minimise, max_steps=options.max_steps)
    ridge = _ridge(objective.problem)

    def rough(x: np.ndarray) -> Outcome:
        return minimise(Stage(objective, rough=True, ridge=ridge * USUAL_ERROR), x, ROUGH_TOLERANCE)

    def polish(x: np.ndarray) -> Outcome:
        # The penalty follows the error down, so that it cannot bias a fit that could be exact.
        error = _error(objective, x, rough=False)
        while np.isfinite(error):
            stage = Stage(objective, rough=False, ridge=ridge * min(error, USUAL_ERROR))
            outcome = minimise(stage, x, plan.tolerance)
            x, previous, error = outcome.x, error, _error(objective, outcome.x, rough=False)
            if error < EXACT or error > min(previous, USUAL_ERROR) / 2:
                return outcome._replace(error=error)
        return Outcome(x, np.inf, Status.UNPRICED)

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

    points = _starting_points(objective, options.starts or plan.starts, options.seed)
    with ThreadPoolExecutor(usable_cores()) as pool:
        try:
            finalists = _contenders(run(rough, points, "start", "searching"))[:_FINALISTS]
            return run(polish, [outcome.x for outcome in finalists], "polish", "polishing")[0]
        except BaseException:
            objective.cancelled.set()
            raise


def _ridge(problem: Problem) -> float:
    model = problem.space.model
    has_curves = any(np.size(getattr(model, name)) for name in model._curves())
    leaves_little_free = any(stages.leaves_little_free for stages in problem.stages)
    return _WEAK_RIDGE if leaves_little_free and not has_curves else _RIDGE


def _error(objective: Objective, x: np.ndarray, rough: bool) -> float:
    error = float(np.linalg.norm(objective.residuals(x, rough)))
    return error if np.isfinite(error) else np.inf


def _starting_points(objective: Objective, starts: int, seed: int) -> list[np.ndarray]:
    """The user's start and the model's own, then the better half of some random ones around it."""
    origin, rng = objective.origin, np.random.default_rng(seed)
    draws = (origin + rng.normal(0, _SCATTER, len(origin)) for _ in range(_MOST_DRAWS * starts))
    chosen, targets = [origin], objective.problem.targets
    if not all(target.is_dated for target in targets):
        chosen += objective.problem.space.moment_starts()

    def solvable(points: list[np.ndarray]) -> list[tuple[float, np.ndarray]]:
        errors = side_by_side(partial(_error, objective, rough=True), points)
        return [pair for pair in zip(errors, points, strict=True) if np.isfinite(pair[0])]

    wanted, scored = 2 * max(starts - len(chosen), 0), []
    while more := [*islice(draws, wanted - len(scored))]:
        scored += solvable(more)
    points = [x for _, x in [*solvable(chosen), *sorted(scored, key=lambda pair: pair[0])]]
    if not points:
        for target, details in zip(targets, objective.details(origin), strict=True):
            if cause := target.why_unpriced(details):
                raise ValueError(cause)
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
