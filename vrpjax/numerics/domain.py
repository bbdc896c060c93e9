"""The ranges that numbers must lie in."""

import math
from dataclasses import dataclass
from typing import Any

from .checks import known


@dataclass(frozen=True)
class Domain:
    """An interval of finite numbers. `closed` says whether its ends belong to it."""

    wording: str
    lower: float = -math.inf
    upper: float = math.inf
    closed: bool = True

    def contains(self, value: Any) -> Any:
        if self.closed:
            return (value >= self.lower) & (value <= self.upper) & (abs(value) < math.inf)
        return (value > self.lower) & (value < self.upper)

    def require(self, value: Any, name: str) -> None:
        """Raise if `value` is known to lie outside. Traced values pass."""
        numbers = known(value)
        if numbers is not None and not (inside := self.contains(numbers)).all():
            raise ValueError(f"{name} must be {self.wording}, but is {numbers[~inside].flat[0]:g}")


REAL = Domain("a finite number")
POSITIVE = Domain("positive and finite", lower=0.0, closed=False)
NON_NEGATIVE = Domain("non-negative and finite", lower=0.0)
