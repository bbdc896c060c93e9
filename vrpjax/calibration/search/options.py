"""The choices of `calibrate` that say what is searched, and how."""

import math
import reprlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
from jax import Array

from ...numerics.durations import refuse_times
from ...numerics.lanes import is_accelerated
from ...numerics.seeds import is_key, key_as_number
from ..targets.options import Range
from .bounds import GivenBounds, as_bounds
from .device.steppers import Stepper
from .minimisers import LevenbergMarquardt, Minimiser

_MOST_STARTS = 10_000
_MOST_DIGITS = 1000
_RANDOM_SOURCES = (np.random.Generator, np.random.BitGenerator, np.random.SeedSequence)


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    hold: Collection[str] = ()
    free: Collection[str] = ()
    optimiser: Minimiser = field(default_factory=LevenbergMarquardt)
    starts: int | None = None
    max_steps: float = 300
    seed: Any = 0
    bounds: GivenBounds | None = None
    on_device: bool | None = None

    def __post_init__(self) -> None:
        checked = {
            "hold": _names(self.hold, "hold"),
            "free": _names(self.free, "free"),
            "max_steps": _steps(self.max_steps, self.optimiser),
            "seed": _seed(self.seed),
            "bounds": as_bounds(self.bounds),
        }
        if self.starts is not None:
            checked["starts"] = _whole(self.starts, "starts", least=1, most=_MOST_STARTS)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if not isinstance(self.on_device, bool | np.bool_ | None):
            raise ValueError(f"on_device must be True or False, not {reprlib.repr(self.on_device)}")
        if self.on_device and self.optimiser.stepper() is None:
            raise ValueError(f"{self.optimiser.description} cannot run on the device")

    @property
    def ranges(self) -> dict[str, Range]:
        """The bounds, with infinity for an open end."""
        return cast(dict[str, Range], self.bounds or {})

    def stepper(self, dates: int, step_size: float) -> Stepper | None:
        """The minimiser for the device, unless a search of this size is to run on the host."""
        if (is_wanted := self.on_device) is None:
            is_wanted = is_accelerated() or self.optimiser.is_sooner_on_the_device(dates, step_size)
        return self.optimiser.stepper() if is_wanted else None


def _names(value: object, name: str) -> tuple[str, ...]:
    names = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not all(isinstance(item, str) for item in names):
        raise ValueError(f"{name} must be names of parameters, not {reprlib.repr(value)}")
    return tuple(map(str, names))


def _steps(value: object, minimiser: Minimiser) -> float:
    if math.isfinite(most := minimiser.most_steps):
        return _whole(value, f"max_steps of {minimiser.description}", least=1, most=most)
    is_unlimited = isinstance(value, float) and value == math.inf
    return math.inf if is_unlimited else _whole(value, "max_steps", least=1)


def _seed(value: object) -> object:
    """Whatever NumPy seeds a generator with."""
    if is_key(value):  # a raw key is a pair of whole numbers, which NumPy takes as it is
        return key_as_number(value)
    if value is None or isinstance(value, _RANDOM_SOURCES):
        return value
    if isinstance(value, Iterable) and np.ndim(np.asarray(value, object)):
        return [_whole(item, "seed", least=0) for item in value]
    return _whole(value, "seed", least=0)


def _whole(value: object, name: str, least: int, most: float = math.inf) -> int:
    refuse_times(value, name)
    is_scalar_array = isinstance(value, np.generic | np.ndarray | Array) and not value.ndim
    number = np.asarray(value).item() if is_scalar_array else value
    if isinstance(number, bool) or not isinstance(number, int | float) or number % 1 != 0:
        raise ValueError(f"{name} must be a whole number, not {reprlib.repr(value)}")
    if abs(count := int(number)) >= 10**_MOST_DIGITS:
        raise ValueError(f"{name} is too large: it has over {_MOST_DIGITS:,} digits")
    if not least <= count <= most:
        limit = f"at least {least}" if count < least else f"at most {most:,}"
        raise ValueError(f"{name} must be {limit}, but is {reprlib.repr(count)}")
    return count
