"""Eraker and Yang's model with a slow factor in variance (Yang 2022, B.4.4)."""

from __future__ import annotations

from typing import ClassVar

from ...affine.dynamics import Dynamics
from ...affine.forms import variable
from ...core.parameters import parameter
from ...numerics.arrays import Real
from .eraker_yang import VARIANCE, ErakerYang, reversion

_SLOW = "long_run_variance"


class ErakerYangThreeFactor(ErakerYang):
    """Eraker and Yang's equilibrium model, with variance that reverts to a slowly moving level.

    Under the physical measure, consumption C, its variance v, that level theta, the intensity
    lambda of jumps and the index's dividend D follow::

        d ln C  = (mu - v / 2) dt + sqrt(v) dB_C
        dv      = kappa_v (theta - v) dt + sigma_v sqrt(v) dB_v + xi dN
        dtheta  = kappa_theta (theta_v - theta) dt + sigma_theta sqrt(theta) dB_theta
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
        Yang (2022), Essays on Equilibrium Asset Pricing, appendix B.4.4, equation (B.139). The
        defaults are its Table B.5.

    Example:
        >>> model = vj.ErakerYangThreeFactor()
        >>> print(f"{vj.vix(model, model.steady_state()):.2f}")
        20.46
    """

    gamma: Real = parameter(17.0, "positive")
    kappa_v: Real = parameter(3.4, "positive")
    theta_v: Real = parameter(
        0.0004,
        "non-negative",
        doc="the long-run mean of the moving level theta, as an annualised decimal variance",
    )
    sigma_v: Real = parameter(0.17, "non-negative")
    mu_xi: Real = parameter(0.004, "non-negative")
    kappa_lambda: Real = parameter(10.0, "positive")
    sigma_lambda: Real = parameter(3.0, "non-negative")
    phi: Real = parameter(3.0)
    kappa_theta: Real = reversion(
        0.6, of=_SLOW, doc="the speed of mean reversion of the moving level theta, a year"
    )
    sigma_theta: Real = parameter(
        0.03,
        "non-negative",
        doc="the volatility of the moving level theta, as an annualised decimal",
    )

    state_variables: ClassVar = {**ErakerYang.state_variables, _SLOW: "non-negative"}
    _state_notes: ClassVar = {
        _SLOW: parameter(
            doc="the level theta to which v reverts, as an annualised decimal variance"
        ),
    }

    def physical(self) -> Dynamics:
        base, theta = super().physical(), variable(_SLOW)
        drift = {
            "variance": self.kappa_v * (theta - VARIANCE),
            _SLOW: self.kappa_theta * (self.theta_v - theta),
        }
        covariance = {(_SLOW, _SLOW): self.sigma_theta**2 * theta}
        return Dynamics(base.drift | drift, base.covariance | covariance, base.jumps)
