"""How a fit moves with its quotes, by the implicit function theorem.

At a minimum J'r + ridge^2 (x - origin) = 0, for any quotes q. So dx/dq = -H^-1 d(J'r)/dq, where
H is the whole Hessian: J'J, the ridge, and each residual times its own curvature. Gauss-Newton
leaves that last term out, which is right only for a model that fits exactly.
"""

from collections.abc import Callable

import numpy as np
from jax import Array

from ..core.model import Model
from ..core.slopes import own_numbers
from ..core.state import State
from ..numerics.blas import one_blas_thread
from ..numerics.checks import warn
from ..numerics.cores import side_by_side
from .results.posing import has_same_error, searched_space
from .results.record import FitRecord
from .results.setup import Search
from .results.uncertainty import slopes_of
from .search.host import HostObjective, Stage, numbers_at
from .search.minimisers import LevenbergMarquardt
from .search.outcome import EXACT
from .search.problem import USUAL_ERROR, Problem
from .search.space import displacement, is_pinned

_TOLERANCE, _MOST_STEPS = 1e-10, 1000
_MATERIAL_MOVE = 1e-3  # in the vol of every quote
_NUDGE = 1e-4  # in search coordinates


@one_blas_thread()
def quote_sensitivities(fit: FitRecord, function: Callable[[Model, State], Array]) -> np.ndarray:
    objective, search = _posed_again(fit)
    # A search stops once the loss is settled, which leaves its flat directions far from settled.
    stage = Stage(objective, False, search.ridge)
    x = LevenbergMarquardt().minimise(stage, search.x, _TOLERANCE, _MOST_STEPS).x
    in_numbers = slopes_of(*objective.point(x), function=function, names=search.names)
    in_x = np.asarray(in_numbers) @ objective.slopes_of_numbers(x)

    residuals, slopes = objective.residuals(x, False), objective.jacobian(x, False)
    adjoints = _inverse_hessian(stage, x) @ in_x.reshape(-1, len(x)).T
    of_residuals = slopes @ adjoints
    of_slopes = residuals[:, None] * of_residuals
    if EXACT < search.error < USUAL_ERROR:  # the ridge is then in proportion to the error
        pull = (search.ridge / search.error) ** 2 * displacement(x, objective.origin)
        of_residuals += 2 * np.outer(residuals, pull @ adjoints)

    by_target = [
        target.in_mid_vols(residuals[own], of_residuals[own], of_slopes[own])
        for target, own in zip(
            objective.problem.targets, objective.problem.rows(False), strict=True
        )
    ]
    result = 0.0 - np.vstack(by_target)
    drift = abs(in_x.reshape(-1, len(x)) @ (x - search.x))
    if (drift > _MATERIAL_MOVE * abs(result).sum(axis=0) + EXACT).any():
        warn(
            "the search stopped short of the exact minimum, where the function differs by about "
            f"{drift.max():.2g}. The sensitivities are those there, and a refit may not show them: "
            "the quotes hardly determine this function"
        )
    return result.reshape(len(fit.quotes), *in_x.shape[:-1])


def _posed_again(fit: FitRecord) -> tuple[HostObjective, Search]:
    again = "calibrate again, starting from its model and state"
    if not fit.quotes["used"].any():
        raise ValueError("this fit is to no option quotes, so it has no sensitivities to them")
    if fit._setup is None:
        raise ValueError(f"this fit does not record how it was searched, being older; {again}")
    if not (search := fit._setup.search).names:
        raise ValueError("nothing was fitted to these quotes, so nothing moves with them")
    if search.is_shared:
        raise ValueError(
            "this date's parameters depend on every date of its panel; for sensitivities with "
            "them held, take fit.score(chain, refit_state=True).quote_sensitivities(function)"
        )
    if not fit.converged:
        raise ValueError(f"only a minimum has sensitivities, and {fit.failure}")
    space = searched_space(fit, search)
    objective = HostObjective(Problem.of(space, fit._targets()))
    numbers = own_numbers(fit.model, fit.state, search.names)
    if not (
        np.allclose(numbers_at(space, search.x), numbers, rtol=1e-8, atol=1e-14)
        and has_same_error(objective, search)
    ):
        raise ValueError(
            f"this fit's numbers or quotes have been changed since it was made; {again}"
        )
    return objective, search


def _inverse_hessian(stage: Stage, x: np.ndarray) -> np.ndarray:
    """Of half the loss, and zero for the coordinates that are pinned.

    The residuals' curvature is a central difference of their exact Jacobian, which needs no further
    program. It is taken along that Jacobian's own axes, so that steep ones cannot swamp flat ones.
    """
    residuals, moving = stage.residuals(x), np.eye(len(x))[~is_pinned(x)]
    _, roots, axes = np.linalg.svd(stage.jacobian(x) @ moving.T, full_matrices=False)
    axes = axes @ moving

    def curvature(axis: np.ndarray) -> np.ndarray:
        change = stage.jacobian(x + _NUDGE * axis) - stage.jacobian(x - _NUDGE * axis)
        return axes @ (residuals @ change) / (2 * _NUDGE)

    # Each pair of axes is measured twice. The Jacobian is the more nearly linear along the flatter.
    measured = np.tril(np.reshape(side_by_side(curvature, axes), (len(axes),) * 2))
    relative = np.eye(len(axes)) + (measured + np.tril(measured, -1).T) / np.outer(roots, roots)
    if not np.isfinite(relative).all() or (np.linalg.eigvalsh(relative) <= 0).any():
        raise ValueError(
            "the fit is not at an isolated minimum, so it does not move smoothly with its quotes; "
            "hold some of what fit.unidentified lists"
        )
    scaled = axes / roots[:, None]
    return scaled.T @ np.linalg.solve(relative, scaled)
