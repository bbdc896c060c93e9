"""What a VAR implies if it lasts. Functions take leading axes, such as draws and regimes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from .em import regression


class Vars(NamedTuple):
    """x' = intercepts + slopes @ x + roots @ shocks, in the series' own units."""

    names: Sequence[str]
    intercepts: np.ndarray
    slopes: np.ndarray
    roots: np.ndarray

    @classmethod
    def of(
        cls, names: Sequence[str], factors: np.ndarray, centre: np.ndarray, scale: np.ndarray
    ) -> "Vars":
        """From fits to standardised series."""
        lead = factors.shape[:-2]
        parts = jax.jit(jax.vmap(regression))(np.reshape(factors, (-1, *factors.shape[-2:])))
        intercepts, slopes, roots = (np.reshape(x, (*lead, *x.shape[1:])) for x in parts)
        slopes = scale[..., None] * slopes / scale[..., None, :]
        intercepts = centre + scale * intercepts - _apply(slopes, centre)
        return cls(names, intercepts, slopes, scale[..., None] * roots)

    def form(self, text: str) -> tuple[np.ndarray, np.ndarray]:
        """The constant and loadings of a sum such as "implied - expected realized"."""
        constant, loadings = np.zeros(self.intercepts.shape[:-1]), np.zeros(self.intercepts.shape)
        pieces = ["+", text] if text in self.names else ["+", *re.split(r" ([+-]) ", text)]
        for mark, term in zip(pieces[::2], pieces[1::2], strict=True):
            sign, name = (
                int(f"{mark}1"),
                term if term in self.names else term.removeprefix("expected "),
            )
            if name not in self.names:
                raise ValueError(
                    f"there is no series {name!r}; choose from {', '.join(self.names)}"
                )
            place = self.names.index(name)
            if name == term:
                loadings[..., place] += sign
            else:
                constant += sign * self.intercepts[..., place]
                loadings += sign * self.slopes[..., place, :]
        return constant, loadings

    def moments(self, text: str) -> np.ndarray:
        """The mean, sd and autocorrelation, on the last axis. NaN for a VAR that is not stable."""
        (constant, loadings), variance = self.form(text), self._variance()
        mean = _solve(np.eye(len(self.names)) - self._stable_slopes(), self.intercepts)
        spread = _apply(variance, loadings)
        own, lagged = (np.sum(loadings * x, axis=-1) for x in (spread, _apply(self.slopes, spread)))
        return np.stack([constant + np.sum(loadings * mean, axis=-1), own**0.5, lagged / own], -1)

    def predictive_slopes(self, outcome: str, predictor: str, horizon: int) -> np.ndarray:
        loadings = self.form(predictor)[1]
        spread = _apply(self._variance(), loadings)
        return self._follow(outcome, spread / np.sum(loadings * spread, -1, keepdims=True), horizon)

    def impulse_responses(self, outcome: str, shock: str, horizon: int) -> np.ndarray:
        if shock not in self.names:
            raise ValueError(f"there is no series {shock!r}; choose from {', '.join(self.names)}")
        return self._follow(outcome, self.roots[..., self.names.index(shock)], horizon)

    def _follow(self, outcome: str, move: np.ndarray, horizon: int) -> np.ndarray:
        loadings, path = self.form(outcome)[1], []
        for _ in range(horizon + 1):
            path.append(np.sum(loadings * move, axis=-1))
            move = _apply(self.slopes, move)
        return np.stack(path, axis=-1)

    def _stable_slopes(self) -> np.ndarray:
        radius = abs(np.linalg.eigvals(np.nan_to_num(self.slopes))).max(axis=-1)
        return np.where(radius[..., None, None] < 1, self.slopes, np.nan)

    def _variance(self) -> np.ndarray:
        slopes, size = self._stable_slopes(), len(self.names) ** 2
        pairs = np.einsum("...ij,...kl->...ikjl", slopes, slopes).reshape(
            *slopes.shape[:-2], size, size
        )
        noise = (self.roots @ self.roots.swapaxes(-1, -2)).reshape(*slopes.shape[:-2], size)
        return _solve(np.eye(size) - pairs, noise).reshape(slopes.shape)


def _apply(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return (matrix @ vector[..., None])[..., 0]


def _solve(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return np.linalg.solve(matrix, vector[..., None])[..., 0]
