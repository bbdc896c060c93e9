"""The choices that `calibrate` takes, checked once."""

import math
import reprlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numerics.checks import as_floats
from ..numerics.domain import NON_NEGATIVE, POSITIVE, Domain
from ..numerics.durations import in_units, refuse_times

Range = tuple[float, float]

_MOST_STARTS = 10_000
_MOST_OPTAX_STEPS = 1_000_000  # Levenberg-Marquardt stops by itself, but these may never settle
_MOST_DIGITS = 1000
_RANDOM_SOURCES = (np.random.Generator, np.random.BitGenerator, np.random.SeedSequence)


@dataclass(frozen=True)
class Options:
    hold: Collection[str]
    free: Collection[str]
    min_days: float
    max_days: float | None
    moneyness: Range | None
    deviations: Range | None
    futures_weight: float
    vix_weight: float | None
    optimiser: Any
    starts: int | None
    max_steps: int
    seed: int

    def __post_init__(self) -> None:
        if self.optimiser is not None and not hasattr(self.optimiser, "update"):
            raise TypeError(
                f"optimiser must be from optax, like optax.adam(0.05), not {self.optimiser!r}"
            )
        checked: dict[str, Any] = {
            "hold": _names(self.hold, "hold"),
            "free": _names(self.free, "free"),
            "moneyness": _range(self.moneyness, "moneyness"),
            "deviations": _range(self.deviations, "deviations"),
            "futures_weight": one_number(self.futures_weight, "futures_weight", NON_NEGATIVE),
            "max_steps": _steps(self.max_steps, self.optimiser),
            "seed": _seed(self.seed),
        }
        if self.vix_weight is not None:
            checked["vix_weight"] = one_number(self.vix_weight, "vix_weight", POSITIVE)
        if self.starts is not None:
            checked["starts"] = _whole(self.starts, "starts", least=1, most=_MOST_STARTS)
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def one_number(value: Any, name: str, domain: Domain) -> float:
    if isinstance(value, str | bool) or (number := as_floats(value, name)).ndim:
        raise ValueError(f"{name} must be a number, not {reprlib.repr(value)}")
    domain.require(number, name)
    return float(number)


def as_days(value: Any, name: str) -> float | None:
    return None if value is None else one_number(in_units(value, name, "days"), name, NON_NEGATIVE)


def _range(value: Any, name: str) -> Range | None:
    if value is None:
        return None
    ends = np.asarray(as_floats(value, name))
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(f"{name} must be a rising pair of numbers, not {reprlib.repr(value)}")
    return float(ends[0]), float(ends[1])


def _names(value: Any, name: str) -> tuple[str, ...]:
    names = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not all(isinstance(item, str) for item in names):
        raise ValueError(f"{name} must be names of parameters, not {reprlib.repr(value)}")
    return names


def _steps(value: Any, optimiser: Any) -> float:
    if optimiser is not None:
        return _whole(value, "max_steps of an optax optimiser", least=1, most=_MOST_OPTAX_STEPS)
    is_unlimited = isinstance(value, float) and value == math.inf
    return value if is_unlimited else _whole(value, "max_steps", least=1)


def _seed(value: Any) -> Any:
    """Whatever NumPy seeds a generator with."""
    if value is None or isinstance(value, _RANDOM_SOURCES):
        return value
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0):
        return [_whole(item, "seed", least=0) for item in value]
    return _whole(value, "seed", least=0)


def _whole(value: Any, name: str, least: int, most: float = math.inf) -> int:
    refuse_times(value, name)
    number: Any = value.item() if getattr(value, "shape", None) == () else value
    if isinstance(number, bool) or not isinstance(number, int | float) or number % 1 != 0:
        raise ValueError(f"{name} must be a whole number, not {reprlib.repr(value)}")
    if abs(count := int(number)) >= 10**_MOST_DIGITS:
        raise ValueError(f"{name} is too large: it has over {_MOST_DIGITS:,} digits")
    if not least <= count <= most:
        limit = f"at least {least}" if count < least else f"at most {most:,}"
        raise ValueError(f"{name} must be {limit}, but is {reprlib.repr(count)}")
    return count
