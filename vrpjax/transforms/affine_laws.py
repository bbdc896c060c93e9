"""The laws of an affine model's log return and of its VIX^2."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..affine.forms import Affine
from ..affine.transform import Transform
from ..numerics.arrays import AnyArray
from ..numerics.fusion import once
from ..numerics.special import times
from .index import ReturnLaw
from .vix import VixLaw

_TRACE = 1e-4  # jumps a year


class AffineReturnLaw(ReturnLaw):
    transform: Transform
    loadings: dict[str, Array]
    """Of the log index."""
    state: dict[str, Array]
    maturity: Array

    def has_time_left(self) -> Array:
        return self.maturity > 0

    @property
    def is_closed_form(self) -> bool:
        return self.transform.is_closed_form(self.loadings)

    def exponent(self, z: AnyArray, importance: AnyArray | float = 1.0) -> Array:
        start = {name: times(loading, z) for name, loading in self.loadings.items()}
        exponent = self.transform.exponent(start, self.maturity, importance)
        gains = (times(x, exponent[n] - start.get(n, 0.0)) for n, x in self.state.items())
        return exponent.constant + sum(gains)

    def rare_jumps(self, z: np.ndarray) -> Array:
        u = {name: z * loading for name, loading in self.loadings.items()}
        excesses = (jump.size.excess_mgf(u) for jump in self.transform.dynamics.jumps)
        return _TRACE * self.maturity * sum((jnp.clip(x, 0.0) for x in excesses), jnp.zeros(()))

    def frequent_jump_size(self) -> Array:
        smallest = jnp.array(jnp.inf)
        for jump in self.transform.dynamics.jumps:
            size = jump.size.root_mean_square(self.loadings)
            frequent = (jump.intensity(self.state) * self.maturity > 1) & (size > 0)
            smallest = jnp.minimum(smallest, jnp.where(frequent, size, jnp.inf))
        return smallest


class AffineVixLaw(VixLaw):
    """Under the measure that `transform` weights by."""

    transform: Transform
    vix_squared: Affine
    state: dict[str, Array]
    maturity: Array

    @property
    def is_closed_form(self) -> bool:
        return self.transform.is_closed_form(self.vix_squared.loadings)

    def exponent(self, z: AnyArray, importance: AnyArray | float = 1.0) -> Array:
        start = {name: times(loading, z) for name, loading in self.vix_squared.loadings.items()}
        exponent = self.transform.exponent(start, self.maturity, importance)
        if any(map(jnp.ndim, self.state.values())):  # or XLA would redo it for each state
            exponent = jax.tree.map(once, exponent)
        return exponent(self.state) + times(self.vix_squared.constant, z)

    def usual_size(self) -> Array:
        return self.vix_squared(self.state)
