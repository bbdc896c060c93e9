"""Levenberg-Marquardt on the host, for parameters that dates share, a step at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..results.uncertainty import Linearisation
from ..search.finalists import ROUGH_TOLERANCE
from ..search.outcome import EXACT
from ..search.problem import USUAL_ERROR
from ..search.schur import damped_step
from ..search.space import displacement

RIDGE = 1e-3
UNPRICED = "some quotes cannot be priced at the best shared parameters found"


class SharedSearch(NamedTuple):
    """Plain numbers, so that a checkpoint can hold it."""

    points: list[list[float]]
    """A row for each date, with its own coordinates first."""
    rough: bool = True
    damping: float = 1e-4
    steps: int = 0
    failure: str | None = None
    """None while it goes on, and empty once it has converged."""

    def advance(
        self,
        linears: list[Linearisation],
        linearised: Callable[[np.ndarray, bool], list[Linearisation]],
        origin: np.ndarray,
        own: int,
        tolerance: float,
    ) -> tuple["SharedSearch", list[Linearisation]]:
        points = np.array(self.points)
        triangles = np.array([linear.triangle for linear in linears])
        errors = float(np.sum(triangles[:, :, -1] ** 2))
        if errors < len(points) * EXACT**2 and not self.rough:
            return self._replace(failure=""), linears
        ridge = RIDGE**2 * min(errors / len(points), USUAL_ERROR**2)
        step = damped_step(
            triangles, ridge * displacement(points, origin), ridge + self.damping, own
        )
        before, after = (
            ridge * np.sum(displacement(x, origin) ** 2) for x in (points, points + step)
        )
        expected = np.einsum("dij,dj->di", triangles[:, :, :-1], step) + triangles[:, :, -1]
        promised = errors + before - np.sum(expected**2) - after
        trial = linearised(points + step, self.rough)
        gained = errors + before - sum(linear.loss for linear in trial) - after
        search = self._replace(steps=self.steps + 1)
        ratio = gained / promised if gained > 0 and promised > 0 else 0.0
        search = search._replace(damping=self.damping * max(1 + 3 * (1 - 2 * ratio) ** 3, 0.1))
        if ratio:
            search, linears = search._replace(points=(points + step).tolist()), trial
        small = (ROUGH_TOLERANCE if self.rough else tolerance) * errors + len(points) * EXACT**2
        # A short step gains little wherever it is, so it says nothing until the damping is weak.
        is_settled = promised < small and (self.damping < errors / len(points) or not ratio)
        if not is_settled:
            return search, linears
        if not self.rough:
            return search._replace(failure=""), linears
        fine = linearised(np.array(search.points), False)
        if not all(np.isfinite(linear.loss) for linear in fine):
            raise ValueError(UNPRICED)
        return search._replace(rough=False), fine
