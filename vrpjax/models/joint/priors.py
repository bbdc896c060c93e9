"""What a fit expects of the calendar and the parameters, as residuals in usual departures."""

import math
from collections.abc import Collection, Mapping

import jax.numpy as jnp
from jax import Array

from .calendar import SHIFT, Calendar

_DAY = 1 / 365
_DAILY_LOG_PACE, _MEAN_LOG_PACE = 3.0, 0.05
_LAST_STEP = 0.5  # in years, though it has no end
_FAR_LOG_PACE_STEP, _FAR = 1 / 12, 60 * _DAY

_SLOPE = 60.0  # a tenth beyond a limit costs about as much as 0.1 vol points on every quote
_LIMITS = {
    **{f"kappa_{n}": (0.1, 50.0) for n in "123"},
    **{f"sigma_{n}": (0.0, 6.0) for n in "123"},
    **{f"jump_intensity_{n}": (0.0, 10.0) for n in "123"},
    "jump_intensity": (0.0, 10.0),
    "jump_intensity_slope": (0.0, 300.0),
    # A deeper crash adds to the VIX where no option sees it, and far more to a variance swap.
    "jump_mean": (-0.7, 0.25),
    "jump_sd": (0.0, 0.5),
}


def calendar_departures(calendar: Calendar, free: Collection[str]) -> list[Array]:
    """A single day may be very quiet or very busy, but a long or a distant step may not."""
    departures = [SHIFT.roughness(calendar.shift)] if "shift" in free else []
    if "pace" in free:
        times, log_pace = calendar.times, jnp.log(calendar.pace)
        days = jnp.diff(times, append=times[-1] + _LAST_STEP) / _DAY
        # Near expiries are days apart, and show each weekend and event. Far ones do not.
        stiffness = jnp.minimum(times[1:] / _FAR, 1.0) ** 2 / _FAR_LOG_PACE_STEP
        departures += [jnp.sqrt(days) * log_pace / _DAILY_LOG_PACE, stiffness * jnp.diff(log_pace)]
        # The parameters can stand in for any constant pace, so its mean costs the quotes nothing.
        departures.append(log_pace.mean(keepdims=True) / _MEAN_LOG_PACE)
    return departures


def excesses(parameters: Mapping[str, Array], free: Collection[str]) -> list[Array]:
    """0 within the limits. Unlike bounds, they leave the coordinates that stored fits rely on."""
    return [_SLOPE * _log_excess(name, parameters[name])[None] for name in _LIMITS if name in free]


def _log_excess(name: str, value: Array) -> Array:
    offset = 1.0 if name == "jump_mean" else 0.0
    (low, high), size = (offset + end for end in _LIMITS[name]), offset + value
    above = jnp.log(jnp.maximum(size, high)) - math.log(high)
    return above + jnp.log(jnp.minimum(size, low)) - math.log(low) if low else above
