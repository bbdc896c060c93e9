"""What the real axis says about a positive variable Y, through g(z) = ln E[exp(z Y)].

Each result is NaN if its quadrature is not resolved.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .checks import nan_unless

# The trapezoid rule in x, where ln s = x - exp(-x) + exp(x / 3 - 3.7): even steps in ln s
# where the integrand lives, and lengthening ones in its two tails.
_STEP = 0.42
_X = -2.5 + _STEP * np.arange(55)
_S = np.exp(_X - np.exp(-_X) + np.exp(_X / 3 - 3.7) + 0.5)
_LOG_STEPS = _STEP * (1 + np.exp(-_X) + np.exp(_X / 3 - 3.7) / 3)
_LARGEST_GAP = 2e-5  # between the rule and its every other node, relative to the result

_LEAST_CONTROL = 1e-5  # as a share of the ceiling; the rule is coarse for a smaller constant
_USUAL_HEADROOM = 30.0  # of the ceiling over Y

NODE_COUNT = len(_X)
NEAR = np.s_[..., :47]
"""The nodes at which g(-s) says more than its rounding. The others only finish the slow tail of
`mean_root`, where Y can be zero."""


def importance_at(z: Array) -> Array:
    """How much an error in g(z) matters, from 1 near the origin to little far from it."""
    return 1 / (1 + 1e-4 * abs(z)) + 1e-5


def laplace_nodes(ceiling: Array) -> Array:
    """The s at which `mean_root` needs g(-s), for a Y that is seldom above `ceiling`."""
    return jnp.divide(_S, ceiling)


def mean_root(cumulants: Array, ceiling: Array) -> Array:
    """E[sqrt Y] = int (1 - E[exp(-s Y)]) s^(-3/2) ds / (2 sqrt pi), from g(-s)."""
    mean, shortfall = _against_a_constant(cumulants, ceiling)
    terms = shortfall * _LOG_STEPS / (2 * jnp.sqrt(math.pi * laplace_nodes(ceiling)))
    root = jnp.sqrt(mean) + jnp.sum(terms)
    root -= jax.lax.stop_gradient(jnp.where(cumulants[-1] == 0, root, 0.0))  # Y is surely zero
    return nan_unless(_is_resolved(terms, root + 0.1), root)


def mean_log(cumulants: Array, ceiling: Array) -> Array:
    """E[ln Y] = int (exp(-s) - E[exp(-s Y)]) ds / s, from g(-s)."""
    mean, shortfall = _against_a_constant(cumulants, ceiling)
    terms = (shortfall * _LOG_STEPS)[NEAR]
    return nan_unless(_is_resolved(terms, 10.0), jnp.log(mean) + jnp.sum(terms))


def quick_means(cumulants: Array, ceiling: Array) -> tuple[Array, Array]:
    """`mean_root` and `mean_log` with no check, to about 1e-6, for a loop that needs their slopes.

    The control variate is fixed, so both are linear in the transform.
    """
    transform, steps = jnp.exp(cumulants), _LOG_STEPS / (2 * np.sqrt(math.pi * _S))
    control = -np.expm1(-_S / _USUAL_HEADROOM)
    # The rule stops short of s = 0, where the integrand is the mean times a known function.
    missed = (_USUAL_HEADROOM**-0.5 - steps @ control) * _USUAL_HEADROOM / _S[0]
    root = jnp.sqrt(ceiling) * (steps.sum() - jnp.sum(steps * transform) - missed * cumulants[0])
    log = jnp.sum((_LOG_STEPS * (1 - control - transform))[NEAR])
    return root, log + jnp.log(ceiling / _USUAL_HEADROOM)


def _against_a_constant(cumulants: Array, ceiling: Array) -> tuple[Array, Array]:
    """A control variate near the mean of Y, which leaves short tails at both ends."""
    s = laplace_nodes(ceiling)
    mean = -cumulants[0] / s[0]
    mean += jax.lax.stop_gradient(jnp.maximum(_LEAST_CONTROL * ceiling - mean, 0.0))
    return mean, jnp.expm1(-s * mean) - jnp.expm1(cumulants)


def _is_resolved(terms: Array, size: Array | float) -> Array:
    gap = abs(jnp.sum(terms[::2]) - jnp.sum(terms[1::2]))
    return (gap <= _LARGEST_GAP * size) & (abs(terms[-1]) <= 1e-7 * size)
