"""The choices of `calibrate` that say which quotes are fitted, and with what weight."""

import reprlib
from dataclasses import dataclass

import numpy as np

from ...numerics.checks import as_floats
from ...numerics.domain import NON_NEGATIVE, POSITIVE, one_number
from ...numerics.durations import in_units

Range = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class QuoteOptions:
    min_days: float = 7.0
    max_days: float | None = None
    moneyness: Range | None = None
    deviations: Range | None = None
    futures_weight: float = 1.0
    vix_weight: float | None = None

    def __post_init__(self) -> None:
        checked = {
            "moneyness": _range(self.moneyness, "moneyness"),
            "deviations": _range(self.deviations, "deviations"),
            "futures_weight": one_number(self.futures_weight, "futures_weight", NON_NEGATIVE),
        }
        if self.vix_weight is not None:
            checked["vix_weight"] = one_number(self.vix_weight, "vix_weight", POSITIVE)
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def as_days(value: object, name: str) -> float | None:
    return None if value is None else one_number(in_units(value, name, "days"), name, NON_NEGATIVE)


def _range(value: object, name: str) -> Range | None:
    if value is None:
        return None
    ends = np.asarray(as_floats(value, name))
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(f"{name} must be a rising pair of numbers, not {reprlib.repr(value)}")
    return float(ends[0]), float(ends[1])
