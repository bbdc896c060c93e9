"""Eraker and Yang's equilibrium model of VIX options (Yang 2022, section 2.4)."""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import jax.numpy as jnp

from ...affine.dynamics import Dynamics
from ...affine.equilibrium import CONSUMPTION
from ...affine.forms import Affine, variable
from ...affine.jumps import ExponentialJump, Jump
from ...core.parameters import Bounds, SearchPlan, parameter
from ...numerics.arrays import Real
from .model import EquilibriumModel

VARIANCE, INTENSITY = variable("variance"), variable("intensity")

# Either factor can be the persistent one. Here variance is brief, and intensity lasts.
_OTHER_VALLEY = {
    "gamma": 30, "phi": 1.4, "kappa_v": 50, "sigma_v": 1.5, "mu_xi": 0.04,
    "kappa_lambda": 1.5, "theta_lambda": 0.1, "sigma_lambda": 1,
}  # fmt: skip


_growth = partial(parameter, held="quotes", unit="rate")


def reversion(default: float, of: str) -> Real:
    """A search keeps it high enough for the square roots of (2.13) and (2.14) to be real."""

    def bounds(model: EquilibriumModel) -> Bounds:
        return model._economy().slowest_reversion(of), jnp.inf

    return parameter(default, "positive", doc=f"mean reversion of {of}", bounds=bounds)


def _jump_bounds(model: EquilibriumModel) -> Bounds:
    """Keeps the jump's transform finite."""
    return 0.0, 1 / jnp.maximum(model._economy().value_loadings()["variance"], 1e-3)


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

    beta: Real = parameter(0.01, "positive", held="quotes")
    gamma: Real = parameter(14.0, "positive")
    mu: Real = _growth(0.03, doc="consumption growth", measured_by=["consumption_growth"])
    kappa_v: Real = reversion(2.5, of="variance")
    theta_v: Real = parameter(
        0.0004, "non-negative", doc="mean of v without jumps", unit="variance"
    )
    sigma_v: Real = parameter(0.16, "non-negative", doc="volatility of v")
    mu_xi: Real = parameter(
        0.005, "non-negative", doc="mean jump in v", unit="variance", bounds=_jump_bounds
    )
    kappa_lambda: Real = reversion(12.0, of="intensity")
    theta_lambda: Real = parameter(0.5, "non-negative", doc="mean of lambda")
    sigma_lambda: Real = parameter(2.6, "non-negative", doc="volatility of lambda")
    phi: Real = parameter(2.7, doc="leverage of dividends on consumption", held="quotes")
    mu_d: Real = _growth(-0.02, doc="further dividend growth", measured_by=["dividend_growth"])
    sigma_d: Real = parameter(
        0.1, "non-negative", doc="dividend volatility unrelated to consumption"
    )

    state_variables: ClassVar = {"variance": "non-negative", "intensity": "non-negative"}

    def search_plan(self) -> SearchPlan:
        return replace(super().search_plan(), moment_starts=[_OTHER_VALLEY])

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
