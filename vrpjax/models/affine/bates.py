"""Bates's (1996) model."""

from typing import Any, ClassVar

import jax.numpy as jnp

from ...affine.jumps import Jump, JumpLaw, NormalJump
from ...core.model import parameter
from ...core.units import JUMP
from ...numerics.domain import Domain
from .heston import Heston
from .model import INDEX


class Bates(Heston):
    """Heston's model with lognormal jumps in the index, `jump_intensity` of them a year.

    `jump_mean` is the mean proportional jump, E[S+ / S] - 1, and `jump_sd` the standard deviation
    of its log. Under the physical measure the intensity is exp(-`intensity_premium`) times as
    large, and every log jump is higher by `jump_premium`.
    """

    jump_intensity: Any = parameter(0.2, "non-negative")
    jump_mean: Any = parameter(-0.1, Domain("above -1 and finite", lower=-1.0, closed=False))
    jump_sd: Any = parameter(0.1, "non-negative")
    intensity_premium: Any = parameter(0.0)
    jump_premium: Any = parameter(0.0)

    _units: ClassVar = {**Heston._units, "jump_mean": JUMP, "jump_sd": JUMP}
    _held: ClassVar[tuple[str, ...]] = (*Heston._held, "intensity_premium", "jump_premium")
    _held_for_vix: ClassVar[tuple[str, ...]] = ("rho", "jump_mean", "jump_sd")
    _search_units: ClassVar = {**Heston._search_units, "intensity_premium": 1, "jump_premium": 0.1}
    _starts: ClassVar[int] = 4

    def _jumps(self, physical: bool) -> list[Jump]:
        scale = jnp.exp(-self.intensity_premium) if physical else 1.0
        return [Jump(scale * self.jump_intensity, self._jump_law(physical))]

    def _jump_law(self, physical: bool) -> JumpLaw:
        return self._index_jump(physical, offset=0.0)

    def _index_jump(self, physical: bool, offset: Any) -> NormalJump:
        mean = jnp.log1p(self.jump_mean) - self.jump_sd**2 / 2 + offset
        return NormalJump(INDEX, mean + self.jump_premium if physical else mean, self.jump_sd)
