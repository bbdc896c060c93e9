"""How noisy each market's quotes are, judged from the residuals of a fit.

A market has one variance for each of its bands. The fit absorbs most of the coarse bands, so their
variances are poorly known. Each gets a posterior from the restricted likelihood (REML), whose
spread widens the errors as Student's t would.
"""

from collections.abc import Sequence

import numpy as np

from .band_variances import VARIANCES, covering_variances, posteriors, typical_variances
from .bands import Market

_SWEEPS = 2  # more change the errors by about 1%
# A model that misses every smile alike makes its shapes seem to fix its levels, and wrongly. So the
# other bands may say less than they seem to: by these factors in variance, with these chances.
_MISFITS, _MISFIT_CHANCES = np.array([1, 30, 1e3, 3e4]), np.array([0.97, 0.01, 0.01, 0.01])
_LARGE_ERROR, _LARGE_MULTIPLE = 0.05, 3  # in vol, and in the market's RMS error


def quote_noise(markets: Sequence[Market], priors: np.ndarray, own: int, dates: int) -> np.ndarray:
    """A tall T, where T'T is the covariance that the quotes' noise gives the coordinates.

    `priors` are further rows, whose noise has unit variance. Coordinates after the first `own` are
    fitted to this many `dates` together.
    """
    variances, beliefs = [*map(_mean_squares, markets)], []
    for _ in range(_SWEEPS):
        likelihoods = _likelihoods(markets, variances, priors, own, dates)
        beliefs = [
            posteriors(np.array(bands) * _plausibility(market))
            for market, bands in zip(markets, likelihoods, strict=True)
        ]
        variances = [*map(typical_variances, beliefs)]
    sources = []
    for market, belief in zip(markets, beliefs, strict=True):
        # Whatever is put down to misfit, the noise is no smaller than the residuals.
        covering = np.maximum(covering_variances(belief), _mean_squares(market))
        finest, excesses = _parts(market, covering)
        sources.append(market.independent * np.sqrt(finest))
        for band, excess in zip(market.bands, excesses, strict=True):
            sds = np.sqrt(excess * band.correlated * band.trend)
            sources.append(band.rows[:, :-1] * sds[:, None])
    return np.vstack(sources)


def _mean_squares(market: Market) -> np.ndarray:
    """Of each band's residuals, or of a finer band's if that is larger."""
    squares = np.array([np.sum(band.rows[:, -1] ** 2) / band.cosines for band in market.bands])
    return np.maximum.accumulate(market.quotes * squares[::-1])[::-1].clip(VARIANCES[0])


def _plausibility(market: Market) -> np.ndarray:
    """Of `VARIANCES`: an expiry's error is seldom both large and far beyond the residuals."""
    mean_square = sum(np.sum(band.rows[:, -1] ** 2) for band in market.bands)
    strikes = market.quotes / market.bands[0].cosines
    large = strikes * max(_LARGE_ERROR**2, _LARGE_MULTIPLE**2 * mean_square)
    return (1 + VARIANCES / large) ** -2.0


def _parts(market: Market, variances: np.ndarray) -> tuple[float, np.ndarray]:
    """The finest band's variance and each band's excess over it, in the residuals' units.

    A residual is a quote's error over the root of the number of quotes in its market.
    """
    return variances[-1] / market.quotes, (variances - variances[-1]).clip(0) / market.quotes


def _whitened(market: Market, variances: np.ndarray) -> list[np.ndarray]:
    finest, excesses = _parts(market, variances)
    return [
        band.rows / np.sqrt(finest * band.independent + excess * band.correlated)[:, None]
        for band, excess in zip(market.bands, excesses, strict=True)
    ]


def _likelihoods(
    markets: Sequence[Market],
    variances: Sequence[np.ndarray],
    priors: np.ndarray,
    own: int,
    dates: int,
) -> list[list[np.ndarray]]:
    """Of each of `VARIANCES` for each band, while the other bands keep their `variances`."""
    whitened = [rows for bands in map(_whitened, markets, variances) for rows in bands]
    system = np.vstack([*whitened, priors])
    basis = np.linalg.qr(system[:, :-1])[0]
    residuals = system[:, -1] - basis[:, :own] @ (system[:, -1] @ basis[:, :own])
    basis[:, own:] /= np.sqrt(dates)  # each date has its share of the leverage on those
    ends = np.cumsum([*map(len, whitened)])
    blocks = zip(np.split(basis, ends), np.split(residuals, ends), strict=True)
    return [
        [
            _restricted_likelihood(*next(blocks), band.cosines, VARIANCES / variance)
            for band, variance in zip(market.bands, assumed, strict=True)
        ]
        for market, assumed in zip(markets, variances, strict=True)
    ]


def _restricted_likelihood(
    basis: np.ndarray, residuals: np.ndarray, count: int, scales: np.ndarray
) -> np.ndarray:
    """That `count` rows of a whitened regression have each of `scales` as their variance.

    Along a direction of leverage h, a residual has the variance (1 - h) (scale (1 - h) + misfit h).
    """
    directions, roots, _ = np.linalg.svd(basis, full_matrices=False)
    leverage = np.minimum(roots**2, 1 - 1e-12)
    along = residuals @ directions
    across = np.sum((residuals - directions @ along) ** 2)
    from_others = _MISFITS[:, None, None] * leverage
    variances = (1 - leverage) * (scales[:, None] * (1 - leverage) + from_others)
    deviance = np.sum(np.log(variances) + along**2 / variances, axis=-1)
    deviance += (count - len(along)) * np.log(scales) + across / scales
    return _MISFIT_CHANCES @ np.exp((deviance.min() - deviance) / 2)
