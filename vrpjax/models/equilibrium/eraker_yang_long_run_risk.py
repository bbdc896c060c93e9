"""Eraker and Yang's model with long-run risk (Yang 2022, B.4.2)."""

from typing import ClassVar

from ...affine.dynamics import Dynamics
from ...affine.equilibrium import CONSUMPTION
from ...affine.forms import variable
from ...core.parameters import parameter
from ...numerics.arrays import Real
from .eraker_yang import VARIANCE, ErakerYang


class ErakerYangLongRunRisk(ErakerYang):
    """`ErakerYang` with a persistent part x of consumption growth, the state variable `growth`.

        d ln C = (mu + x - v / 2) dt + sqrt(v) dB_C
        dx     = -kappa_x x dt + sigma_x sqrt(v) dB_x                                (B.138)

    The defaults are Table B.2.
    """

    gamma: Real = parameter(11.0, "positive")
    mu: Real = parameter(0.025)
    kappa_v: Real = parameter(4.0, "positive")
    theta_v: Real = parameter(0.0005, "non-negative")
    sigma_v: Real = parameter(0.14, "non-negative")
    mu_xi: Real = parameter(0.003, "non-negative")
    kappa_lambda: Real = parameter(10.0, "positive")
    theta_lambda: Real = parameter(0.8, "non-negative")
    sigma_lambda: Real = parameter(3.0, "non-negative")
    phi: Real = parameter(2.5)
    mu_d: Real = parameter(0.0)
    sigma_d: Real = parameter(0.11, "non-negative")
    kappa_x: Real = parameter(0.16, "positive", doc="mean reversion of x", held="quotes")
    sigma_x: Real = parameter(
        0.3, "non-negative", doc="volatility of x over that of consumption", held="quotes"
    )

    state_variables: ClassVar = {**ErakerYang.state_variables, "growth": "real"}
    _state_notes: ClassVar = {"growth": parameter(held=True)}

    def physical(self) -> Dynamics:
        base, growth = super().physical(), variable("growth")
        drift = {CONSUMPTION: base.drift[CONSUMPTION] + growth, "growth": -self.kappa_x * growth}
        covariance = {("growth", "growth"): self.sigma_x**2 * VARIANCE}
        return Dynamics(base.drift | drift, base.covariance | covariance, base.jumps)
