"""The model of Duffie, Pan and Singleton (2000) with correlated jumps in price and variance."""

from __future__ import annotations

import jax.numpy as jnp

from ...affine.jumps import ExponentialJump, JumpLaw, LinkedJump
from ...core.parameters import parameter
from ...numerics.arrays import Real
from ...numerics.domain import ABOVE_MINUS_ONE
from . import declarations
from .bates import Bates


class SVJJ(Bates):
    """Stochastic volatility with simultaneous, correlated jumps in the index and its variance.

    Under the risk-neutral measure, the index S and its diffusive variance v follow::

        dS / S = (rate - dividend - jump_intensity jump_mean) dt + sqrt(v) dB + J dN
        dv     = kappa (theta - v) dt + sigma sqrt(v) dW + xi dN,    corr(dB, dW) = rho

    N counts jumps, which arrive at `jump_intensity` a year, and xi is exponential with mean
    `variance_jump_mean`. Given xi, ln(1 + J) is normal with standard deviation `jump_sd`, and its
    mean moves by `rho_jump * xi`. Over all xi the mean of J is `jump_mean`, for which
    `rho_jump * variance_jump_mean` must be under 1.

    Under the physical measure the index's expected excess return is `return_premium * v`, the drift
    of v is `variance_premium * v` lower, the intensity is `exp(-intensity_premium)` times as large,
    xi is `exp(-variance_jump_premium)` times as large, and given xi the log jump is higher by
    `jump_premium`. No price at a given state depends on these premia.

    It prices index options, VIX futures and options, variance swaps and bonds, and has Greeks,
    moments and simulated paths. Its VIX is Cboe's, the 30-day log contract.

    References:
        Duffie, Pan and Singleton (2000).

    Example:
        >>> model = vj.SVJJ()
        >>> model.steady_state()  # jumps lift the mean of variance above theta
        State(variance=0.045)
        >>> print(f"{vj.vix(model, model.steady_state()):.2f}")
        22.20
    """

    jump_mean: Real = parameter(-0.1, ABOVE_MINUS_ONE, held=False)
    jump_sd: Real = parameter(
        0.1,
        "non-negative",
        doc="the standard deviation of the jump in the log index, given the jump in v",
    )
    jump_premium: Real = parameter(
        0.0, doc="the physical less the risk-neutral mean log jump, given the jump in v"
    )
    variance_jump_mean: Real = parameter(
        0.05,
        "non-negative",
        doc="the risk-neutral mean jump in v, as an annualised decimal variance",
        unit="variance",
    )
    rho_jump: Real = parameter(
        -0.5,
        doc="the slope of the jump in the log index on the jump in v; not a correlation",
        held="vix",
    )
    variance_jump_premium: Real = declarations.premium(
        doc="the log of the risk-neutral mean jump in v over the physical one"
    )

    def _jump_law(self, physical: bool) -> JumpLaw:
        scale = jnp.exp(-self.variance_jump_premium) if physical else 1.0
        return LinkedJump(
            ExponentialJump("variance", scale * self.variance_jump_mean),
            self._index_jump(physical, offset=jnp.log1p(-self.rho_jump * self.variance_jump_mean)),
            self.rho_jump,
        )
