"""The ranges that numbers must lie in."""

import math
import reprlib
from dataclasses import dataclass
from typing import Any, Literal

from jax.core import Tracer

from .checks import as_floats, known, require_known
from .durations import refuse_times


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

    def require(self, value: object, name: str) -> None:
        """Raise if `value` is known to lie outside. Traced values pass."""
        refuse_times(value, name)
        numbers = known(value)
        if numbers is not None and not (inside := self.contains(numbers)).all():
            raise ValueError(f"{name} must be {self.wording}, but is {numbers[~inside].flat[0]:g}")


REAL = Domain("a finite number")
POSITIVE = Domain("positive and finite", lower=0.0, closed=False)
NON_NEGATIVE = Domain("non-negative and finite", lower=0.0)
ABOVE_MINUS_ONE = Domain("above -1 and finite", lower=-1.0, closed=False)
SHARE = Domain("above 0 and below 1", lower=0.0, upper=1.0, closed=False)

_NAMED = {"real": REAL, "positive": POSITIVE, "non-negative": NON_NEGATIVE}
DomainName = Literal["real", "positive", "non-negative"] | tuple[float, float]


def as_domain(domain: Domain | DomainName) -> Domain:
    """From a name, or from the ends of a closed interval."""
    if isinstance(domain, Domain):
        return domain
    if isinstance(domain, str):
        require_known([domain], _NAMED, "there is no domain")
        return _NAMED[domain]
    lower, upper = map(float, domain)
    return Domain(f"between {lower:g} and {upper:g}", lower, upper)


def one_number(value: object, name: str, domain: Domain) -> float:
    if isinstance(value, str | bool) or (number := as_floats(value, name)).ndim:
        raise ValueError(f"{name} must be a number, not {reprlib.repr(value)}")
    if isinstance(number, Tracer):
        raise TypeError(f"{name} must be a plain number, and cannot be traced by jit, grad or vmap")
    domain.require(number, name)
    return float(number)
