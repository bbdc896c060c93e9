"""Where the steps of a fitted calendar begin."""

from collections.abc import Sequence

import numpy as np

from ...core.parameters import QuotedVariance

# Each count needs its own compiled code, so there are two, whatever the day's expiries.
_INDEX_STEPS, _VIX_STEPS = 30, 16
_LAST_START = 2.0
_MONTH = 30 / 365
_CROWDED = 0.1  # of the time to it: a VIX date this near to another date adds nothing


def step_times(quoted: Sequence[QuotedVariance]) -> np.ndarray:
    """In years. Steps change at expiries, since the quotes say nothing of what happens between."""
    expiries = {x.end for x in quoted if x.start == 0}
    count, dates = _INDEX_STEPS if expiries else _VIX_STEPS, [0.0, *expiries]
    windows = [x for x in quoted if x.start > 0]
    for date in [*sorted(x.start for x in windows), *sorted(x.end for x in windows)]:
        if min(abs(date - other) for other in dates) > _CROWDED * date:
            dates.append(date)
    # The last date ends the last step. A year at least is covered, for the later days of a panel.
    last = max(*dates, 1.0)
    edges = np.array([*sorted(date for date in dates if date < min(last, _LAST_START)), last])
    while len(edges) > count + 1:
        edges = _merged(edges)
    while len(edges) < count + 1:
        edges = _split(edges)
    return edges[:-1]


def _merged(edges: np.ndarray) -> np.ndarray:
    """Without the edge whose steps are shortest for their distance, so that weekends stay apart."""
    lengths = np.diff(edges)
    return np.delete(edges, 1 + np.argmin(np.sqrt(lengths[:-1] * lengths[1:]) / edges[1:-1]))


def _split(edges: np.ndarray) -> np.ndarray:
    place = np.argmax(np.diff(edges) / np.sqrt(edges[:-1] + _MONTH))
    return np.insert(edges, place + 1, edges[place : place + 2].mean())
