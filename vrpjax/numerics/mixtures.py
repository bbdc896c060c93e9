"""A quasi-likelihood in which each date's errors of prediction are a mixture of normal laws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Misses:
    """Or their slopes, with the coordinates on one more axis."""

    miss: np.ndarray
    """[date, case, measurement]. Within a case they are independent."""
    variance: np.ndarray
    log_prior: np.ndarray
    """[date, case]."""
    penalties: np.ndarray
    """Residuals of unit variance that belong to no date."""

    @cached_property
    def value(self) -> float:
        """The log-likelihood less the penalty, but for a constant; minus infinity if it is NaN."""
        value = self._by_date.sum() - self.penalties @ self.penalties / 2
        return float(value) if np.isfinite(value) else -np.inf

    @property
    def posterior(self) -> np.ndarray:
        return np.exp(self._by_case - self._by_date[:, None])

    @cached_property
    def _by_case(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            terms = self.miss**2 / self.variance + np.log(self.variance)
        return self.log_prior - terms.sum(axis=-1) / 2

    @cached_property
    def _by_date(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.logaddexp.reduce(self._by_case, axis=1)


@dataclass(frozen=True, eq=False)
class Linearised:
    misses: Misses
    slopes: Misses

    @property
    def is_sound(self) -> bool:
        return bool(np.isfinite(self.misses.value) and np.isfinite(self.information).all())

    @cached_property
    def scores(self) -> np.ndarray:
        """Each date's gradient."""
        return np.sum(self.misses.posterior[..., None] * self._case_scores, axis=1)

    @property
    def gradient(self) -> np.ndarray:
        return self.scores.sum(axis=0) - self.misses.penalties @ self.slopes.penalties

    @cached_property
    def data_information(self) -> np.ndarray:
        """Minus the log-likelihood's expected Hessian, were each date's case known."""
        information = 0.0
        for slopes, weights in zip(self._parts(self.slopes), self._weights, strict=True):
            scaled = (np.sqrt(weights)[..., None] * slopes).reshape(weights.size, -1)
            information += scaled.T @ scaled
        return np.asarray(information)

    @property
    def information(self) -> np.ndarray:
        return self.data_information + self.slopes.penalties.T @ self.slopes.penalties

    @property
    def lost_information(self) -> np.ndarray:
        """For not knowing the cases (Louis 1982)."""
        gaps = np.sqrt(self.misses.posterior)[..., None] * (
            self._case_scores - self.scores[:, None]
        )
        return np.tensordot(gaps, gaps, ((0, 1), (0, 1)))

    def pull(self, later: Misses) -> np.ndarray:
        """The information times the step that would best explain the change to `later`."""
        here = self.misses
        spread = here.variance * np.log(later.variance / here.variance)
        changes = later.miss - here.miss, spread, later.log_prior - here.log_prior
        parts = zip(changes, self._weights, self._parts(self.slopes), strict=True)
        by_dates = sum(np.tensordot(x * weights, slopes, x.ndim) for x, weights, slopes in parts)
        return by_dates + (later.penalties - here.penalties) @ self.slopes.penalties

    @cached_property
    def _weights(self) -> tuple[np.ndarray, ...]:
        """The information in a unit change of each of the `_parts`."""
        posterior, variance = self.misses.posterior, self.misses.variance
        share = posterior[..., None] / variance
        return share, share / (2 * variance), (posterior + np.exp(self.misses.log_prior)) / 2

    @cached_property
    def _case_scores(self) -> np.ndarray:
        ratio = self.misses.miss / self.misses.variance
        excess = (ratio**2 - 1 / self.misses.variance) / 2
        moves = excess[:, :, None] @ self.slopes.variance - ratio[:, :, None] @ self.slopes.miss
        return moves[:, :, 0] + self.slopes.log_prior

    @staticmethod
    def _parts(of: Misses) -> tuple[np.ndarray, ...]:
        return of.miss, of.variance, of.log_prior
