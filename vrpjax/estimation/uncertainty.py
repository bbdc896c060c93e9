"""Standard errors from the Jacobian at a fit, and the directions that the quotes leave free."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.linalg import solve_triangular

from ..models.base import Model
from ..models.state import State
from .objective import CALENDAR_WEIGHT, Objective
from .space import CURVES, flatten

# A direction that no quote feels gets this error, in search coordinates, in place of infinity.
_VAGUE, _FAINT = 1e6, 1e-10
_LEAST_SHARE = 0.15  # of a combination, for a name to be listed in it


class Linearisation(NamedTuple):
    """All that least squares needs of one date, however many quotes it has."""

    triangle: np.ndarray
    """R in the QR factors of the Jacobian beside the residuals."""
    noise: np.ndarray
    """A root of the covariance of the noise in the residuals, on the rows of `triangle`."""

    @property
    def loss(self) -> float:
        return float(self.triangle[:, -1] @ self.triangle[:, -1])


def linearise(
    objective: Objective, x: np.ndarray, rough: bool = False, order: Any = slice(None)
) -> Linearisation:
    """With the coordinates in that `order`. NaN if the model cannot be priced at x."""
    slopes, residuals = objective.jacobian(x, rough)[:, order], objective.residuals(x, rough)
    if not (np.isfinite(slopes).all() and np.isfinite(residuals).all()):
        return Linearisation(*np.full((2, len(x) + 1, len(x) + 1), np.nan))
    faint = _FAINT * np.eye(len(x) + 1)
    basis, triangle = np.linalg.qr(np.vstack([np.column_stack([slopes, residuals]), faint]))
    sd = np.append(np.zeros(len(residuals)), _VAGUE * faint.diagonal())
    space = objective.problem.space
    sd[len(residuals) - len(space.roughness(space.model)) : len(residuals)] = CALENDAR_WEIGHT
    ends = np.cumsum([0, *objective.group_sizes])
    for group in map(slice, ends, ends[1:]):
        sd[group] = _noise(residuals[group], spent=float(np.sum(basis[group, :-1] ** 2)))
    return Linearisation(triangle, _root(basis * sd[:, None]))


def _root(tall: np.ndarray) -> np.ndarray:
    """A square F with F F' = tall' tall."""
    return np.asarray(np.linalg.qr(tall, mode="r")).T


def _noise(errors: np.ndarray, spent: float) -> float:
    """The sd of independent errors that would say as little as these, which run in streaks."""
    if not (total := errors @ errors):
        return 0.0
    streak = np.clip(errors[1:] @ errors[:-1] / total, 0, 1 - 2 / max(len(errors), 2))
    return float(np.sqrt(total / max(len(errors) - spent, 1) * (1 + streak) / (1 - streak)))


def coordinate_factors(dates: Sequence[Linearisation], own: int) -> list[np.ndarray]:
    """For each date, F with covariance F F'. Its first `own` coordinates are not shared."""
    shared = np.zeros((0, 0))
    if own < len(dates[0].triangle) - 1:
        parts = [date.triangle[own:-1, own:-1] for date in dates]
        basis, triangle = np.linalg.qr(np.vstack(parts))
        blocks = zip(np.split(basis, len(dates)), dates, strict=True)
        noise = np.vstack([date.noise[own:-1].T @ block for block, date in blocks])
        shared = solve_triangular(triangle, _root(noise))

    def factor(date: Linearisation) -> np.ndarray:
        direct = _root(date.noise[:own].T)
        sources = np.hstack([direct, -date.triangle[:own, own:-1] @ shared])
        local = solve_triangular(date.triangle[:own, :own], sources)
        return np.vstack([local, np.hstack([np.zeros((len(shared), own)), shared])])

    return [*map(factor, dates)]


class Uncertainty(NamedTuple):
    names: tuple[str, ...]
    """What was fitted. A curve, which comes last, has a row of the factor for each value."""
    factor: np.ndarray
    """F, where the covariance of those numbers is F F'."""

    @property
    def standard_errors(self) -> dict[str, float]:
        errors = np.linalg.norm(self.factor, axis=1)
        return {n: float(e) for n, e in zip(self.names, errors, strict=False) if n not in CURVES}

    def of(self, function: Callable[..., Any], model: Model, state: State, *terms: Any) -> Any:
        """The standard errors of `function(model, state, *terms)`, by the delta method."""
        slopes = _slopes(function, self.names, model, state, *terms)
        return np.linalg.norm(np.asarray(slopes) @ self.factor, axis=-1)

    def unidentified(self, model: Model, state: State) -> list[dict[str, float]]:
        """Unit combinations of relative changes whose standard error is over 100%, worst first."""
        names, values = [*self.standard_errors], model.parameters | state.as_dict()
        if not names:
            return []
        sizes = np.array([model._usual_size(name, float(values[name])) for name in names])
        directions, errors, _ = np.linalg.svd(self.factor[: len(names)] / sizes[:, None])
        combinations = []
        for direction in directions.T[errors > 1]:
            order = np.argsort(-abs(direction))
            direction = direction * np.sign(direction[order[0]])
            listed = [place for place in order if abs(direction[place]) >= _LEAST_SHARE]
            combinations.append({names[place]: float(direction[place]) for place in listed})
        return combinations


@partial(jax.jit, static_argnums=(0, 1))
def _slopes(
    function: Callable[..., Any], names: tuple[str, ...], model: Model, state: State, *terms: Any
) -> Any:
    return flatten(names, *jax.jacfwd(function, argnums=(0, 1))(model, state, *terms))
