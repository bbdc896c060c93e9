"""How a fit starts the forward variance curve, and how it may move it."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from ...core.parameters import Curve, QuotedVariance
from ...core.units import CBOE_WINDOW
from ...numerics.arrays import SameArray

TIMES = np.array([0, 10, 20, 30, 45, 60, 90, 120, 150, 180, 240, 300, 365, 730]) / 365

_USUAL_MOVE, _USUAL_STEP = 0.2, 0.2  # in the logarithm
_SMOOTHING = 0.03  # the relative miss of a quote that counts like a step by a factor of e
_ITERATIONS = 12

FORWARD_VARIANCE = Curve(
    knots="times",
    from_coordinates=lambda y: jnp.exp(_USUAL_MOVE * y),
    to_coordinates=lambda values: jnp.log(values) / _USUAL_MOVE,
    roughness=lambda values: jnp.diff(jnp.log(values)) / _USUAL_STEP,
)


def stiffness(times: SameArray) -> SameArray:
    """Of the change at each step after the first. Near steps show single events; far ones do not.

    Without it, the curve would drop off a cliff where the VIX's expiries end, if their variance is
    above the index's.
    """
    return 1 + times[1:] / CBOE_WINDOW


def curve_through(quoted: Sequence[QuotedVariance], times: np.ndarray) -> np.ndarray:
    """Positive steps whose means are near the quotes, even where those admit an arbitrage."""
    start, end, variance = np.array(quoted).T[..., None]
    covered = np.diff(np.clip(np.append(times, np.inf), start, end), axis=1) / (end - start)
    steps = _SMOOTHING * stiffness(times)[:, None] * np.diff(np.eye(len(times)), axis=0)
    logs = np.full(len(times), np.log(variance).mean())
    for _ in range(_ITERATIONS):
        parts = covered * np.exp(logs)
        means = parts.sum(axis=1, keepdims=True)
        misses = np.append(np.log(means / variance), steps @ logs)
        logs -= np.linalg.lstsq(np.vstack([parts / means, steps]), misses)[0].clip(-1, 1)
    return np.exp(logs)
