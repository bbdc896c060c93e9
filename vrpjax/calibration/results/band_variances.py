"""What to believe of the variances of a market's bands, given the likelihood of each.

From the finest band to the coarsest, the variance stays level while the noise is independent, and
rises where it is correlated. The prior is a Markov chain of such steps on a grid, so the posterior
takes one pass each way. Its constants trade coverage against width: see `benchmarks.error_bars`.
"""

from functools import cache

import numpy as np
from scipy.linalg import toeplitz

_LOG_VARIANCES = np.arange(-46, 10, 0.2)
VARIANCES = np.exp(_LOG_VARIANCES)
"""The grid, in squared weighted errors of one quote: their sds run from 1e-10 to over 100."""

# Nearly flat in the logarithm up to a vol point. It matters only where no residual is left.
_FINEST_PRIOR = VARIANCES**0.15 / (1 + VARIANCES / 0.01**2) ** 0.9
# By band, from the level on: the chance of a first rise, and the largest ratio that is usual.
_FIRST_RISE, _USUAL_RISE = (0.45, 0.15, 0.05, 0.03), (1000.0, 30.0, 1.0, 1.0)
_FURTHER_RISE = 0.8  # the chance of one, once a finer band has risen
_ANY_RISE = 0.005  # a flat tail, for noise with next to no independent part
_LEAST_LIKELIHOOD = 1e-80  # so that bands at odds with the prior still have a posterior


def posteriors(likelihoods: np.ndarray) -> np.ndarray:
    """A row of probabilities on the grid for each band, coarsest first."""
    # The chain has two states for each variance: no band has risen yet, or one has.
    evidence = likelihoods[:, None] + _LEAST_LIKELIHOOD
    from_finer, from_coarser = np.ones((2, len(evidence), 2, len(VARIANCES)))
    from_finer[-1] = np.outer([1, 0], _FINEST_PRIOR)
    for band in reversed(range(len(evidence) - 1)):
        stay, rise, sizes = _step(band)
        finer = _rescaled(from_finer[band + 1] * evidence[band + 1])
        from_finer[band] = stay[:, None] * finer
        from_finer[band, 1] += sizes @ (rise @ finer)
    for band in range(len(evidence) - 1):
        stay, rise, sizes = _step(band)
        coarser = _rescaled(from_coarser[band] * evidence[band])
        from_coarser[band + 1] = stay[:, None] * coarser + np.outer(rise, coarser[1] @ sizes)
    weights = np.sum(from_finer * evidence * from_coarser, axis=1)
    return weights / weights.sum(axis=1, keepdims=True)


def typical_variances(beliefs: np.ndarray) -> np.ndarray:
    return np.exp(beliefs @ _LOG_VARIANCES)


def covering_variances(beliefs: np.ndarray) -> np.ndarray:
    """For each band, the variance whose normal 95% interval holds 95% of the noise believed."""
    return np.exp([np.interp(-0.05, -misses, _LOG_VARIANCES) for misses in beliefs @ _misses()])


def _rescaled(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum()


@cache
def _step(band: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From the next finer band to this one: the chances, by state, of no rise and of one.

    Last, the chance that a rise from a column's variance ends at a row's.
    """
    ratios = VARIANCES[1:] / VARIANCES[0]
    sizes = _rescaled(np.append(0, (1 + ratios / _USUAL_RISE[band]) ** -0.75 + _ANY_RISE))
    rise = np.array([_FIRST_RISE[band], _FURTHER_RISE])
    return 1 - rise, rise, toeplitz(sizes, 0 * sizes)


@cache
def _misses() -> np.ndarray:
    """How often noise of a row's variance is outside the 95% interval of a column's."""
    from scipy.special import erfc  # slow to import

    return erfc(1.96 * np.sqrt(VARIANCES / VARIANCES[:, None] / 2))
