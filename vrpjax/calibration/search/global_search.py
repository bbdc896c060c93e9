"""The global search: several starts, each fitted roughly, and the best of them polished."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from ...core.model import methods_of
from ...numerics.cores import side_by_side, usable_cores
from ...numerics.progress import Progress
from .device.separate import Batch
from .device.steppers import Stepper
from .finalists import FINALISTS, ROUGH_TOLERANCE, are_contenders
from .host import HostObjective, Stage
from .options import SearchOptions
from .outcome import EXACT, Outcome, Status
from .pins import rest_on_bounds
from .problem import USUAL_ERROR, step_size
from .space import is_pinned
from .stacks import stacked_stages
from .starts import starting_points


def search(objective: HostObjective, options: SearchOptions, progress: Progress) -> Outcome:
    problem = objective.problem
    starts = options.starts or methods_of(problem.space.model).search_plan().starts
    if stepper := options.stepper(1, step_size(problem.space, problem.targets)):
        return _on_the_device(objective, options, stepper, starts, progress)
    return _on_the_host(objective, options, starts, progress)


def polish(objective: HostObjective, options: SearchOptions, x: np.ndarray) -> Outcome:
    """On the host. The ridge follows the error down, so as not to bias a fit that can be exact."""
    tolerance = methods_of(objective.problem.space.model).search_plan().tolerance
    error = objective.error(x, rough=False)
    while np.isfinite(error):
        stage = Stage(objective, False, objective.problem.ridge_share * min(error, USUAL_ERROR))
        outcome = options.optimiser.minimise(stage, x, tolerance, max_steps=options.max_steps)
        x, previous, error = outcome.x, error, objective.error(outcome.x, rough=False)
        if error < EXACT or error > min(previous, USUAL_ERROR) / 2:
            return outcome._replace(error=error, ridge=stage.ridge)
    return Outcome(x, np.inf, Status.UNPRICED)


def onto_bounds(objective: HostObjective, found: Outcome, max_steps: float) -> Outcome:
    """With each number that leans on a bound put exactly there."""
    # Any other minimiser might compile again, for these few steps.
    again = partial(polish, objective, SearchOptions(max_steps=max_steps))
    return rest_on_bounds(objective.problem.space, found, objective.gradient, again)


def refitted(objective: HostObjective, x: np.ndarray, max_steps: float) -> Outcome:
    """From the fit to a problem that differs a little. What was pinned there may now move."""
    released = np.where(is_pinned(x), objective.origin, x)
    if not np.isfinite(objective.error(released, rough=False)):
        released = x
    found = polish(objective, SearchOptions(max_steps=max_steps), released)
    return onto_bounds(objective, found, max_steps)


def _on_the_host(
    objective: HostObjective, options: SearchOptions, starts: int, progress: Progress
) -> Outcome:
    def rough(x: np.ndarray) -> Outcome:
        stage = Stage(objective, True, objective.problem.ridge_share * USUAL_ERROR)
        return options.optimiser.minimise(stage, x, ROUGH_TOLERANCE, max_steps=options.max_steps)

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

    rough_errors = partial(side_by_side, partial(objective.error, rough=True))
    points = starting_points(objective, rough_errors, starts, options.seed)
    with ThreadPoolExecutor(usable_cores()) as pool:
        try:
            outcomes = run(rough, points, "start", "searching")
            contends = are_contenders(np.array([outcome.error for outcome in outcomes]))
            finalists = [outcomes[place].x for place in np.flatnonzero(contends)[:FINALISTS]]
            return run(partial(polish, objective, options), finalists, "polish", "polishing")[0]
        except BaseException:
            objective.cancelled.set()
            raise


def _on_the_device(
    objective: HostObjective,
    options: SearchOptions,
    stepper: Stepper,
    starts: int,
    progress: Progress,
) -> Outcome:
    problem = objective.problem
    ((_, stages),) = stacked_stages([problem])
    batch = Batch.of(stages, problem, options.max_steps)

    def filled(points: Sequence[np.ndarray]) -> np.ndarray:
        """To the one shape that is compiled."""
        return np.resize(points, (1, starts, problem.space.size))

    def rough_errors(points: list[np.ndarray]) -> list[float]:
        pieces = (points[place : place + starts] for place in range(0, len(points), starts))
        errors = [batch.rough_errors(stepper, filled(piece))[0] for piece in pieces]
        return np.concatenate(errors)[: len(points)].tolist()

    points = starting_points(objective, rough_errors, starts, options.seed)
    progress.stage("searching on the device")
    (best,) = batch.fit(stepper, filled(points), np.arange(starts)[None] < len(points))
    progress.note(f"{len(points)} start(s) on the device: error {100 * best.error:.3f} points")
    return best
