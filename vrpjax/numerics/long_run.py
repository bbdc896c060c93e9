"""How to choose, correct and trust Newey and West's covariance, and the block bootstrap's."""

import math
from collections.abc import Iterator

import numpy as np

_MOST_PERSISTENT = 0.97  # Andrews and Monahan's (1992) limit on a fitted autocorrelation


def usual_window(rows: int, overlap: int) -> int:
    """Lags plus one, or a block's length: Lazarus, Lewis, Stock and Watson's (2018) rule.

    It is lengthened for terms that `overlap` by so many rows, up to a quarter of the sample.
    """
    return max(1, min(max(math.ceil(1.3 * rows**0.5), 3 * overlap), rows // 4))


def degrees_of_freedom(rows: int, window: int) -> float:
    """Of the Wishart law that is about as noisy as Bartlett's estimate."""
    return min(rows - 1.0, 3 * rows * window / (2 * window**2 + 1))


def shortfall(terms: np.ndarray, window: int) -> float:
    """The true variance of one column's sum over Bartlett's estimate of it, at least 1.

    The estimate leaves out the far lags, and loses what the sample's own mean absorbs. Both are
    worked out for an AR(1) with the column's autocorrelation, less Kendall's bias.
    """
    count = len(terms)
    rho = terms[1:] @ terms[:-1] / (terms @ terms)
    rho = np.clip(rho + (1 + 3 * rho) / count, 0, _MOST_PERSISTENT)

    def variance(rows: int) -> float:
        """Of the sum of so many, for each one."""
        lags = np.arange(1, rows)
        return float(1 + 2 * np.sum((1 - lags / rows) * rho**lags))

    share = min(window / count, 0.5)
    return variance(count) / (variance(min(window, count)) * (1 - share + share**2 / 3))


def block_counts(rows: int, window: int, draws: int, seed: int) -> Iterator[np.ndarray]:
    """For each draw of a circular block bootstrap, how often it holds each row."""
    from arch.bootstrap import CircularBlockBootstrap  # slow to import

    for (chosen,), _ in CircularBlockBootstrap(window, np.arange(rows), seed=seed).bootstrap(draws):
        yield np.bincount(np.asarray(chosen), minlength=rows)
