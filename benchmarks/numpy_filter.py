"""Heston's quasi-likelihood for returns and swap rates, as a researcher would write it in NumPy."""

import numpy as np
import pandas as pd

NAMES = ("kappa", "theta", "sigma", "rho", "return_premium", "variance_premium")
_DAY = 1 / 252
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class Likelihood:
    def __init__(self, index: pd.Series, swaps: pd.DataFrame) -> None:
        rates = (swaps / 100) ** 2
        lately = np.maximum(rates, rates.rolling(10, min_periods=1).mean()).shift()
        self.usual = rates.mean().to_numpy()
        self.levels = (lately / self.usual).fillna(1.0).clip(lower=0.01).to_numpy()
        self.rates, self.returns = rates.to_numpy(), np.log(index).diff().to_numpy()
        self.years = np.array([int(name[:-1]) for name in swaps]) / 12

    def __call__(self, values: np.ndarray) -> float:
        """The rates are pooled into one measurement beforehand, so a day costs a few scalars."""
        kappa, theta, sigma, rho, earns, premium = values[:6]
        speed, tilt = kappa + premium, earns - 0.5
        mean = kappa * theta / speed
        slopes = -np.expm1(-kappa * self.years) / (kappa * self.years)
        gaps = self.rates - theta * (1 - slopes)
        noises = (values[6:-1] * self.usual * self.levels ** values[-1]) ** 2
        precision = np.sum(slopes**2 / noises, axis=1)
        seen = np.sum(slopes * gaps / noises, axis=1) / precision
        total = np.sum((gaps - seen[:, None] * slopes) ** 2 / noises + np.log(noises))
        total += np.log(precision).sum()

        left = _DAY * (1 - _NODES) / 2
        stays, adds = np.exp(-speed * left), -tilt * np.expm1(-speed * left) / speed
        own = [
            sigma**2 * stays**2,
            stays * (rho * sigma + sigma**2 * adds),
            1 + 2 * rho * sigma * adds + sigma**2 * adds**2,
        ]
        kept = np.exp(-speed * (_DAY - left))
        step = np.array(own) * _DAY * _WEIGHTS / 2 @ np.column_stack([mean * (1 - kept), kept])
        decay, summed = np.exp(-speed * _DAY), -tilt * np.expm1(-speed * _DAY) / speed
        reach = -np.expm1(-kappa * 30 / 365) / (kappa * 30 / 365)
        grain = 1 / (10 / mean + reach / 3e-5)

        v, doubt = mean, sigma**2 * mean / (2 * speed)
        for move, observed, weight in zip(self.returns, seen, precision, strict=True):
            of_v, both, of_return = step @ (1.0, (v + np.hypot(v, grain)) / 2)
            miss = move - tilt * mean * _DAY - summed * (v - mean)
            both, of_return = both + decay * summed * doubt, of_return + summed**2 * doubt
            v, doubt = mean + decay * (v - mean), decay**2 * doubt + of_v
            if move == move:
                total += miss**2 / of_return + np.log(of_return)
                v, doubt = v + both * miss / of_return, doubt - both**2 / of_return
            spread = doubt + 1 / weight
            total += (observed - v) ** 2 / spread + np.log(spread)
            v, doubt = v + doubt * (observed - v) / spread, doubt - doubt**2 / spread
        count = self.rates.size + len(self.returns) - 1
        return -(total + count * np.log(2 * np.pi)) / 2
