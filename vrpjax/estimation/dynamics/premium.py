"""The premium by date at any maturity, with its error, from a few matrices and their slopes."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from ...numerics.arrays import AnyArray
from ...numerics.kalman import Belief

_NUDGE = 1e-30  # a complex step, which gives slopes exact to rounding

# Each as a sum over [measure, part] of `mean_variances`.
_QUANTITIES = {
    "swap_rate": [[1, 0], [0, 0]],
    "expected_variance": [[0, 0], [1, 0]],
    "premium": [[1, 0], [-1, 0]],
    "diffusion": [[0, 1], [0, -1]],
    "jump": [[1, -1], [-1, 1]],
}


class VarianceRates(NamedTuple):
    """Each has a constant and loadings on the state on its last axis. Risk-neutral comes first."""

    drifts: AnyArray
    """[measure, variable]: of the state, jumps included."""
    variation: AnyArray
    """[measure]: the rate of the index's quadratic variation."""
    diffusion: AnyArray
    """The part of that which is not from jumps, and is the same under both measures."""


def mean_variances(rates: VarianceRates, years: float) -> np.ndarray:
    """[..., measure, part, term]: all the variance to a maturity, and then its diffusion part."""
    drifts, variation, diffusion = map(np.asarray, rates)
    size = drifts.shape[-1]
    block = np.zeros((*drifts.shape[:-2], size + 2, size + 2), drifts.dtype)
    block[..., 1:size, :size] = years * drifts
    block[..., size, :size], block[..., size + 1, :size] = variation, diffusion[..., None, :]
    return np.asarray(expm(block))[..., size:, :size]


class PremiumPath(NamedTuple):
    """Slopes are along independent directions of the parameters' error, each one sd long."""

    rates: VarianceRates
    rate_slopes: VarianceRates
    """With the directions on a first axis."""
    state: Belief
    """By date."""
    state_slopes: np.ndarray
    """[date, variable, direction]."""

    def at(self, years: float) -> dict[str, np.ndarray]:
        """Each quantity by date, and each one's `_error`, from the parameters and the state."""
        pairs = zip(self.rates, self.rate_slopes, strict=True)
        nudged = mean_variances(VarianceRates(*(x + 1j * _NUDGE * dx for x, dx in pairs)), years)
        means, slopes = mean_variances(self.rates, years), np.imag(nudged) / _NUDGE
        points = np.column_stack([np.ones(len(self.state.mean)), self.state.mean])
        columns = {}
        for name, signs in _QUANTITIES.items():
            form, moves = (np.einsum("mp,...mpt->...t", signs, x) for x in (means, slopes))
            shifts = points @ moves.T + form[1:] @ self.state_slopes
            variance = np.sum(shifts**2, axis=1) + self.state.covariance @ form[1:] @ form[1:]
            columns |= {name: points @ form, f"{name}_error": np.sqrt(variance.clip(0))}
        return columns
