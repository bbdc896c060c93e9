"""What is known in advance about the days ahead."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array


class Calendar(NamedTuple):
    """Two step functions. Each value holds from its own one of the `times`, which rise from 0."""

    times: Array
    shift: Array
    """The variance of a further and independent shock to the log index."""
    pace: Array
    """How fast the clock of the dynamics runs. Interest and dividends keep the calendar's."""

    def after(self, time: Any) -> "Calendar":
        """As seen from a later `time`. It keeps its length, so that it needs no new compilation."""
        count = len(self.times)
        places = jnp.arange(count) + jnp.sum(self.times[1:] <= time)
        # In place of each step that has passed, the last one is repeated a year further out.
        kept = jnp.minimum(places, count - 1)
        times = jnp.where(places > kept, jnp.maximum(self.times[-1], time), self.times[kept]) - time
        return Calendar((times + (places - kept)).at[0].set(0.0), self.shift[kept], self.pace[kept])

    def clock(self, time: Any) -> Array:
        return time * self.mean_pace(0.0, time)

    def mean_pace(self, start: Any, length: Any) -> Array:
        return self._mean(self.pace, start, length)

    def mean_shift(self, start: Any, length: Any) -> Array:
        return self._mean(self.shift, start, length)

    def _mean(self, values: Array, start: Any, length: Any) -> Array:
        """Over no length at all, it is the value at `start`."""
        start, length = jnp.asarray(start)[..., None], jnp.asarray(length)[..., None]
        covered = (start + length - self.times) / jnp.where(length > 0, length, 1.0)
        shares = jnp.where(start >= self.times, 1.0, jnp.maximum(covered, 0.0))
        return shares @ jnp.diff(values, prepend=0.0)
