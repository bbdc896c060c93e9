"""What is known in advance about the days ahead."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ...core.parameters import Curve
from ...numerics.arrays import Real
from ...numerics.steps import Steps

_USUAL_SHIFT, _USUAL_SHIFT_STEP, _USUAL_LOG_PACE = 0.002, 0.003, 0.25


def _shift_coordinates(shift: Array) -> Array:
    ratio = jnp.maximum(shift / _USUAL_SHIFT, 0.01)
    return (ratio - 1 / ratio) / 2


def _pace_coordinates(pace: Array) -> Array:
    return jnp.log(pace) / _USUAL_LOG_PACE


SHIFT = Curve(
    knots="times",
    # Unlike a logarithm, this lets a shift that has fallen to nothing come back.
    from_coordinates=lambda y: _USUAL_SHIFT * (y + jnp.hypot(y, 1)),
    to_coordinates=_shift_coordinates,
    roughness=lambda shift: jnp.diff(shift) / _USUAL_SHIFT_STEP,
)
PACE = Curve(
    knots="times",
    from_coordinates=lambda y: jnp.exp(_USUAL_LOG_PACE * y),
    to_coordinates=_pace_coordinates,
    # Only for older stored fits. The penalty in `priors` knows each step's length and distance.
    roughness=_pace_coordinates,
)


class Calendar(NamedTuple):
    """Two step functions. Each value holds from its own one of the `times`, which rise from 0."""

    times: Array
    shift: Array
    """The variance of a further and independent shock to the log index."""
    pace: Array
    """How fast the clock of the dynamics runs. Interest and dividends keep the calendar's."""

    def after(self, time: Real) -> "Calendar":
        (times, shift), (_, pace) = (Steps(self.times, x).after(time) for x in self[1:])
        return Calendar(times, shift, pace)

    def clock(self, time: Real) -> Array:
        return time * self.mean_pace(0.0, time)

    def mean_pace(self, start: Real, length: Real) -> Array:
        return Steps(self.times, self.pace).mean(start, length)

    def mean_shift(self, start: Real, length: Real) -> Array:
        return Steps(self.times, self.shift).mean(start, length)
