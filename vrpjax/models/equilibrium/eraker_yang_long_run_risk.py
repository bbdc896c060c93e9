"""Eraker and Yang's model with long-run risk (Yang 2022, B.4.2)."""

from __future__ import annotations

from typing import ClassVar

from ...affine.dynamics import Dynamics
from ...affine.equilibrium import CONSUMPTION
from ...affine.forms import variable
from ...core.parameters import parameter
from ...numerics.arrays import Real
from .eraker_yang import VARIANCE, ErakerYang


class ErakerYangLongRunRisk(ErakerYang):
    """Eraker and Yang's equilibrium model, with long-run risk in consumption growth.

    Under the physical measure, consumption C, the persistent part x of its growth, its variance v,
    the intensity lambda of jumps and the index's dividend D follow::

        d ln C  = (mu + x - v / 2) dt + sqrt(v) dB_C
        dx      = -kappa_x x dt + sigma_x sqrt(v) dB_x
        dv      = kappa_v (theta_v - v) dt + sigma_v sqrt(v) dB_v + xi dN
        dlambda = kappa_lambda (theta_lambda - lambda) dt + sigma_lambda sqrt(lambda) dB
        d ln D  = phi d ln C + mu_d dt + sigma_d dB_D

    The Brownian motions are independent, N has intensity lambda, and xi is exponential with mean
    `mu_xi`. The investor has Duffie-Epstein recursive utility with an elasticity of intertemporal
    substitution of 1.

    It gives the price-dividend ratio and the equity premium, prices bonds, variance swaps, index
    options, and VIX futures and options, and has Greeks, moments and simulated paths. Options and
    the VIX use the index log-linearised at the steady state, and the VIX's window is 1/12 of a
    year. Not every set of parameters has an equilibrium: if risk aversion is too high or the
    dividend has no finite price, the error says so.

    References:
        Yang (2022), Essays on Equilibrium Asset Pricing, appendix B.4.2, equation (B.138). The
        defaults are its Table B.2.

    Example:
        >>> model = vj.ErakerYangLongRunRisk()
        >>> print(f"{vj.vix(model, model.state(growth=0.01)):.2f}")
        19.72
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
    kappa_x: Real = parameter(
        0.16,
        "positive",
        doc="the speed of mean reversion of the persistent growth x, a year",
        held="quotes",
    )
    sigma_x: Real = parameter(
        0.3,
        "non-negative",
        doc="the volatility of x, as a multiple of the volatility of consumption",
        held="quotes",
    )

    state_variables: ClassVar = {**ErakerYang.state_variables, "growth": "real"}
    _state_notes: ClassVar = {
        "growth": parameter(
            doc="the persistent part x of consumption growth, as an annual decimal", held=True
        )
    }

    def physical(self) -> Dynamics:
        base, growth = super().physical(), variable("growth")
        drift = {CONSUMPTION: base.drift[CONSUMPTION] + growth, "growth": -self.kappa_x * growth}
        covariance = {("growth", "growth"): self.sigma_x**2 * VARIANCE}
        return Dynamics(base.drift | drift, base.covariance | covariance, base.jumps)
