"""Eraker and Yang's model with a slow factor in variance (Yang 2022, B.4.4)."""

from typing import ClassVar

from ...affine.dynamics import Dynamics
from ...affine.forms import variable
from ...core.parameters import parameter
from ...numerics.arrays import Real
from .eraker_yang import VARIANCE, ErakerYang, reversion

_SLOW = "long_run_variance"


class ErakerYangThreeFactor(ErakerYang):
    """`ErakerYang` with v reverting to a moving level theta, the state `long_run_variance`.

        dv     = kappa_v (theta - v) dt + sigma_v sqrt(v) dB_v + xi dN
        dtheta = kappa_theta (theta_v - theta) dt + sigma_theta sqrt(theta) dB_theta  (B.139)

    The defaults are Table B.5.
    """

    gamma: Real = parameter(17.0, "positive")
    kappa_v: Real = parameter(3.4, "positive")
    sigma_v: Real = parameter(0.17, "non-negative")
    mu_xi: Real = parameter(0.004, "non-negative")
    kappa_lambda: Real = parameter(10.0, "positive")
    sigma_lambda: Real = parameter(3.0, "non-negative")
    phi: Real = parameter(3.0)
    kappa_theta: Real = reversion(0.6, of=_SLOW)
    sigma_theta: Real = parameter(0.03, "non-negative", doc="volatility of theta")

    state_variables: ClassVar = {**ErakerYang.state_variables, _SLOW: "non-negative"}

    def physical(self) -> Dynamics:
        base, theta = super().physical(), variable(_SLOW)
        drift = {
            "variance": self.kappa_v * (theta - VARIANCE),
            _SLOW: self.kappa_theta * (self.theta_v - theta),
        }
        covariance = {(_SLOW, _SLOW): self.sigma_theta**2 * theta}
        return Dynamics(base.drift | drift, base.covariance | covariance, base.jumps)
