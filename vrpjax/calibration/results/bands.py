"""A market's residuals, split into cosines along each smile: its level, its tilt, and ripples.

These are nearly uncorrelated whether the noise is independent, autocorrelated along strikes or
shared by the expiry; only their variances differ. So they are grouped in bands of like variance.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

_BAND_EDGES = (0, 1, 2, 4, 8, np.inf)  # in half waves across a smile
_KNOTS_BY_STRIKE, _KNOTS_BY_MATURITY = 5, 3
# A part of a market needs these degrees of freedom for its own size to count like the whole's.
_POOLED_STRIKES, _POOLED_EXPIRIES = 1, 0.5


class Band(NamedTuple):
    """Some of the cosines of every expiry."""

    rows: np.ndarray
    """Their loadings on the fit's coordinates and, last, their residuals."""
    cosines: int
    """How many there are. The finest band is reduced to fewer rows than that."""
    independent: np.ndarray
    """Each row's relative variance from the noise that is independent between strikes."""
    correlated: np.ndarray
    """Likewise from the rest of the noise, which adds up over an expiry's strikes."""
    trend: np.ndarray
    """A further factor on that, by maturity. It is too noisy to weight the likelihood with."""


class Market(NamedTuple):
    bands: list[Band]
    """Coarsest first. Futures have only one."""
    independent: np.ndarray
    """T, where T'T is the coordinates' covariance from independent noise of mean variance 1."""

    @property
    def quotes(self) -> int:
        return sum(band.cosines for band in self.bands)


def split_into_bands(rows: np.ndarray, sizes: np.ndarray) -> Market:
    """The rows are by expiry and then strike, with `sizes` for each expiry.

    Their loadings are from an orthonormal basis of the Jacobian; the last column is the residuals.
    """
    from scipy.fft import dct  # slow to import

    expiries = np.repeat(np.arange(len(sizes)), sizes)
    ranks = np.concatenate([*map(np.arange, sizes)])
    by_expiry, by_strike = _roughness(rows[:, -1], expiries, (ranks + 0.5) / sizes[expiries])
    smiles = np.split(rows, np.cumsum(sizes)[:-1])
    cosines = np.vstack([np.asarray(dct(smile, axis=0, norm="ortho")) for smile in smiles])
    # Correlated noise is taken to be only partly in proportion to the independent.
    correlated = (sizes / sizes.mean())[expiries] * np.sqrt(by_expiry)
    bands = []
    for low, high in pairwise(_BAND_EDGES):
        if not (chosen := (low <= ranks) & (ranks < high)).any():
            break
        part, usual = cosines[chosen], correlated[chosen]
        if np.isfinite(high):
            freedom = 1 - np.sum(part[:, :-1] ** 2, axis=1)
            hats = _hats(expiries[chosen] / max(len(sizes) - 1, 1), _KNOTS_BY_MATURITY)
            trend = _relative_variances(part[:, -1] ** 2 / usual, freedom, hats, _POOLED_EXPIRIES)
            bands.append(Band(part, len(part), by_expiry[chosen], usual, trend))
        else:
            reduced = _triangle(part)
            bands.append(Band(reduced, len(part), *np.ones((3, len(reduced)))))
    return Market(bands, _triangle(rows[:, :-1] * np.sqrt(by_expiry * by_strike)[:, None]))


def _triangle(tall: np.ndarray) -> np.ndarray:
    """R, where R'R = tall' tall."""
    return np.asarray(np.linalg.qr(tall, mode="r"))


def _roughness(
    residuals: np.ndarray, expiries: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each quote's relative variance by its expiry, and by its place in the smile, from 0 to 1.

    Both come from how far a residual is from its neighbours, which no smooth error affects.
    """
    squares, is_inner = np.zeros((2, len(residuals)))
    is_inner[1:-1] = expiries[2:] == expiries[:-2]
    squares[1:-1] = is_inner[1:-1] * np.diff(residuals, 2) ** 2
    freedom = is_inner / 2  # neighbouring differences overlap
    members = np.eye(expiries[-1] + 1)[expiries]
    by_expiry = _relative_variances(squares, freedom, members, _POOLED_STRIKES)
    hats = _hats(places, _KNOTS_BY_STRIKE)
    return by_expiry, _relative_variances(squares / by_expiry, freedom, hats, _POOLED_STRIKES)


def _hats(places: np.ndarray, knots: int) -> np.ndarray:
    """The weights that interpolate, at each place from 0 to 1, between evenly spaced knots."""
    return np.maximum(1 - abs(places[:, None] * (knots - 1) - np.arange(knots)), 0)


def _relative_variances(
    squares: np.ndarray, freedom: np.ndarray, members: np.ndarray, pooled: float
) -> np.ndarray:
    """For each row, the mean square in its groups over that of all, shrunk toward 1.

    `members` has each row's weight in each group, and `freedom` its degrees of freedom.
    """
    if not squares.any():
        return np.ones(len(squares))
    scaled = squares / squares.sum() * freedom.sum()
    return members @ ((scaled @ members + pooled) / (freedom @ members + pooled))
