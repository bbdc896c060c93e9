"""Heston's (1993) model."""

from __future__ import annotations

from typing import ClassVar

from ...affine.dynamics import Dynamics
from ...affine.forms import Affine, variable
from ...affine.jumps import Jump
from ...core.parameters import SearchPlan, parameter
from ...numerics.arrays import Real
from . import declarations
from .model import INDEX, AffineModel

VARIANCE = variable("variance")


class Heston(AffineModel):
    """Heston's stochastic volatility model, in which variance follows a square-root process.

    Under the risk-neutral measure, the index S and its variance v follow::

        dS / S = (rate - dividend) dt + sqrt(v) dB
        dv     = kappa (theta - v) dt + sigma sqrt(v) dW,    corr(dB, dW) = rho

    Under the physical measure the index earns `return_premium * v` more, and the drift of v is
    `variance_premium * v` lower. These premia change the steady state and the variance risk premium
    but no price at a given state, so options alone cannot identify them.

    It prices index options, VIX futures and options, variance swaps and bonds, and has Greeks,
    moments and simulated paths. Its VIX is Cboe's, the 30-day log contract.

    References:
        Heston (1993).

    Example:
        >>> model = vj.Heston(kappa=3, theta=0.05, sigma=0.8)
        >>> state = model.state(variance=0.025)
        >>> print(f"{vj.vix(model, state):.2f}")
        16.69
        >>> print(f"{vj.index_implied_vol(model, state, 0.9, 0.25):.4f}")
        0.2150
    """

    kappa: Real = parameter(
        2.0, "positive", doc="the risk-neutral speed of mean reversion of the variance v, a year"
    )
    theta: Real = parameter(
        0.04,
        "non-negative",
        doc="the risk-neutral level to which v reverts, jumps aside, as an annualised decimal",
        unit="variance",
    )
    sigma: Real = parameter(
        0.5,
        "non-negative",
        doc="the volatility of variance, as an annualised decimal",
        unit="vol of variance",
    )
    rho: Real = parameter(
        -0.7,
        (-1, 1),
        doc="the correlation of the Brownian shocks to the index and to v",
        held="vix",
    )
    rate: Real = declarations.short_rate()
    dividend: Real = declarations.dividend_yield()
    return_premium: Real = declarations.return_premium()
    variance_premium: Real = declarations.variance_premium()

    state_variables: ClassVar = {"variance": "non-negative"}
    _state_notes: ClassVar = {
        "variance": parameter(doc="the index's diffusive variance v, as an annualised decimal"),
    }

    def search_plan(self) -> SearchPlan:
        return SearchPlan(starts=1)

    def risk_neutral(self) -> Dynamics:
        return self._under(physical=False)

    def physical(self) -> Dynamics:
        return self._under(physical=True)

    def short_rate(self) -> Real:
        return self.rate

    def dividend_yield(self) -> Real:
        return self.dividend

    def excess_return(self) -> Affine:
        return self.return_premium * VARIANCE

    def _under(self, physical: bool) -> Dynamics:
        drift = self.kappa * (self.theta - VARIANCE)
        return Dynamics(
            drift={"variance": drift - self.variance_premium * VARIANCE if physical else drift},
            covariance={
                (INDEX, INDEX): VARIANCE,
                (INDEX, "variance"): self.rho * self.sigma * VARIANCE,
                ("variance", "variance"): self.sigma**2 * VARIANCE,
            },
            jumps=self._jumps(physical),
        )

    def _jumps(self, physical: bool) -> list[Jump]:
        return []
