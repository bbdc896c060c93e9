"""Choosing between the two quasi-likelihoods.

The Gaussian one needs only the model's means and variances to be right, but a few large jumps then
drown all that the quiet days say. The mixture sets those jumps apart, and is many times as precise,
but a model of the wrong shape bends it. So it is used only while the data bear the model out.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ...numerics.mixtures import Misses
from ...numerics.progress import Progress
from ...numerics.sandwich import overdispersion
from .problem import Problem
from .search import Maximum, Search
from .series import INDEX, PRICES

Likelihood = Literal["gaussian", "mixture"]

_LARGEST_AUTOCORRELATION = 0.3
_LARGEST_SCORE = 4.0  # generous, as real jumps have longer tails than the mixture's normal ones
_LEAST_RUN = 30
_MOST_STIFFNESS = 100.0  # beyond it, the average is that of a few directions


def maximise(
    problem: Problem,
    likelihood: Likelihood | None,
    optional: Sequence[str],
    starts: int | None,
    max_steps: int,
    report: Progress,
) -> Maximum:
    def mixture() -> Maximum:
        report.stage("searching, with the mixture likelihood")
        return Search(problem.as_mixture(), optional, max_steps).maximum(starts)

    if likelihood == "mixture":
        return mixture()
    report.stage("searching")
    gaussian = Search(problem, optional, max_steps)
    if problem.has_jumps:
        first = gaussian.first_stage.here
        if _has_lasting_misses(first.misses, len(problem.positive)):
            # Or absurd jumps would be bought with gains that are only noise.
            stiffer = problem.stiffened(min(overdispersion(first), _MOST_STIFFNESS))
            gaussian = Search(stiffer, optional, max_steps)
        elif (
            likelihood is None and _can_be_tested(problem) and _matches_variance(found := mixture())
        ):
            return found
    report.stage("searching")
    return gaussian.maximum(starts)


def _can_be_tested(problem: Problem) -> bool:
    """It takes daily data, with more prices on most days than the state could match exactly."""
    rows, layout = problem.layout.rows, problem.layout
    counts = np.bincount(
        rows["place"][rows["kind"].isin(PRICES)], minlength=len(layout.data.is_fitted)
    )
    usual = np.median(counts[layout.data.is_fitted])
    return bool(layout.design.step < 1 / 12 and usual > len(problem.positive))


def _has_lasting_misses(misses: Misses, states: int) -> bool:
    """A right model's errors of prediction are independent from date to date.

    The last columns are not those, but the shortfalls of the state variables.
    """
    for column in (misses.miss / np.sqrt(misses.variance))[:, 0, :-states].T:
        run = column[column != 0]
        if len(run) > _LEAST_RUN and run[1:] @ run[:-1] > _LARGEST_AUTOCORRELATION * run @ run:
            return True
    return False


def _matches_variance(found: Maximum) -> bool:
    """Whether squared returns are as large as it expects, within the noise that it expects."""
    rows, misses = found.problem.layout.rows, found.ascent.here.misses
    dates = rows["place"][(rows["kind"] == INDEX) & (rows["place"] < len(misses.miss))].to_numpy()
    if not len(dates):
        return True
    miss, variance = misses.miss[dates, :, 0], misses.variance[dates, :, 0]
    odds = np.exp(misses.log_prior[dates])
    surprise = np.sum(odds * miss, axis=1)
    gaps = surprise[:, None] - miss
    second = np.sum(odds * (gaps**2 + variance), axis=1)
    fourth = np.sum(odds * (gaps**4 + 6 * gaps**2 * variance + 3 * variance**2), axis=1)
    return abs(np.sum(surprise**2 - second)) < _LARGEST_SCORE * np.sum(fourth - second**2) ** 0.5
