"""Standard errors from the Jacobian at a fit, and the directions that the quotes leave free."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from scipy.linalg import solve_triangular

from ...core.model import Model
from ...core.slopes import flatten
from ...core.state import State
from ...numerics.programs import program
from ..search.host import HostObjective
from ..search.problem import ROUGHNESS_WEIGHT
from .bands import Market, split_into_bands
from .noise import quote_noise

# A direction that no quote feels gets this error, in search coordinates, in place of infinity.
_VAGUE, _FAINT = 1e6, 1e-10
_LEAST_SHARE = 0.15  # of a combination, for a name to be listed in it
_FEW_DATES = 4  # whose scatter says too little of the noise in what they share


class Linearisation(NamedTuple):
    """All that least squares and its errors need of one date, however many strikes it has."""

    triangle: np.ndarray
    """R in the QR factors of the Jacobian beside the residuals."""
    markets: Sequence[Market]
    """The quotes' rows of Q, beside their residuals."""
    priors: np.ndarray
    """Likewise the rows whose noise is assumed, not estimated."""
    prior_sds: np.ndarray

    @property
    def loss(self) -> float:
        return float(self.triangle[:, -1] @ self.triangle[:, -1])

    def noise(self, own: int, dates: int) -> np.ndarray:
        """A root of the covariance of the noise, on the rows of `triangle` but its last."""
        sds = self.prior_sds[:, None]
        quoted = quote_noise(self.markets, self.priors / sds, own, dates)
        return square_root(np.vstack([quoted, self.priors[:, :-1] * sds]))


def linearise(
    objective: HostObjective,
    x: np.ndarray,
    rough: bool = False,
    order: np.ndarray | slice = slice(None),
    *,
    for_a_step: bool = False,
) -> Linearisation:
    """With the coordinates in that `order`. NaN if the model cannot be priced at x.

    A step needs the loss as it is. Error bars need any softened errors restated.
    """
    slopes, residuals = objective.jacobian(x, rough)[:, order], objective.residuals(x, rough)
    if not (np.isfinite(slopes).all() and np.isfinite(residuals).all()):
        unknown = np.full((len(x) + 1, len(x) + 1), np.nan)
        return Linearisation(unknown, (), unknown, unknown[0])
    parts = objective.problem.parts(rough)
    if not for_a_step and any(part.sharpness is not None for part in parts):
        slopes, residuals = slopes.copy(), residuals.copy()
        for part, own in zip(parts, objective.problem.rows(rough), strict=True):
            part.restate_for_error_bars(residuals[own], slopes[own])
    penalties = objective.roughness_penalties
    return reduce_rows(slopes, residuals, objective.smile_sizes(rough), penalties)


def reduce_rows(
    slopes: np.ndarray, residuals: np.ndarray, smile_sizes: Sequence[np.ndarray], penalties: int = 0
) -> Linearisation:
    """The rows begin with each market's smiles, and end with the curves' `penalties`."""
    count = slopes.shape[1]
    system = np.vstack([np.column_stack([slopes, residuals]), _FAINT * np.eye(count + 1)])
    basis, triangle = np.linalg.qr(system)
    rows = np.column_stack([basis[:, :-1], system[:, -1]])[:-1]
    quoted = np.split(rows, np.cumsum([sizes.sum() for sizes in smile_sizes]))[:-1]
    markets = [*map(split_into_bands, quoted, smile_sizes)]
    sds = np.repeat([ROUGHNESS_WEIGHT, _VAGUE * _FAINT], [penalties, count])
    return Linearisation(triangle, markets, rows[-len(sds) :].copy(), sds)


def square_root(tall: np.ndarray) -> np.ndarray:
    """A square F with F F' = tall' tall."""
    return np.asarray(np.linalg.qr(tall, mode="r")).T


def coordinate_factors(dates: Sequence[Linearisation], own: int) -> list[np.ndarray]:
    """For each date, F with covariance F F'. Its first `own` coordinates are not shared."""
    count = len(dates[0].triangle) - 1
    noises = [date.noise(own if len(dates) > 1 else count, len(dates)) for date in dates]
    shared = _shared_factor(dates, noises, own) if own < count else np.zeros((0, 0))

    def factor(date: Linearisation, noise: np.ndarray) -> np.ndarray:
        direct = square_root(noise[:own].T)
        sources = np.hstack([direct, -date.triangle[:own, own:-1] @ shared])
        local = solve_triangular(date.triangle[:own, :own], sources)
        return np.vstack([local, np.hstack([np.zeros((len(shared), own)), shared])])

    return [*map(factor, dates, noises)]


def _shared_factor(
    dates: Sequence[Linearisation], noises: Sequence[np.ndarray], own: int
) -> np.ndarray:
    """From how far the dates disagree, which holds for any noise within a date.

    That is a sandwich clustered by date, corrected for leverage. A date hides its own error where
    its leverage is high, as when there are few, and there its modelled noise is used instead.
    """
    basis, triangle = np.linalg.qr(np.vstack([date.triangle[own:-1, own:-1] for date in dates]))
    sources = []
    for block, date, noise in zip(np.split(basis, len(dates)), dates, noises, strict=True):
        directions, roots, back = np.linalg.svd(block)
        leverage = np.minimum(roots**2, 1 / _FEW_DATES)
        trust = _FEW_DATES * leverage
        modelled = noise[own:].T @ directions * np.sqrt(trust)
        seen = date.triangle[own:-1, -1] @ directions * np.sqrt((1 - trust) / (1 - leverage))
        sources.append(np.vstack([modelled, seen]) * roots @ back)
    return solve_triangular(triangle, square_root(np.vstack(sources)))


class Uncertainty(NamedTuple):
    names: tuple[str, ...]
    """What was fitted. A curve, which comes last, has a row of the factor for each value."""
    factor: np.ndarray
    """F, where the covariance of those numbers is F F'."""
    curves: tuple[str, ...] = ()

    @property
    def standard_errors(self) -> dict[str, float]:
        errors = np.linalg.norm(self.factor, axis=1)
        return {
            n: float(e) for n, e in zip(self.names, errors, strict=False) if n not in self.curves
        }

    def of(
        self, function: Callable[[Model, State], Array], model: Model, state: State
    ) -> np.ndarray:
        """The standard errors of `function(model, state)`, by the delta method."""
        return self.of_slopes(
            np.asarray(slopes_of(model, state, function=function, names=self.names))
        )

    def of_slopes(self, slopes: np.ndarray) -> np.ndarray:
        """Those of values whose derivatives in the fitted numbers are on the last axis."""
        return np.linalg.norm(slopes @ self.factor, axis=-1)

    def unidentified(self, model: Model, state: State) -> list[dict[str, float]]:
        """Unit combinations of relative changes whose standard error is over 100%, worst first."""
        names, values = [*self.standard_errors], model._parameters | state.as_dict()
        if not names:
            return []
        declared = model._scalars() | dict(model._states)
        sizes = np.array([declared[name].usual_size(float(values[name])) for name in names])
        directions, errors, _ = np.linalg.svd(self.factor[: len(names)] / sizes[:, None])
        combinations = []
        for direction in directions.T[errors > 1]:
            order = np.argsort(-abs(direction))
            direction = direction * np.sign(direction[order[0]])
            listed = [place for place in order if abs(direction[place]) >= _LEAST_SHARE]
            combinations.append({names[place]: float(direction[place]) for place in listed})
        return combinations


@program("least")
def slopes_of(
    model: Model, state: State, *, function: Callable[[Model, State], Array], names: tuple[str, ...]
) -> Array:
    """The derivatives of `function` in the named numbers, on the last axis."""
    return flatten(names, *jax.jacfwd(function, argnums=(0, 1))(model, state))
