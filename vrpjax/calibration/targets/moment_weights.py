"""How moments' misses become residuals: relative, identity, diagonal or optimal weights."""

from typing import Literal, NamedTuple

import numpy as np

from .moment_errors import SamplingErrors, whitening

MomentWeights = Literal["relative", "identity", "diagonal", "optimal"]

BY_SAMPLING_ERROR = ("diagonal", "optimal")
STANDARD_ERROR = 0.01
"""What a miss of one standard error adds to the residuals: as much as a vol point."""


class Weighting(NamedTuple):
    scheme: MomentWeights
    factors: np.ndarray
    """By which each miss is multiplied."""
    mixing: np.ndarray | None = None
    """For optimal weights, a matrix that then makes them independent."""

    @classmethod
    def by_errors(
        cls, scheme: MomentWeights, weights: np.ndarray, errors: SamplingErrors
    ) -> "Weighting":
        """`weights` are the user's own. Each target that has one must have an error."""
        is_fitted = weights > 0
        factors = STANDARD_ERROR * weights / np.where(is_fitted, errors.standard_errors, 1.0)
        return cls(scheme, factors, _mixing(errors, is_fitted) if scheme == "optimal" else None)

    def applied(self, misses: np.ndarray) -> np.ndarray:
        """Residuals, from a row of misses for each target."""
        weighted = self.factors[:, None] * misses
        return weighted if self.mixing is None else self.mixing @ weighted

    def transposed(self, residuals: np.ndarray) -> np.ndarray:
        """The transpose of that linear map."""
        mixed = residuals if self.mixing is None else self.mixing.T @ residuals
        return self.factors[:, None] * mixed


def _mixing(errors: SamplingErrors, is_fitted: np.ndarray) -> np.ndarray:
    both, count = np.ix_(is_fitted, is_fitted), int(is_fitted.sum())
    if count >= (freedom := errors.degrees_of_freedom[is_fitted].min()):
        raise ValueError(
            f"optimal weights for {count} moments need a covariance with more degrees of freedom "
            f"than that, and this has {freedom:.0f}. Use diagonal weights, or fewer moments"
        )
    root = whitening(errors.covariance[both]) * errors.standard_errors[is_fitted]
    if len(root) < count:
        raise ValueError(
            "optimal weights need a covariance that can be inverted, but some of these moments "
            "repeat the others. Leave those out, or use diagonal weights"
        )
    mixing = np.eye(len(is_fitted))
    mixing[both] = root
    return mixing
