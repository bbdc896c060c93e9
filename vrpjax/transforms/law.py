"""All that a pricer needs of a random variable."""

from abc import abstractmethod

import equinox as eqx
import jax
from jax import Array

from ..numerics.arrays import AnyArray
from ..numerics.autodiff import at_nodes


class Law(eqx.Module):
    """A variable Y at one maturity, from one state. Each of its arrays is a single number."""

    @abstractmethod
    def exponent(self, z: AnyArray, importance: AnyArray | float = 1.0) -> Array:
        """ln E[discount * exp(z Y)] for a vector of real or complex z; NaN where infinite.

        A numerical solver may spend its effort in proportion to each z's `importance`.
        """

    @property
    def is_closed_form(self) -> bool:
        """Whether `exponent` has no adaptive loop, so that reverse mode can be used on it."""
        return False

    @jax.jit
    def log_transform(self, z: AnyArray, importance: AnyArray) -> Array:
        """`exponent`, with the cheapest derivatives."""
        if self.is_closed_form:
            return at_nodes(type(self).exponent, self, z)
        return self.exponent(z, importance)
