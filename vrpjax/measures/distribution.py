"""The risk-neutral law of a return, through what a strip of out-of-the-money options replicates.

Strikes and undiscounted prices are per unit of the forward. A payoff g that is flat and zero at
the forward is worth the integral of g''(strike) x price over all strikes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from ..core.units import POINTS
from ..display.notebook import card
from ..numerics.arrays import AnyArray
from ..numerics.checks import Numbers, as_floats
from ..numerics.domain import POSITIVE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    """The risk-neutral distribution of the underlying at one horizon.

    `implied_distribution` returns it. The moments of the log return are `volatility`, `skewness`
    and `kurtosis`, and the indices `skew` and `svix` are in points. `corridor_variance`,
    `down_variance` and `up_variance` split the squared VIX by strike, and `density` gives the
    distribution itself.

    Attributes:
        days: the horizon, in calendar days.

    Example:
        >>> law = vj.implied_distribution(vj.example_chain("SPX"))
        >>> print(f"{law.volatility:.3f} {law.skewness:.2f} {law.kurtosis:.1f}")
        0.169 -1.29 5.9
        >>> print(f"{law.down_variance:.4f} {law.up_variance:.4f}")
        0.0186 0.0093
    """

    days: float
    _terms: Sequence[tuple[float, Term]]
    """With weights that interpolate linearly in time."""
    _shape_terms: Sequence[tuple[float, Term]]
    """Likewise, for skewness and kurtosis."""

    @property
    def volatility(self) -> Any:
        """The standard deviation of the log return, as an annualised decimal."""
        total = sum(weight * _central_moments(*masses)[0] for weight, masses in self._whole)
        return (total * 365 / self.days) ** 0.5

    @property
    def skewness(self) -> Any:
        """The skewness of the log return over the horizon."""
        return self._shape[0]

    @property
    def kurtosis(self) -> Any:
        """The kurtosis of the log return over the horizon. A normal distribution has 3."""
        return self._shape[1]

    @property
    def skew(self) -> Any:
        """Cboe's SKEW, in index points: 100 less 10 times the skewness."""
        return 100 - 10 * self.skewness

    @property
    def svix(self) -> Any:
        """Martin's SVIX, in points: the annualised volatility of the forward's simple return."""
        total = sum(2 * weight * mass.sum() for weight, (_, mass) in self._whole)
        return POINTS * (total * 365 / self.days) ** 0.5

    @property
    def down_variance(self) -> Any:
        """The part of (VIX / 100)^2 from strikes below the forward, as an annualised decimal."""
        return self.corridor_variance(high=1.0)

    @property
    def up_variance(self) -> Any:
        """The part of (VIX / 100)^2 from strikes above the forward, as an annualised decimal."""
        return self.corridor_variance(low=1.0)

    def corridor_variance(self, low: float = 0.0, high: float = math.inf) -> Any:
        """Corridor variance: the part of the model-free variance from a range of strikes.

        Args:
            low: the lowest strike, divided by the forward, such as 0.9.
            high: the highest strike, divided by the forward, such as 1.1.

        Returns:
            An annualised decimal variance. With neither end given, it is (VIX / 100)^2.

        Example:
            >>> law = vj.implied_distribution(vj.example_chain("SPX"))
            >>> print(f"{law.corridor_variance(0.9, 1.1):.4f} of {law.corridor_variance():.4f}")
            0.0265 of 0.0279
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
        """The risk-neutral density of the underlying at the horizon, divided by its forward.

        A chain's density is that of the smoothest mixture of lognormals that prices its quotes
        nearly as well as any, so it is never negative. Beyond the strikes that are quoted it says
        little.

        Args:
            moneyness: where to evaluate it: levels of the underlying divided by the forward.

        Returns:
            The density per unit of moneyness, in the shape of `moneyness`.

        Example:
            >>> vj.implied_distribution(vj.example_chain("SPX")).density([0.9, 1.0, 1.05]).round(1)
            array([1. , 8.6, 5.6])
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

    def plot(self) -> Figure:
        """Draw the density beside a lognormal of the same volatility, on a plain and a log scale.

        For a chain, the range beyond its quoted strikes is shaded.

        Returns:
            A Matplotlib figure. It shows itself in a notebook; elsewhere, call its `show()` or
            `savefig(path)`.
        """
        from .pictures import density_picture  # loads Matplotlib

        sd = float(self.volatility) * (self.days / 365) ** 0.5
        lean = float(np.clip(self.skewness, -1, 1))  # the longer tail gets more room
        low, high = sd * (lean - 4), sd * (min(lean, 0) + 3.5)
        moneyness = np.linspace(math.exp(low), math.exp(high), 256)
        ends = np.array([(strike.min(), strike.max()) for _, (strike, _) in self._whole])
        quoted = ends[:, 0].max(), ends[:, 1].min()
        density = np.asarray(self.density(moneyness))
        return density_picture(moneyness, density, sd, quoted, self.days)

    def __repr__(self) -> str:
        return (
            f"ImpliedDistribution(days={self.days:g}, skew={self.skew:.2f}, svix={self.svix:.4f})"
        )

    def _repr_html_(self) -> str:
        rows = {
            "volatility": (POINTS * self.volatility, "of the log return, in vol points"),
            "skewness": (self.skewness, "of the log return"),
            "kurtosis": (self.kurtosis, "of the log return; a normal law has 3"),
            "SKEW": (self.skew, "100 less 10 times the skewness, in index points"),
            "SVIX": (self.svix, "the volatility of the simple return, in index points"),
        }
        cells = [(f"{value:.2f}", meaning) for value, meaning in rows.values()]
        table = pd.DataFrame(cells, [*rows], ["value", "meaning"])
        return card(f"Risk-neutral distribution at {self.days:g} days", table)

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
