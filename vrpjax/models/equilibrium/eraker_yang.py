"""Eraker and Yang's equilibrium model of VIX options (Yang 2022, section 2.4)."""

from __future__ import annotations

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


def reversion(default: float, of: str, doc: str) -> Real:
    """A search keeps it high enough for the square roots of (2.13) and (2.14) to be real."""

    def bounds(model: EquilibriumModel) -> Bounds:
        return model._economy().slowest_reversion(of), jnp.inf

    return parameter(default, "positive", doc=doc, bounds=bounds)


def _jump_bounds(model: EquilibriumModel) -> Bounds:
    """Keeps the jump's transform finite."""
    return 0.0, 1 / jnp.maximum(model._economy().value_loadings()["variance"], 1e-3)


class ErakerYang(EquilibriumModel):
    """Eraker and Yang's equilibrium model, in which consumption variance jumps at a moving rate.

    Under the physical measure, consumption C, its variance v, the intensity lambda of jumps and the
    index's dividend D follow::

        d ln C  = (mu - v / 2) dt + sqrt(v) dB_C
        dv      = kappa_v (theta_v - v) dt + sigma_v sqrt(v) dB_v + xi dN
        dlambda = kappa_lambda (theta_lambda - lambda) dt + sigma_lambda sqrt(lambda) dB
        d ln D  = phi d ln C + mu_d dt + sigma_d dB_D

    The Brownian motions are independent, N has intensity lambda, and xi is exponential with mean
    `mu_xi`. The investor has Duffie-Epstein recursive utility with an elasticity of intertemporal
    substitution of 1. The short rate, `beta + mu - gamma * v`, is real and not nominal.

    It gives the price-dividend ratio and the equity premium, prices bonds, variance swaps, index
    options, and VIX futures and options, and has Greeks, moments and simulated paths. Options and
    the VIX use the index log-linearised at the steady state, and the VIX's window is 1/12 of a
    year. Not every set of parameters has an equilibrium: if risk aversion is too high or the
    dividend has no finite price, the error says so.

    References:
        Yang (2022), Essays on Equilibrium Asset Pricing, section 2.4: equations (2.8) to (2.10) and
        (2.25). The defaults are its Table 2.4.

    Example:
        >>> model = vj.ErakerYang()
        >>> state = model.steady_state()
        >>> print(f"{vj.vix(model, state):.2f}")
        20.92
        >>> print(f"{vj.equity_premium(model, state):.4f}")
        0.1016
    """

    beta: Real = parameter(0.01, "positive", held="quotes")
    gamma: Real = parameter(14.0, "positive")
    mu: Real = _growth(
        0.03,
        doc="the mean growth rate of consumption, as an annual decimal",
        measured_by=["consumption_growth"],
    )
    kappa_v: Real = reversion(
        2.5, of="variance", doc="the speed of mean reversion of the consumption variance v, a year"
    )
    theta_v: Real = parameter(
        0.0004,
        "non-negative",
        doc="the level to which v reverts, jumps aside, as an annualised decimal variance",
        unit="variance",
    )
    sigma_v: Real = parameter(
        0.16,
        "non-negative",
        doc="the volatility of the consumption variance v, as an annualised decimal",
    )
    mu_xi: Real = parameter(
        0.005,
        "non-negative",
        doc="the mean jump in v, as an annualised decimal variance",
        unit="variance",
        bounds=_jump_bounds,
    )
    kappa_lambda: Real = reversion(
        12.0, of="intensity", doc="the speed of mean reversion of the jump intensity, a year"
    )
    theta_lambda: Real = parameter(
        0.5, "non-negative", doc="the long-run mean of the jump intensity, in jumps a year"
    )
    sigma_lambda: Real = parameter(
        2.6, "non-negative", doc="the volatility of the jump intensity, annualised"
    )
    phi: Real = parameter(
        2.7,
        doc="leverage: the loading of log dividend growth on log consumption growth",
        held="quotes",
    )
    mu_d: Real = _growth(
        -0.02,
        doc="log dividend growth beyond its loading on consumption, as an annual decimal",
        measured_by=["dividend_growth"],
    )
    sigma_d: Real = parameter(
        0.1,
        "non-negative",
        doc="the dividend's volatility that is unrelated to consumption, as an annualised decimal",
    )

    state_variables: ClassVar = {"variance": "non-negative", "intensity": "non-negative"}
    _state_notes: ClassVar = {
        "variance": parameter(doc="the variance v of consumption growth, as an annualised decimal"),
        "intensity": parameter(doc="the intensity lambda of jumps in v, in jumps a year"),
    }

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
