"""The model of Duffie, Pan and Singleton (2000) with correlated jumps in price and variance."""

from typing import Any, ClassVar

import jax.numpy as jnp

from ...affine.jumps import ExponentialJump, JumpLaw, LinkedJump
from ...core.model import parameter
from ...core.units import VARIANCE
from .bates import Bates


class SVJJ(Bates):
    """Bates's model in which variance jumps too, exponentially, with mean `variance_jump_mean`.

    The log jump in the index has slope `rho_jump` on the jump in variance and, given it, standard
    deviation `jump_sd`; `jump_mean` is still the mean proportional jump. Under the physical
    measure jumps in variance are exp(-`variance_jump_premium`) times as large.
    """

    variance_jump_mean: Any = parameter(0.05, "non-negative")
    rho_jump: Any = parameter(-0.5)
    variance_jump_premium: Any = parameter(0.0)

    _units: ClassVar = {**Bates._units, "variance_jump_mean": VARIANCE}
    _held: ClassVar[tuple[str, ...]] = (*Bates._held, "variance_jump_premium")
    _search_units: ClassVar = {**Bates._search_units, "variance_jump_premium": 1.0}
    _held_for_vix: ClassVar[tuple[str, ...]] = ("rho", "jump_sd", "rho_jump")

    def _jump_law(self, physical: bool) -> JumpLaw:
        scale = jnp.exp(-self.variance_jump_premium) if physical else 1.0
        return LinkedJump(
            ExponentialJump("variance", scale * self.variance_jump_mean),
            self._index_jump(physical, offset=jnp.log1p(-self.rho_jump * self.variance_jump_mean)),
            self.rho_jump,
        )
