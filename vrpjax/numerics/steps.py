"""Step functions of time."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .arrays import AnyArray, Real


class Steps(NamedTuple):
    """Each value holds from its own one of the `times`, which rise from 0 or from before it."""

    times: Array
    values: Array

    def after(self, time: Real) -> "Steps":
        """As seen from a later `time`. It keeps its length, so that it needs no new compilation."""
        count = len(self.times)
        places = jnp.arange(count) + jnp.sum(self.times[1:] <= time)
        # In place of each step that has passed, the last one is repeated a year further out.
        kept = jnp.minimum(places, count - 1)
        times = jnp.where(places > kept, jnp.maximum(self.times[-1], time), self.times[kept]) - time
        return Steps((times + (places - kept)).at[0].set(0.0), self.values[kept])

    def mean(self, start: Real, length: Real) -> Array:
        """Over no length at all, it is the value at `start`."""
        start, length = jnp.asarray(start)[..., None], jnp.asarray(length)[..., None]
        covered = (start + length - self.times) / jnp.where(length > 0, length, 1.0)
        shares = jnp.where(start >= self.times, 1.0, jnp.maximum(covered, 0.0))
        return shares @ jnp.diff(self.values, prepend=0.0)


def rises_from_zero(times: AnyArray) -> AnyArray | np.bool_:
    return (times[:1] == 0).all() & (times[1:] > times[:-1]).all()
