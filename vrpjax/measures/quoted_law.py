"""One expiry's quotes as a law: Cboe's sums over strikes, and a smooth density."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .strip import StripPrices

_SPACING = 0.12  # of the lognormals, in asinh(log moneyness / the at-the-money sd)
_OVERLAP = 1.2  # their sd over their spacing
_LEAST_SPREAD = 2e-4  # of the at-the-money price
_PENALTIES = 10.0 ** np.arange(8, -3, -1)
_SLACK = 0.05  # in the mean squared miss, in half-spreads, that smoothness may cost


@dataclass(frozen=True, eq=False)
class QuotedTerm:
    prices: StripPrices

    def masses(self, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        strike, widths = self.prices.strike, np.gradient(self.prices.strike)
        edges = np.append(strike[0] - widths[0] / 2, (strike[1:] + strike[:-1]) / 2)
        inside = np.minimum(edges + widths, high) - np.maximum(edges, low)
        return strike, self.prices.masses * inside.clip(0) / widths

    def density(self, moneyness: np.ndarray, total_variance: float) -> np.ndarray:
        shares, means, sds = self._mixture
        stretch = np.sqrt(total_variance / (2 * np.sum(self.prices.masses / self.prices.strike**2)))
        means, sds = stretch * means, stretch * sds
        means = means - np.log(shares @ np.exp(means + sds**2 / 2))
        normal = np.exp(-(((np.log(moneyness)[:, None] - means) / sds) ** 2) / 2) / sds
        return normal @ shares / (np.sqrt(2 * np.pi) * moneyness)

    @cached_property
    def _mixture(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Shares, and the means and sds of the log, by non-negative least squares."""
        from scipy.optimize import nnls  # slow to import
        from scipy.special import ndtr

        strike, price = self.prices.strike, self.prices.price
        scale = np.sqrt(2 * np.pi) * price.max()
        first, last = np.arcsinh(np.log(strike[[0, -1]]) / scale)
        places = np.arange(first - 4 * _SPACING, last + 4 * _SPACING, _SPACING)
        means, sds = scale * np.sinh(places), _OVERLAP * _SPACING * scale * np.cosh(places)
        forwards, side = np.exp(means + sds**2 / 2), np.where(strike < 1, -1, 1)[:, None]
        lower = (means - np.log(strike)[:, None]) / sds
        each = side * (forwards * ndtr(side * (lower + sds)) - strike[:, None] * ndtr(side * lower))
        spread = np.fmax(self.prices.half_spread, _LEAST_SPREAD * price.max())
        exact = 100 / spread.min() * np.array([np.ones_like(means), forwards])
        rows = np.vstack([each / spread[:, None], exact])
        wanted = np.concatenate([price / spread, [100 / spread.min()] * 2])
        # Tails are thin, so their bends count for more.
        bends = np.diff(np.diag(np.cosh(places)), 2, axis=0)

        def fit(penalty: float) -> tuple[np.ndarray, float]:
            system = np.vstack([rows, np.sqrt(penalty) * bends])
            shares = nnls(system, np.pad(wanted, (0, len(bends))), maxiter=100 * len(means))[0]
            return shares / shares.sum(), float(np.mean((rows @ shares - wanted) ** 2))

        fits = [*map(fit, _PENALTIES)]
        allowed = 1.2 * fits[-1][1] + _SLACK
        return next(shares for shares, miss in fits if miss <= allowed), means, sds
