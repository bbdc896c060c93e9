"""How far along the real axis a formula is really the log of a mean, E[exp(z X)].

Past the point where that mean becomes infinite, a formula may go on giving finite numbers, as a
rational one does beyond its pole. A line of integration placed there would give a wrong price. The
first singularity of such a mean is always on the real axis, so it is enough to look for one there:
on an interval with none near, the Chebyshev coefficients of a function fall to rounding.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from .fourier import PROBES
from .fusion import unbroken

_NODES = 16
_ANGLES = np.pi * (np.arange(_NODES) + 0.5) / _NODES
_LAST_COEFFICIENTS = 2 / _NODES * np.cos(np.outer(_ANGLES, [_NODES - 2, _NODES - 1]))
_ABSOLUTE, _RELATIVE = 1e-10, 1e-12

_SIDES = PROBES[:-1].reshape(2, -1)
_INNER, _OUTER = _SIDES[:, :-1, None], _SIDES[:, 1:, None]
_SAMPLES = (_INNER + _OUTER) / 2 + (_OUTER - _INNER) / 2 * np.cos(_ANGLES)


def trusted_probes(formula: Callable[[Array], Array]) -> Array:
    """Its values at `PROBES`, and NaN from the first sign of a singularity outward.

    It must vanish at 0 and at 1, between which the mean is always finite.
    """
    values = formula(jnp.asarray(np.append(PROBES, _SAMPLES)))
    values = jnp.where(abs(values.imag) <= _ABSOLUTE, values.real, jnp.nan)
    probes, samples = values[: len(PROBES)], values[len(PROBES) :].reshape(_SAMPLES.shape)
    tail = abs(samples @ _LAST_COEFFICIENTS).sum(axis=-1)
    is_smooth = tail <= _ABSOLUTE + _RELATIVE * abs(samples[..., 0])
    outer = jnp.where(unbroken(is_smooth), probes[:-1].reshape(_SIDES.shape)[:, 1:], jnp.nan)
    return jnp.append(jnp.pad(outer, ((0, 0), (1, 0))), probes[-1])
