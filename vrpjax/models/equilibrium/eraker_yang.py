"""Eraker and Yang's equilibrium model of VIX options (Yang 2022, section 2.4)."""

from typing import Any, ClassVar

import jax.numpy as jnp

from ...affine.dynamics import Dynamics
from ...affine.equilibrium import CONSUMPTION
from ...affine.forms import Affine, variable
from ...affine.jumps import ExponentialJump, Jump
from ...core import units
from ...core.model import Model, parameter
from .model import EquilibriumModel

VARIANCE, INTENSITY = variable("variance"), variable("intensity")


class ErakerYang(EquilibriumModel):
    """Consumption variance that jumps at a stochastic intensity, under recursive preferences.

        d ln C  = (mu - v / 2) dt + sqrt(v) dB_C                                     (2.8)
        dv      = kappa_v (theta_v - v) dt + sigma_v sqrt(v) dB_v + xi dN            (2.9)
        dlambda = kappa_lambda (theta_lambda - lambda) dt + sigma_lambda sqrt(lambda) dB  (2.10)
        d ln D  = phi d ln C + mu_d dt + sigma_d dB_D                                (2.25)

    N arrives at intensity lambda, and xi is exponential with mean `mu_xi`. `beta` is time
    preference and `gamma` risk aversion. Units are annual; the defaults are Table 2.4.
    The state is `variance` (v) and `intensity` (lambda).
    """

    gamma: Any = parameter(14.0, "positive")
    mu: Any = parameter(0.03)
    kappa_v: Any = parameter(2.5, "positive")
    theta_v: Any = parameter(0.0004, "non-negative")
    sigma_v: Any = parameter(0.16, "non-negative")
    mu_xi: Any = parameter(0.005, "non-negative")
    kappa_lambda: Any = parameter(12.0, "positive")
    theta_lambda: Any = parameter(0.5, "non-negative")
    sigma_lambda: Any = parameter(2.6, "non-negative")
    phi: Any = parameter(2.7)
    mu_d: Any = parameter(-0.02)
    sigma_d: Any = parameter(0.1, "non-negative")

    state_variables: ClassVar = {"variance": "non-negative", "intensity": "non-negative"}
    _units: ClassVar = {
        **EquilibriumModel._units,
        **dict.fromkeys(("mu", "mu_d"), units.RATE),
        **dict.fromkeys(("theta_v", "mu_xi"), units.VARIANCE),
    }
    _held: ClassVar[tuple[str, ...]] = ("beta", "mu", "phi", "mu_d")
    _measured_by: ClassVar = {
        **EquilibriumModel._measured_by,
        "mu": ("consumption_growth",),
        "mu_d": ("dividend_growth",),
    }
    _search_order: ClassVar[tuple[str, ...]] = ("kappa_v", "mu_xi", "kappa_lambda")
    _reversions: ClassVar = {"kappa_v": "variance", "kappa_lambda": "intensity"}

    def physical(self) -> Dynamics:
        return Dynamics(
            drift={
                CONSUMPTION: self.mu - VARIANCE / 2,
                "dividend_noise": self.mu_d,
                "variance": self.kappa_v * (self.theta_v - VARIANCE),
                "intensity": self.kappa_lambda * (self.theta_lambda - INTENSITY),
            },
            covariance={
                (CONSUMPTION, CONSUMPTION): VARIANCE,
                ("dividend_noise", "dividend_noise"): self.sigma_d**2,
                ("variance", "variance"): self.sigma_v**2 * VARIANCE,
                ("intensity", "intensity"): self.sigma_lambda**2 * INTENSITY,
            },
            jumps=[Jump(INTENSITY, ExponentialJump("variance", self.mu_xi))],
        )

    def log_dividend(self) -> Affine:
        return self.phi * variable(CONSUMPTION) + variable("dividend_noise")

    def _rivals(self) -> list[Model]:
        """Either factor can be the persistent one: here variance is brief, and intensity lasts."""
        variance = {"kappa_v": 50, "sigma_v": 1.5, "mu_xi": 0.04}
        intensity = {"kappa_lambda": 1.5, "theta_lambda": 0.1, "sigma_lambda": 1}
        return [self.replace(gamma=30, phi=1.4, **variance, **intensity)]

    def _search_range(self, name: str) -> tuple[Any, Any]:
        """Keeps the square roots of (2.13) and (2.14) real, and the jump's transform finite."""
        if name not in self._search_order:
            return super()._search_range(name)
        economy = self._economy()
        if name == "mu_xi":
            return 0.0, 1 / jnp.maximum(economy.value_loadings()["variance"], 1e-3)
        return economy.slowest_reversion(self._reversions[name]), jnp.inf
