"""Bates's (1996) model."""

import jax.numpy as jnp

from ...affine.jumps import Jump, JumpLaw, NormalJump
from ...core.parameters import SearchPlan, parameter
from ...numerics.arrays import Real
from ...numerics.domain import ABOVE_MINUS_ONE
from . import declarations
from .heston import Heston
from .model import INDEX


class Bates(Heston):
    """Heston's model with lognormal jumps in the index, `jump_intensity` of them a year.

    `jump_mean` is the mean proportional jump, E[S+ / S] - 1, and `jump_sd` the standard deviation
    of its log. Under the physical measure the intensity is exp(-`intensity_premium`) times as
    large, and every log jump is higher by `jump_premium`.
    """

    jump_intensity: Real = parameter(0.2, "non-negative", doc="jumps a year")
    jump_mean: Real = parameter(
        -0.1, ABOVE_MINUS_ONE, doc="mean proportional jump", held="vix", unit="jump"
    )
    jump_sd: Real = parameter(
        0.1, "non-negative", doc="sd of the log jump", held="vix", unit="jump"
    )
    intensity_premium: Real = declarations.intensity_premium()
    jump_premium: Real = parameter(
        0.0, doc="physical less risk-neutral mean log jump", held="quotes", scale=0.1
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
