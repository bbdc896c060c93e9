"""The choices of `calibrate` that say which quotes are fitted, and with what weight."""

import datetime
import reprlib
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from ...numerics.checks import as_floats
from ...numerics.domain import NON_NEGATIVE, POSITIVE, one_number
from ...numerics.durations import in_units
from .weights import OWN, Weights, as_weights

# Errors in half-spreads are softened, so the forwards would otherwise outweigh them: see
# `benchmarks.spread_weights`.
_FORWARDS_BESIDE_SPREADS = 0.2

Range = tuple[float, float]
Days = float | datetime.timedelta | np.timedelta64


class QuoteChoices(TypedDict, total=False):
    """As users give them."""

    min_days: Days
    max_days: Days | None
    moneyness: Range | None
    deviations: Range | None
    futures_weight: float
    vix_weight: float | None
    weights: Weights | None


@dataclass(frozen=True, kw_only=True, eq=False)
class QuoteOptions:
    min_days: float = 7.0
    max_days: float | None = None
    moneyness: Range | None = None
    deviations: Range | None = None
    futures_weight: float = 1.0
    vix_weight: float | None = None
    weights: Weights | None = None

    def __post_init__(self) -> None:
        checked = {
            "min_days": _days(self.min_days, "min_days") or 0.0,
            "max_days": _days(self.max_days, "max_days"),
            "weights": as_weights(self.weights),
            "moneyness": _range(self.moneyness, "moneyness"),
            "deviations": _range(self.deviations, "deviations"),
            "futures_weight": one_number(self.futures_weight, "futures_weight", NON_NEGATIVE),
        }
        if self.vix_weight is not None:
            checked["vix_weight"] = one_number(self.vix_weight, "vix_weight", POSITIVE)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def weighting(self) -> str | None:
        """The name of the weights; None if they are equal."""
        return self.weights if self.weights is None or isinstance(self.weights, str) else OWN

    @property
    def forward_weight(self) -> float:
        """Of relative errors in the VIX's forwards and futures, beside its vol errors."""
        return self.futures_weight * (_FORWARDS_BESIDE_SPREADS if self.weighting == "spread" else 1)


def _days(value: object, name: str) -> float | None:
    return None if value is None else one_number(in_units(value, name, "days"), name, NON_NEGATIVE)


def _range(value: object, name: str) -> Range | None:
    if value is None:
        return None
    ends = np.asarray(as_floats(value, name))
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(f"{name} must be a rising pair of numbers, not {reprlib.repr(value)}")
    return float(ends[0]), float(ends[1])
