"""Putting a number exactly on the bound that it leans against.

A coordinate reaches its bound only at infinity, and the ridge penalty stops it short of that. So
one that ends near is pinned there, and the others are polished again.
"""

from collections.abc import Callable

import numpy as np

from .bounds import is_near
from .host import numbers_at
from .outcome import Outcome, Status
from .space import PINNED, SearchSpace, is_pinned


def rest_on_bounds(
    space: SearchSpace,
    found: Outcome,
    gradient: Callable[[np.ndarray], np.ndarray],
    polish: Callable[[np.ndarray], Outcome],
) -> Outcome:
    """x may have a row for each date. `gradient` is of the errors alone, in the shape of x."""
    if not np.isfinite(found.error):
        return found
    for name in (name for name, _ in space.bounds if name not in space.idle):
        trial, slopes = found.x.copy(), gradient(found.x)
        for x, slope in zip(np.atleast_2d(trial), np.atleast_2d(slopes), strict=True):
            _pin_if_leaning(space, name, x, slope)
        if (trial != found.x).any():
            pinned = polish(trial)
            if pinned.error <= found.error and pinned.status in (Status.CONVERGED, found.status):
                found = pinned
    return found


def _pin_if_leaning(space: SearchSpace, name: str, x: np.ndarray, gradient: np.ndarray) -> None:
    place, ends = space.names.index(name), dict(space.bounds)[name]
    if is_pinned(x[place]):
        return
    pin = -np.copysign(PINNED, gradient[place] or -x[place])
    pinned = np.where(np.arange(len(x)) == place, pin, x)
    value, end = (float(numbers_at(space, point)[place]) for point in (x, pinned))
    if end in ends and is_near(value, end, ends, space.usual_size(name)):
        x[place] = pin
