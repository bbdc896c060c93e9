"""Heston's (1993) model."""

from typing import Any, ClassVar

from ...affine.dynamics import Dynamics
from ...affine.forms import Affine, variable
from ...affine.jumps import Jump
from ...core import units
from ...core.model import parameter
from .model import INDEX, AffineModel

VARIANCE = variable("variance")


class Heston(AffineModel):
    """Stochastic variance v, which is the state, `variance`. Under the risk-neutral measure

        dS / S = (rate - dividend) dt + sqrt(v) dB
        dv     = kappa (theta - v) dt + sigma sqrt(v) dW,    corr(dB, dW) = rho.

    Under the physical measure the index earns `return_premium * v` more, and the drift of v is
    `variance_premium * v` lower. Units are annual.
    """

    kappa: Any = parameter(2.0, "positive")
    theta: Any = parameter(0.04, "non-negative")
    sigma: Any = parameter(0.5, "non-negative")
    rho: Any = parameter(-0.7, (-1, 1))
    rate: Any = parameter(0.0)
    dividend: Any = parameter(0.0)
    return_premium: Any = parameter(0.0)
    variance_premium: Any = parameter(0.0)

    state_variables: ClassVar = {"variance": "non-negative"}
    _units: ClassVar = {
        **AffineModel._units,
        "theta": units.VARIANCE,
        "sigma": units.VOL_OF_VARIANCE,
    }
    _held: ClassVar[tuple[str, ...]] = ("rate", "dividend", "return_premium", "variance_premium")
    _held_for_vix: ClassVar[tuple[str, ...]] = ("rho",)
    _measured_by: ClassVar = {
        "rate": ("bond_yield",),
        "dividend": (),
        "return_premium": ("excess_return", "index_return"),
    }
    _starts: ClassVar[int] = 1
    _search_units: ClassVar = {"return_premium": 1.0, "variance_premium": 1.0}

    def risk_neutral(self) -> Dynamics:
        return self._under(physical=False)

    def physical(self) -> Dynamics:
        return self._under(physical=True)

    def short_rate(self) -> Any:
        return self.rate

    def dividend_yield(self) -> Any:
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
