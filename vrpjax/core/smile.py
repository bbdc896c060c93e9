"""One maturity's calls and puts."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..numerics.checks import nan_unless


class Smile(NamedTuple):
    """Prices paid at maturity; times `bond`, paid today. Each has the shape of the strikes."""

    bond: Array
    forward: Array
    call: Array
    put: Array

    def price(self, calls: Array) -> Array:
        """Today's price: of the call where `calls` is 1, and of the put where it is 0."""
        return self.bond * jnp.where(calls > 0, self.call, self.put)


def from_calls(
    bond: Array, forward: Array, strike: Array, call: Array, live: Array, tolerance: float
) -> Smile:
    """Puts by parity. A strike that is not `live` has no time value, whatever `call` says."""
    in_the_money = forward > strike
    time_value = jnp.where(in_the_money, call - (forward - strike), call)
    # A price within rounding of its bound is put on it; one further out is a failure.
    sound = jnp.isfinite(forward + call) & ((time_value > -tolerance) | ~live)
    # It keeps its derivatives, which are not small at an edge such as a jump intensity of zero.
    time_value -= jax.lax.stop_gradient(jnp.minimum(time_value, 0.0))
    time_value = jnp.where(live, time_value, 0.0)
    call = time_value + jnp.where(in_the_money, forward - strike, 0.0)
    put = time_value + jnp.where(in_the_money, 0.0, strike - forward)
    return nan_unless(sound, Smile(bond, forward, call, put))
