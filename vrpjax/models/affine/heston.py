"""Heston's (1993) model."""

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
    """Stochastic variance v, which is the state, `variance`. Under the risk-neutral measure

        dS / S = (rate - dividend) dt + sqrt(v) dB
        dv     = kappa (theta - v) dt + sigma sqrt(v) dW,    corr(dB, dW) = rho.

    Under the physical measure the index earns `return_premium * v` more, and the drift of v is
    `variance_premium * v` lower. Units are annual.
    """

    kappa: Real = parameter(2.0, "positive", doc="mean reversion of v")
    theta: Real = parameter(0.04, "non-negative", doc="mean of v without jumps", unit="variance")
    sigma: Real = parameter(0.5, "non-negative", doc="volatility of v", unit="vol of variance")
    rho: Real = parameter(-0.7, (-1, 1), doc="correlation of the index with v", held="vix")
    rate: Real = declarations.short_rate()
    dividend: Real = declarations.dividend_yield()
    return_premium: Real = declarations.return_premium()
    variance_premium: Real = declarations.variance_premium()

    state_variables: ClassVar = {"variance": "non-negative"}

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
