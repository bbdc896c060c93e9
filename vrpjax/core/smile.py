"""One maturity's calls and puts."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..numerics.checks import nan_unless

# Under these time values, a vol would be read from the pricing error.
LEAST_INDEX_TIME_VALUE = 1e-11  # per unit of spot
LEAST_VIX_TIME_VALUE = 1e-7  # in points


class Smile(NamedTuple):
    """Prices paid at maturity; times `bond`, paid today. Each has the shape of the strikes."""

    bond: Array
    forward: Array
    call: Array
    put: Array

    def time_value(self, strike: Array, level: Array) -> Array:
        """The call's price less what it would pay if the underlying ended at `level`."""
        return jnp.where(strike < level, self.put + (self.forward - level), self.call)


class SimulatedSmile(NamedTuple):
    smile: Smile
    standard_error: Array
    """Of today's price."""
    ruined: Array


class SimulatedPrice(NamedTuple):
    """What `simulated_index_option` returns. The first two are per unit of spot.

    Example: `vj.simulated_index_option(model, state, 0.9, 0.25).standard_error`
    """

    value: Array
    standard_error: Array
    ruined: Array
    """The share of paths on which the market maker's wealth has fallen under `ruin_share`."""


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
