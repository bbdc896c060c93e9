"""Bates's (1996) model."""

from __future__ import annotations

import jax.numpy as jnp

from ...affine.jumps import Jump, JumpLaw, NormalJump
from ...core.parameters import SearchPlan, parameter
from ...numerics.arrays import Real
from ...numerics.domain import ABOVE_MINUS_ONE
from . import declarations
from .heston import Heston
from .model import INDEX


class Bates(Heston):
    """Bates's model: square-root stochastic variance, with lognormal jumps in the index.

    Under the risk-neutral measure, the index S and its diffusive variance v follow::

        dS / S = (rate - dividend - jump_intensity jump_mean) dt + sqrt(v) dB + J dN
        dv     = kappa (theta - v) dt + sigma sqrt(v) dW,    corr(dB, dW) = rho

    N counts jumps, which arrive at `jump_intensity` a year. The proportional jump J has mean
    `jump_mean`, and ln(1 + J) is normal with standard deviation `jump_sd`. So the mean log jump,
    which some libraries take instead, is `ln(1 + jump_mean) - jump_sd**2 / 2`.

    Under the physical measure the index's expected excess return is `return_premium * v`, the drift
    of v is `variance_premium * v` lower, the intensity is `exp(-intensity_premium)` times as large,
    and every log jump is higher by `jump_premium`. No price at a given state depends on these
    premia.

    It prices index options, VIX futures and options, variance swaps and bonds, and has Greeks,
    moments and simulated paths. Its VIX is Cboe's, the 30-day log contract.

    References:
        Bates (1996).

    Example:
        >>> model = vj.Bates(jump_intensity=0.5)
        >>> print(f"{vj.vix(model, model.state(variance=0.04)):.2f}")
        22.44
    """

    jump_intensity: Real = parameter(
        0.2, "non-negative", doc="the risk-neutral mean number of jumps a year"
    )
    jump_mean: Real = parameter(
        -0.1,
        ABOVE_MINUS_ONE,
        doc="the index's risk-neutral mean proportional jump: -0.1 is a fall of 10%",
        held="vix",
        unit="jump",
    )
    jump_sd: Real = parameter(
        0.1,
        "non-negative",
        doc="the standard deviation of the jump in the log index, as a decimal",
        held="vix",
        unit="jump",
    )
    intensity_premium: Real = declarations.intensity_premium()
    jump_premium: Real = parameter(
        0.0,
        doc="the physical less the risk-neutral mean jump in the log index, as a decimal",
        held="quotes",
        scale=0.1,
    )

    def search_plan(self) -> SearchPlan:
        return SearchPlan(starts=4)

    def _jumps(self, physical: bool) -> list[Jump]:
        scale = jnp.exp(-self.intensity_premium) if physical else 1.0
        return [Jump(scale * self.jump_intensity, self._jump_law(physical))]

    def _jump_law(self, physical: bool) -> JumpLaw:
        return self._index_jump(physical, offset=0.0)

    def _index_jump(self, physical: bool, offset: Real) -> NormalJump:
        mean = jnp.log1p(self.jump_mean) - self.jump_sd**2 / 2 + offset
        return NormalJump(INDEX, mean + self.jump_premium if physical else mean, self.jump_sd)
