"""A user's bounds on what is fitted: their checks, and what counts as near one."""

import math
import reprlib
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.model import Model
from ...core.parameters import Parameter
from ...core.state import State
from ...numerics.checks import as_floats, require_known
from ..records import LARGEST_NUMBER
from ..targets.options import Range

GivenBounds = Mapping[str, tuple[float | None, float | None]]

_MARGIN = 0.05


def as_bounds(value: object) -> dict[str, Range] | None:
    """With infinity for an open end; None if there are none."""
    if value is None:
        return None
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise ValueError(f'bounds must be like {{"gamma": (1, 14)}}, not {reprlib.repr(value)}')
    return {name: _ends(name, ends) for name, ends in value.items()} or None


def plain_bounds(bounds: Mapping[str, Range]) -> dict[str, list[float | None]]:
    """For JSON, which has no infinity."""
    return {
        name: [x if abs(x) <= LARGEST_NUMBER else None for x in ends]
        for name, ends in bounds.items()
    }


def bounds_to_search(
    model: Model, state: State, names: Sequence[str], bounds: Mapping[str, Range]
) -> dict[str, Range]:
    """Those of the `names` that are fitted, each within its domain."""
    declared, values = model._scalars() | dict(model._states), model._parameters | state.as_dict()
    if curves := bounds.keys() & model._curves().keys():
        raise ValueError(f"{min(curves)} is a curve, and only single numbers take bounds")
    require_known(bounds, declared, f"{type(model).__name__} has no parameter or state")
    for name, (low, high) in bounds.items():
        if name not in names and not low <= (value := float(values[name])) <= high:
            raise ValueError(
                f"{name} is held at {value:g}, outside its bounds ({low:g}, {high:g}); free it, "
                "or set it inside them"
            )
    return {name: _narrowed(name, declared[name], bounds[name]) for name in names if name in bounds}


def own_range(parameter: Parameter) -> Range:
    """As the model declares it, but for any limit that depends on other parameters."""
    if isinstance(parameter.bounds, tuple):
        return float(parameter.bounds[0]), float(parameter.bounds[1])
    return parameter.domain.lower, parameter.domain.upper


def reach(end: float, ends: Range, usual_size: float) -> float:
    """The size by which a distance from this end is judged. Zero has none of its own."""
    return min(ends[1] - ends[0], abs(end) or usual_size)


def is_near(value: float, end: float, ends: Range, usual_size: float) -> bool:
    return math.isfinite(end) and abs(value - end) <= _MARGIN * reach(end, ends, usual_size)


def well_inside(value: float, ends: Range, usual_size: float) -> float:
    """A coordinate hardly moves its number next to a bound, so a search would never leave it."""
    for end, inward in zip(ends, (1, -1), strict=True):
        # A small number is not near zero, since its logarithm moves it as well as any.
        if inward * (value - end) <= 0 or is_near(value, end, ends, 0.0):
            return end + inward * _MARGIN * reach(end, ends, usual_size)
    return value


def _ends(name: str, pair: object) -> Range:
    complaint = f"the bounds of {name} must be a rising pair of numbers, not {reprlib.repr(pair)}"
    if not isinstance(pair, tuple | list | np.ndarray) or np.shape(np.array(pair, object)) != (2,):
        raise ValueError(complaint)
    ends = [far if x is None else x for x, far in zip(pair, (-math.inf, math.inf), strict=True)]
    low, high = map(float, np.asarray(as_floats(ends, f"the bounds of {name}")))
    if not low < high:
        raise ValueError(complaint + ("; to fix it, set it and hold it" if low == high else ""))
    return low, high


def _narrowed(name: str, parameter: Parameter, given: Range) -> Range:
    """An end that is given replaces the model's own for the search, but not the domain's."""
    own, domain = own_range(parameter), parameter.domain
    low, high = (mine if math.isinf(end) else end for end, mine in zip(given, own, strict=True))
    if not (low := max(low, domain.lower)) < (high := min(high, domain.upper)):
        raise ValueError(
            f"the bounds ({given[0]:g}, {given[1]:g}) leave {name} no room in its own range, "
            f"({own[0]:g}, {own[1]:g})"
        )
    return low, high
