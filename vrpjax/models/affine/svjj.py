"""The model of Duffie, Pan and Singleton (2000) with correlated jumps in price and variance."""

import jax.numpy as jnp

from ...affine.jumps import ExponentialJump, JumpLaw, LinkedJump
from ...core.parameters import parameter
from ...numerics.arrays import Real
from ...numerics.domain import ABOVE_MINUS_ONE
from . import declarations
from .bates import Bates


class SVJJ(Bates):
    """Bates's model in which variance jumps too, exponentially, with mean `variance_jump_mean`.

    The log jump in the index has slope `rho_jump` on the jump in variance and, given it, standard
    deviation `jump_sd`; `jump_mean` is still the mean proportional jump. Under the physical
    measure jumps in variance are exp(-`variance_jump_premium`) times as large.
    """

    jump_mean: Real = parameter(-0.1, ABOVE_MINUS_ONE, held=False)
    variance_jump_mean: Real = parameter(
        0.05, "non-negative", doc="mean of the exponential jump in v", unit="variance"
    )
    rho_jump: Real = parameter(-0.5, doc="slope of the log jump on the jump in v", held="vix")
    variance_jump_premium: Real = declarations.premium(
        doc="log of risk-neutral over physical jumps"
    )

    def _jump_law(self, physical: bool) -> JumpLaw:
        scale = jnp.exp(-self.variance_jump_premium) if physical else 1.0
        return LinkedJump(
            ExponentialJump("variance", scale * self.variance_jump_mean),
            self._index_jump(physical, offset=jnp.log1p(-self.rho_jump * self.variance_jump_mean)),
            self.rho_jump,
        )
