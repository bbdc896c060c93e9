"""How a search ended, and the tests by which every minimiser judges that."""

from enum import Enum
from typing import NamedTuple

import numpy as np
from jax import Array

EXACT = 1e-7
"""An error this small is the pricer's own, and cannot be fitted away."""
_MATERIAL_ERROR = 1e-3

Scalar = float | Array


class Status(Enum):
    CONVERGED = ""
    OUT_OF_STEPS = "the loss was still falling after {steps} steps; raise max_steps"
    AT_THE_EDGE = "the search ended at the edge of the region where the model can be priced"
    STALLED = (
        "the search stalled short of a minimum, where prices are very steep in some parameter, as "
        "next to where the model has no solution; hold it, or start elsewhere"
    )
    UNPRICED = "some quotes cannot be priced at the best point found"

    def message(self, max_steps: float) -> str:
        return self.value.format(steps=max_steps)

    @property
    def code(self) -> int:
        """What stands for it on a device."""
        return [*Status].index(self)

    @classmethod
    def of_code(cls, code: int) -> "Status":
        return [*cls][code]


class Outcome(NamedTuple):
    x: np.ndarray
    error: float
    """The root of the sum of squares."""
    status: Status
    ridge: float = 0.0
    """The penalty under which x is a minimum."""

    @classmethod
    def at(cls, x: np.ndarray, residuals: np.ndarray, status: Status) -> "Outcome":
        return cls(x, float(np.linalg.norm(residuals)), status)


def is_stationary(loss: Scalar, promised: Scalar, tolerance: Scalar) -> bool | Array:
    """Whether a full Gauss-Newton step is `promised` little of the loss.

    It promises far more than a damped step gains, so it is held to a looser share.
    """
    excess = promised - EXACT**2
    return (excess <= 100 * tolerance * loss) & (excess <= 0.05 * loss)


def has_stalled(loss: Scalar, promised: Scalar) -> bool | Array:
    """Steps gain little, though a full one promises nearly all of an error that matters."""
    return (loss > _MATERIAL_ERROR**2) & (promised > 0.9 * loss)


def loss_and_promise(residuals: np.ndarray, slopes: np.ndarray) -> tuple[float, float]:
    """The sum of squares, and how much of it a full Gauss-Newton step would remove."""
    explained = slopes @ np.linalg.lstsq(slopes, residuals)[0]
    return float(residuals @ residuals), float(explained @ explained)
