"""The risk-neutral law of a return, through what a strip of out-of-the-money options replicates.

Strikes and undiscounted prices are per unit of the forward. A payoff g that is flat and zero at
the forward is worth the integral of g''(strike) x price over all strikes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..core.units import POINTS
from ..numerics.arrays import AnyArray
from ..numerics.checks import Numbers, as_floats
from ..numerics.domain import POSITIVE


class Term(Protocol):
    """The options of one maturity."""

    def masses(self, low: float, high: float) -> tuple[np.ndarray, AnyArray]:
        """Strikes between these, and the price at each times the width that it stands for."""
        ...

    def density(self, moneyness: np.ndarray, total_variance: Any) -> AnyArray:
        """Once the law is stretched to have this log contract, as over a nearby horizon."""
        ...


@dataclass(frozen=True, eq=False, repr=False)
class ImpliedDistribution:
    """What `implied_distribution` returns: measures of the underlying at a horizon of `days`.

    Example: `found.skew`, `found.svix`, `found.corridor_variance(0.9, 1.1)`, `found.density(1.0)`
    """

    days: float
    _terms: Sequence[tuple[float, Term]]
    """With weights that interpolate linearly in time."""
    _shape_terms: Sequence[tuple[float, Term]]
    """Likewise, for skewness and kurtosis."""

    @property
    def volatility(self) -> Any:
        """The sd of the log return, as an annualised decimal."""
        total = sum(weight * _central_moments(*masses)[0] for weight, masses in self._whole)
        return (total * 365 / self.days) ** 0.5

    @property
    def skewness(self) -> Any:
        """Of the log return."""
        return self._shape[0]

    @property
    def kurtosis(self) -> Any:
        """Of the log return. A normal law has 3."""
        return self._shape[1]

    @property
    def skew(self) -> Any:
        """Cboe's SKEW, in index points: 100 less 10 times the skewness."""
        return 100 - 10 * self.skewness

    @property
    def svix(self) -> Any:
        """Martin's SVIX, in index points: the annualised sd of the simple return on the forward."""
        total = sum(2 * weight * mass.sum() for weight, (_, mass) in self._whole)
        return POINTS * (total * 365 / self.days) ** 0.5

    @property
    def down_variance(self) -> Any:
        """The part of VIX^2 from strikes under the forward, as an annualised decimal."""
        return self.corridor_variance(high=1.0)

    @property
    def up_variance(self) -> Any:
        """The part of VIX^2 from strikes over the forward, as an annualised decimal."""
        return self.corridor_variance(low=1.0)

    def corridor_variance(self, low: float = 0.0, high: float = math.inf) -> Any:
        """The part of VIX^2 from a range of strikes over the forward, as an annualised decimal.

        Example: `found.corridor_variance(0.9, 1.1)`; with no ends it is (VIX / 100)^2.
        """
        if not 0 <= low < high:
            raise ValueError(f"a corridor must rise from 0 or more, but is {low!r} to {high!r}")
        if low > 20:
            raise ValueError(
                f"a corridor's ends are strikes over the forward, like 0.9, not {low:g}"
            )
        parts = ((weight, *term.masses(low, high)) for weight, term in self._terms)
        return sum(2 * w * (mass / strike**2).sum() for w, strike, mass in parts) * 365 / self.days

    def density(self, moneyness: Numbers) -> Any:
        """The density of the underlying over its forward, at those ratios.

        A chain's is that of the smoothest mixture of lognormals that prices its quotes, so it is
        never negative. Beyond the strikes that are quoted it says little.

        Example: `found.density(np.linspace(0.7, 1.2, 101))`
        """
        ratios = np.asarray(as_floats(moneyness, "moneyness"))
        POSITIVE.require(ratios, "moneyness")
        if ratios.size and ratios.min() > 20:
            raise ValueError(f"moneyness is the strike over the forward, not {ratios.min():g}")
        total = self.corridor_variance() * self.days / 365
        weights = np.clip([weight for weight, _ in self._terms], 0, None)
        parts = zip(weights / weights.sum(), self._terms, strict=True)
        mixed: Any = sum(w * term.density(ratios.ravel(), total) for w, (_, term) in parts)
        return mixed.reshape(ratios.shape)[()]

    def __repr__(self) -> str:
        return (
            f"ImpliedDistribution(days={self.days:g}, skew={self.skew:.2f}, svix={self.svix:.4f})"
        )

    @cached_property
    def _whole(self) -> list[tuple[float, tuple[np.ndarray, AnyArray]]]:
        return [(weight, term.masses(0.0, math.inf)) for weight, term in self._terms]

    @cached_property
    def _shape(self) -> tuple[Any, Any]:
        skewness, kurtosis, total = 0.0, 0.0, sum(weight for weight, _ in self._shape_terms)
        for weight, term in self._shape_terms:
            second, third, fourth = _central_moments(*term.masses(0.0, math.inf))
            skewness += weight / total * third / second**1.5
            kurtosis += weight / total * fourth / second**2
        return skewness, kurtosis


def _central_moments(strike: np.ndarray, mass: AnyArray) -> tuple[Any, Any, Any]:
    """The second to the fourth of the log return, after Bakshi, Kapadia and Madan (2003)."""
    k = np.log(strike)
    bends = np.array([-np.ones_like(k), 2 * (1 - k), 6 * k - 3 * k**2, 12 * k**2 - 4 * k**3])
    m1, m2, m3, m4 = mass @ (bends / strike**2).T
    return (
        m2 - m1**2,
        m3 - 3 * m1 * m2 + 2 * m1**3,
        m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4,
    )
