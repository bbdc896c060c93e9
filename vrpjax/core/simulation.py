"""What a simulation returns."""

import numbers
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from ..numerics.arrays import Real
from ..numerics.memory import require_memory
from .state import State


class Simulation(eqx.Module):
    """Each array has a row for each path and, if several times were given, a column for each."""

    state: State
    vix: Any
    """None for `Inventory`, whose VIX is itself simulated."""
    index: Array
    """The stock index over its value at the start."""
    discount: Array
    """exp(-int r dt) since the start."""
    levels: dict[str, Array]
    """The change in each variable that is not a state, such as "log_consumption"."""


class Sampling(NamedTuple):
    """What paths are asked for."""

    times: Array
    """A rising vector, in years."""
    key: Array
    paths: int
    step: Real | None = None
    physical: bool = True


class Estimate(NamedTuple):
    """A simulated `value` and its `standard_error`, in one unit.

    Example: `value, error = vj.monte_carlo(model, state, lambda run: run.vix, 0.25, key=0)`
    """

    value: Any
    standard_error: Any


def as_key(key: Array | int) -> Array:
    if isinstance(key, numbers.Integral):
        return jax.random.key(int(key))
    if not isinstance(key, Array):
        raise TypeError(f"key must be a whole number or from jax.random.key, not {key!r}")
    if jnp.issubdtype(key.dtype, jax.dtypes.prng_key):
        return key
    return jax.random.wrap_key_data(key) if key.shape else jax.random.key(key)


def require_room_for(paths: int, times: int, state_variables: int) -> None:
    # Each path stores its state, and at least the index and the discount.
    require_memory(8 * paths * times * (state_variables + 2), f"{paths:,} paths")
