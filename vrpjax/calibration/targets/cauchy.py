"""Cauchy's loss, ln(1 + z^2), as the square of a residual, so that least squares minimises it."""

from typing import Any

import numpy as np
from jax import Array

from ...numerics.arrays import SameArray

_TINY = 1e-6  # of z^2, under which a series stands in for 0 / 0


def softened(errors: SameArray, sharpness: np.ndarray | Array) -> SameArray:
    """As they are while z = `sharpness` times each is small; far beyond that they hardly grow."""
    return errors * _shrinkage((errors * sharpness) ** 2)


def unsoftened(values: np.ndarray, sharpness: np.ndarray) -> np.ndarray:
    """The inverse, for a sharpness that is not zero."""
    return np.copysign(np.sqrt(np.expm1((values * sharpness) ** 2)) / sharpness, values)


def softened_slope(errors: np.ndarray, sharpness: np.ndarray) -> np.ndarray:
    squares = (errors * sharpness) ** 2
    return 1 / ((1 + squares) * _shrinkage(squares))


def softened_bend(errors: np.ndarray, sharpness: np.ndarray) -> np.ndarray:
    """The derivative of the logarithm of `softened_slope`."""
    squares = (errors * sharpness) ** 2
    is_tiny = squares < _TINY
    safe = np.where(is_tiny, 1.0, squares)
    rate = ((1 - safe) - safe / np.log1p(safe)) / (safe * (1 + safe))
    return errors * sharpness**2 * np.where(is_tiny, -1.5, rate)


def pseudo_errors(values: np.ndarray, sharpness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In place of softened `values`, errors whose squares give the right standard errors.

    Second, the factors on their slopes. The loss curves less than the squares of the values
    suggest, so each error's pull is divided by the mean curvature. For normal errors that is a
    ratio of sums, by Stein's lemma; a direct mean would be too noisy, and could be negative.
    """
    squares = ((errors := unsoftened(values, sharpness)) * sharpness) ** 2
    root = np.sqrt(np.sum(squares / (1 + squares)) / squares.sum()) if squares.any() else 1.0
    return errors / (1 + squares) / root, root / softened_slope(errors, sharpness)


def _shrinkage(squares: SameArray) -> SameArray:
    xp: Any = squares.__array_namespace__()
    is_tiny = squares < _TINY
    safe = xp.where(is_tiny, 1.0, squares)
    return xp.where(is_tiny, 1 - squares / 4, xp.sqrt(xp.log1p(safe) / safe))
