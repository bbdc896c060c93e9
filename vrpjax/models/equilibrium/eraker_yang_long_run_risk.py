"""Eraker and Yang's model with long-run risk (Yang 2022, B.4.2)."""

from typing import Any, ClassVar

from ...affine.dynamics import Dynamics
from ...affine.equilibrium import CONSUMPTION
from ...affine.forms import variable
from ...core.model import parameter
from .eraker_yang import VARIANCE, ErakerYang


class ErakerYangLongRunRisk(ErakerYang):
    """`ErakerYang` with a persistent part x of consumption growth, the state variable `growth`.

        d ln C = (mu + x - v / 2) dt + sqrt(v) dB_C
        dx     = -kappa_x x dt + sigma_x sqrt(v) dB_x                                (B.138)

    The defaults are Table B.2.
    """

    gamma: Any = parameter(11.0, "positive")
    mu: Any = parameter(0.025)
    kappa_v: Any = parameter(4.0, "positive")
    theta_v: Any = parameter(0.0005, "non-negative")
    sigma_v: Any = parameter(0.14, "non-negative")
    mu_xi: Any = parameter(0.003, "non-negative")
    kappa_lambda: Any = parameter(10.0, "positive")
    theta_lambda: Any = parameter(0.8, "non-negative")
    sigma_lambda: Any = parameter(3.0, "non-negative")
    phi: Any = parameter(2.5)
    mu_d: Any = parameter(0.0)
    sigma_d: Any = parameter(0.11, "non-negative")
    kappa_x: Any = parameter(0.16, "positive")
    sigma_x: Any = parameter(0.3, "non-negative")

    state_variables: ClassVar = {**ErakerYang.state_variables, "growth": "real"}
    _held: ClassVar[tuple[str, ...]] = (*ErakerYang._held, "kappa_x", "sigma_x", "growth")

    def physical(self) -> Dynamics:
        base, growth = super().physical(), variable("growth")
        drift = {CONSUMPTION: base.drift[CONSUMPTION] + growth, "growth": -self.kappa_x * growth}
        covariance = {("growth", "growth"): self.sigma_x**2 * VARIANCE}
        return Dynamics(base.drift | drift, base.covariance | covariance, base.jumps)
