"""How a model declares its numbers, and how they are to be searched."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass
from typing import Any, Literal, NamedTuple

import equinox as eqx
from jax import Array

from ..numerics.arrays import Real
from ..numerics.checks import as_count, require_known
from ..numerics.domain import REAL, Domain, DomainName, as_domain
from .units import UNITS, Unit

Held = bool | Literal["quotes", "vix"]
ON_ITS_OWN_DAY = "on its own day"
"""`held`, for a state variable that a day's curve stands in for, but that moves on later days."""
Bounds = tuple[Real, Real]
BoundsOfModel = Callable[[Any], Bounds]


class Curve(NamedTuple):
    """What makes a parameter a step function of time, which a fit moves step by step."""

    knots: str
    """The model's field that holds the time at which each step begins."""
    from_coordinates: Callable[[Array], Array]
    to_coordinates: Callable[[Array], Array]
    roughness: Callable[[Array], Array]
    """How far the values are from a smooth curve, in usual departures. A fit penalises this."""


class QuotedVariance(NamedTuple):
    """What some quotes say of the mean variance between two times, with no model."""

    start: float
    end: float
    variance: float


@dataclass(frozen=True)
class Parameter:
    """All that is declared of one number, state variable or curve. See `parameter`."""

    default: object = None
    domain: Domain = REAL
    doc: str = ""
    held: Held | str = False
    bounds: Bounds | BoundsOfModel | None = None
    scale: float = 0.01
    measured_by: Sequence[str] | None = None
    unit: Unit | None = None
    curve: Curve | None = None
    allowed: str | None = None
    """In words, what a setting or an array may be, where its `domain` does not say."""

    def redeclared(self, declaration: object) -> Parameter:
        """The default and the domain are always new. The rest stays unless it is stated again."""
        if isinstance(declaration, dataclasses.Field):
            default, stated = declaration.default, declaration.metadata.get("stated", {})
        else:
            default, stated = declaration, {}
        fresh = {"default": None if default is MISSING else default, "domain": REAL}
        return dataclasses.replace(self, **fresh | stated)

    def check(self, value: Array, name: str) -> None:
        self.domain.require(value, name)
        if self.unit:
            self.unit.check(value, name)

    def usual_size(self, value: float) -> float:
        """What a change in it is relative to."""
        if math.isfinite(width := self.domain.upper - self.domain.lower):
            return width / 2
        return max(abs(value), 1e-12 if self.domain.lower == 0 else self.scale)

    def describe(self, name: str) -> str:
        """Its entry in a docstring: the meaning, then the domain and the default."""
        terms = [self.domain.wording if self.allowed is None else self.allowed]
        if isinstance(self.default, int | float) and not isinstance(self.default, bool):
            terms.append(f"default {self.default:g}")
        elif isinstance(self.default, str):
            terms.append(f'default "{self.default}"')
        elif isinstance(self.default, bool | tuple):
            terms.append("empty by default" if self.default == () else f"default {self.default}")
        sentences = (self.doc.strip(), "; ".join(filter(None, terms)))
        return " ".join([f"{name}:", *map(_sentence, filter(None, sentences))])


def _sentence(text: str) -> str:
    """With a capital and a full stop. A symbol at its start, such as v or mu_d, keeps its case."""
    if re.match(r"(a|[a-z][a-z-]+)([ ,;:]|$)", text):
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?", "!")) else f"{text}."


def parameter(
    default: object = MISSING,
    domain: Domain | DomainName = "real",
    *,
    doc: str | None = None,
    held: Held | None = None,
    bounds: Bounds | BoundsOfModel | None = None,
    scale: float | None = None,
    measured_by: Sequence[str] | None = None,
    unit: str | None = None,
) -> Any:
    """Declare a parameter of a model of your own, or one of its `state_variables`.

    A subclass that declares it again gives a new default and domain, and keeps each other keyword
    that it does not repeat.

    Args:
        default: its value when none is given. Without one, the constructor requires it.
        domain: "real", "positive", "non-negative", or a closed interval `(low, high)`. A value
            outside it is an error.
        doc: its meaning and unit, which `help` and a notebook show.
        held: whether `calibrate` keeps it as it is unless told `free=`. True always holds it.
            "quotes" holds it unless moments are fitted too, and "vix" holds it unless moments or
            index options are.
        bounds: a narrower `(low, high)` for the search. Or a function from the model to those,
            which may read any parameter but one declared later with such a function.
        scale: its usual size, if it is unbounded, may start at 0, and is far above 0.01.
        measured_by: series, such as "bond_yield". A fit to moments holds it unless the mean of one
            of them is a target, since it would otherwise take any value for a small gain.
        unit: "variance", "vol of variance", "rate", "jump" or "percent squared a month", to warn of
            a slip such as 4 for 4%.

    Returns:
        A keyword-only dataclass field, to assign to an annotated name in the class's body.

    Example:
        >>> class Slow(vj.Heston):
        ...     kappa: float = vj.parameter(0.5, (0, 1), doc="mean reversion, a year")
        >>> print(Slow().kappa)
        0.5
        >>> [line.strip() for line in Slow.__doc__.splitlines() if "kappa:" in line]
        ['kappa: Mean reversion, a year. Between 0 and 1; default 0.5.']
    """
    domain = as_domain(domain)
    if held not in (None, True, False, "quotes", "vix"):
        raise ValueError(f"held must be True, False, 'quotes' or 'vix', not {held!r}")
    if bounds is not None and not callable(bounds):
        bounds = _checked_bounds(bounds, domain)
    if scale is not None and not 0 < scale < math.inf:
        raise ValueError(f"scale must be positive and finite, not {scale!r}")
    if unit is not None:
        require_known([unit], UNITS, "there is no unit")
    given = {
        "domain": domain,
        "doc": doc,
        "held": held,
        "bounds": bounds,
        "scale": scale,
        "measured_by": (measured_by,) if isinstance(measured_by, str) else measured_by,
        "unit": unit and UNITS[unit],
    }
    stated = {name: value for name, value in given.items() if value is not None}
    return eqx.field(default=default, kw_only=True, metadata={"stated": stated})


def array_field(default: object, **stated: object) -> Any:
    """Declare numbers that are differentiated and saved, but are not among `parameters`."""
    return eqx.field(default=default, kw_only=True, metadata={"array": True, "stated": stated})


def setting(default: object, *, doc: str, allowed: str, **options: Any) -> Any:
    """Declare a choice that is saved, but is neither differentiated nor fitted."""
    stated = {"doc": doc, "allowed": allowed}
    return eqx.field(
        default=default, static=True, kw_only=True, metadata={"stated": stated}, **options
    )


def _checked_bounds(bounds: Bounds, domain: Domain) -> Bounds:
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be (low, high) or a function, not {bounds!r}") from None
    if not domain.lower <= low < high <= domain.upper:
        raise ValueError(
            f"bounds must rise, and lie in the domain ({domain.wording}), but are {bounds!r}"
        )
    return low, high


@dataclass(frozen=True, kw_only=True)
class SearchPlan:
    """How `calibrate` searches a model's parameters. A model's `search_plan` returns one.

    Args:
        starts: how many starting points to try, unless the caller says.
        tolerance: the search ends when a step gains less than this share of the loss.
        max_days: the longest maturity of options to fit, in days, unless the caller says.
        moment_starts: for a fit to moments, starting points near other local minima, each a dict of
            changes to the model's parameters.
        quote_starts: such starting points for a fit to one day's quotes. They count among the
            `starts`.
        margins: a function of no argument, which gives numbers that are above 1 well inside the
            region where the model has a solution, and 0 at its edge. A penalty turns the search
            back where they are under 1.
        must_match: whether a fit to no more moments than it has unknowns fails unless it matches
            them all.

    Example:
        >>> class Thorough(vj.Heston):
        ...     def search_plan(self):
        ...         return vj.SearchPlan(starts=8, max_days=365)
        >>> Thorough().search_plan().starts
        8
    """

    starts: int = 6
    tolerance: float = 1e-5
    max_days: float | None = None
    moment_starts: Sequence[Mapping[str, float]] = ()
    quote_starts: Sequence[Mapping[str, float]] = ()
    margins: Callable[[], Array] | None = None
    must_match: bool = False

    def __post_init__(self) -> None:
        as_count(self.starts, "starts", least=1, most=10_000)
        if not 0 < self.tolerance < 1:
            raise ValueError(f"tolerance must be above 0 and below 1, not {self.tolerance!r}")
