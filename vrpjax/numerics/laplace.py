"""What the real axis says about a positive variable Y, through g(z) = ln E[exp(z Y)]."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .checks import nan_unless

# The trapezoid rule in x, where ln s = x - exp(-x) + exp(x / 3 - 3.7): even steps in ln s
# where the integrand lives, and lengthening ones in its two tails.
_STEP = 0.42
_X = -2.5 + _STEP * np.arange(47)
_S = np.exp(_X - np.exp(-_X) + np.exp(_X / 3 - 3.7) + 0.5)
_WEIGHTS = _STEP * (1 + np.exp(-_X) + np.exp(_X / 3 - 3.7) / 3) / (2 * np.sqrt(math.pi * _S))
_LARGEST_GAP = 2e-5  # between the rule and its every other node, relative to the result

NODE_COUNT = len(_X)


def importance_at(z: Array) -> Array:
    """How much an error in g(z) matters, from 1 near the origin to little far from it."""
    return 1 / (1 + 1e-4 * abs(z)) + 1e-5


def laplace_nodes(ceiling: Array) -> Array:
    """The s at which `mean_root` needs g(-s), for a Y that is seldom above `ceiling`."""
    return jnp.divide(_S, ceiling)


def mean_root(cumulants: Array, ceiling: Array) -> Array:
    """E[sqrt Y] = int (1 - E[exp(-s Y)]) s^(-3/2) ds / (2 sqrt pi), from g(-s); NaN if unresolved.

    A constant near the mean of Y is the control variate, which leaves short tails at both ends.
    """
    s = laplace_nodes(ceiling)
    mean = -cumulants[0] / s[0]
    terms = _WEIGHTS * jnp.sqrt(ceiling) * (jnp.expm1(-s * mean) - jnp.expm1(cumulants))
    root = jnp.sqrt(mean) + jnp.sum(terms)
    gap = abs(jnp.sum(terms[::2]) - jnp.sum(terms[1::2]))
    size = root + 0.1  # below this, accuracy is absolute
    resolved = (gap <= _LARGEST_GAP * size) & (abs(terms[-1]) <= 1e-7 * size)
    return nan_unless(jax.lax.stop_gradient(resolved), root)
