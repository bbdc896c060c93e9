"""Statistics in many simulated histories that are as short as the data."""

import copy
from collections.abc import Sequence

import jax
import numpy as np
from jax import Array

from ..affine.simulation import default_step
from ..affine.solution import SolvedDynamics
from ..numerics.programs import program
from .finite_samples import sample_value
from .names import HELD_RETURNS, Statistic
from .simulated import Sample, _steady_and_settling

_HISTORIES, _PRICED_HISTORIES = 1000, 250  # a standard error is then good to about 2.5% or 5%
_STEPS_IN_ONE = 5  # of the usual ones, whose accuracy a standard error does not need
_WARM_UP, _MOST_STEPS = 10, 200_000  # in settling times, at most; and of each history


def short_histories(
    solution: SolvedDynamics, statistics: Sequence[Statistic], months: Sequence[int], key: Array
) -> np.ndarray:
    """As [history, statistic]. Each is taken over its own last so many `months` of a history."""
    names = {series.name for statistic in statistics for series in statistic.series}
    is_priced = not names.isdisjoint({"vix_future", "vix_vol", *HELD_RETURNS})
    count = _PRICED_HISTORIES if is_priced else _HISTORIES
    step = _STEPS_IN_ONE * float(_default_step(solution.physical))
    settling = float(_steady_and_settling(solution)[1])
    if not (_WARM_UP * settling + max(months) / 12) / step <= _MOST_STEPS:
        raise ValueError(
            f"the model takes {settling:.3g} years to settle, in steps of {365 * step:.3g} days, "
            "which is too long to simulate for its sampling errors"
        )
    whole = Sample(solution, statistics, key, count, max(months), step)
    values = np.empty((count, len(statistics)))
    for length in {*months}:
        places = [place for place, own in enumerate(months) if own == length]
        sample = _last(whole, length, [statistics[place] for place in places])
        for place in places:
            statistic = statistics[place]
            later, earlier = statistic.series[0], statistic.series[-1]
            dates = sample._dates(later, earlier)
            values[:, place] = sample_value(
                statistic.name,
                sample._history(later)[:, dates],
                sample._history(earlier)[:, dates - statistic.lag],
            )
    return values


def _last(whole: Sample, months: int, statistics: Sequence[Statistic]) -> Sample:
    """So that options are priced only on the dates that their statistics use."""
    part, skipped = copy.copy(whole), whole.months - months
    part.statistics, part.months, part._histories = tuple(statistics), months, {}
    part._run = jax.tree.map(lambda paths: np.asarray(paths)[:, skipped:], whole._run)
    part._states = part._run.state.as_dict()
    return part


_default_step = program("least")(default_step)
