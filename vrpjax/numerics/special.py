"""Special functions, written to vectorise: XLA calls the C library for these one by one."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special
from jax import Array

# A minimax rational fit to erfcx along the edge of the sector, highest power first. It is exact
# at zero and at infinity, and its relative error in the sector is below 3e-12.
_ERFCX_NUMERATOR = (
    0.00031687722557153424, 0.004906475958719824, 0.037498601316506196, 0.1805965727549488,
    0.5934551152453585, 1.357660574010561, 2.115961501240515, 2.0728261773107315, 1.0,
)  # fmt: skip
_ERFCX_DENOMINATOR = (
    0.0005616502587285217, 0.00869650220774361, 0.06674536539814672, 0.3244473437828474,
    1.0848231979498184, 2.562092965274362, 4.24383696381786, 4.728134919847228,
    3.201205344500243, 1.0,
)  # fmt: skip

_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(9, -1, -1))
_COSINE_SERIES = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))
_ARCTANGENT_SERIES = tuple((-1) ** k / (2 * k + 1) for k in range(19, -1, -1))


def polynomial(coefficients: Sequence[float], x: Array) -> Array:
    """Horner's rule, highest power first, unrolled so that it fuses with its neighbours."""
    total = coefficients[0] * x + coefficients[1]
    for coefficient in coefficients[2:]:
        total = total * x + coefficient
    return total


def squared_modulus(z: Array) -> Array:
    return z.real**2 + z.imag**2 if jnp.iscomplexobj(z) else z**2


def reciprocal(z: Array) -> Array:
    """1 / z for 1e-150 < |z| < 1e150, without the rescaling that slows complex division."""
    if not jnp.iscomplexobj(z):
        return 1 / z
    scale = 1 / squared_modulus(z)
    return jax.lax.complex(z.real * scale, -z.imag * scale)


@jax.custom_jvp
def complex_exp(z: Array) -> Array:
    """exp(z), with an absolute error in the phase of a few roundings of Im z."""
    half_turns = jnp.round(z.imag / math.pi)
    angle = z.imag - math.pi * half_turns
    sign = 1 - 2 * (half_turns - 2 * jnp.floor(half_turns / 2))
    size = sign * jnp.exp(z.real)
    return jax.lax.complex(
        size * polynomial(_COSINE_SERIES, angle**2),
        size * angle * polynomial(_SINE_SERIES, angle**2),
    )


complex_exp.defjvps(lambda tangent, value, _: value * tangent)


@jax.custom_jvp
def complex_log(z: Array) -> Array:
    """The principal logarithm, for 1e-150 < |z| < 1e150."""
    x, y = abs(z.real), abs(z.imag)
    low, high = jnp.minimum(x, y), jnp.maximum(x, y)
    # Measured from the nearest axis or diagonal, the angle is within pi / 8.
    diagonal = low > math.tan(math.pi / 8) * high
    tangent = jnp.where(diagonal, low - high, low) / jnp.where(diagonal, low + high, high)
    angle = tangent * polynomial(_ARCTANGENT_SERIES, tangent**2) + diagonal * (math.pi / 4)
    angle = jnp.where(y > x, math.pi / 2 - angle, angle)
    angle = jnp.where(z.real < 0, math.pi - angle, angle)
    return jax.lax.complex(jnp.log(squared_modulus(z)) / 2, jnp.copysign(angle, z.imag))


complex_log.defjvps(lambda tangent, _, z: tangent * reciprocal(z))


@jax.custom_jvp
def complex_sqrt(z: Array) -> Array:
    """The principal root, for 1e-150 < |z| < 1e150."""
    larger = jnp.sqrt((jnp.sqrt(squared_modulus(z)) + abs(z.real)) / 2)
    smaller = abs(z.imag) / (2 * larger)
    real, imag = jnp.where(z.real < 0, smaller, larger), jnp.where(z.real < 0, larger, smaller)
    return jax.lax.complex(real, jnp.where(z.imag < 0, -imag, imag))


complex_sqrt.defjvps(lambda tangent, value, _: tangent * reciprocal(2 * value))


def _fit_mills_series() -> tuple[float, ...]:
    def scaled(y: np.ndarray) -> Any:
        x = 5 * (1 + y) / (1 - y) - 1
        return (x + 2) * math.sqrt(math.pi / 2) * scipy.special.erfcx(x / math.sqrt(2))

    series = np.polynomial.chebyshev.chebinterpolate(scaled, 27)
    return tuple(np.polynomial.chebyshev.cheb2poly(series)[::-1].tolist())


_MILLS_SERIES = _fit_mills_series()


def mills_ratio(x: Array) -> Array:
    """The normal tail over the normal density, for x >= -1.

    JAX's real erfcx would do, but it is wrong for arguments near 26.6.
    """
    return polynomial(_MILLS_SERIES, (x - 4) / (x + 6)) / (x + 2)


def sector_erfcx(x: Array) -> Array:
    """exp(x^2) erfc(x) for complex x with |arg x| <= pi / 4."""
    numerator = _real_polynomial(_ERFCX_NUMERATOR, x)
    return numerator * reciprocal(_real_polynomial(_ERFCX_DENOMINATOR, x))


def _real_polynomial(coefficients: Sequence[float], z: Array) -> Array:
    # Dividing by the real quadratic with root z takes half the work of complex Horner.
    twice_real, modulus = 2 * z.real, squared_modulus(z)
    high, low = coefficients[0], coefficients[1]
    for coefficient in coefficients[2:]:
        high, low = low + twice_real * high, coefficient - modulus * high
    return jax.lax.complex(z.real * high + low, z.imag * high)


def expm1(x: Array) -> Array:
    """exp(x) - 1. For complex x its precision is absolute, not relative."""
    return complex_exp(x) - 1 if jnp.iscomplexobj(x) else jnp.expm1(x)


def expm1_ratio(x: Array, excess: Array | None = None) -> Array:
    """(exp(x) - 1) / x, smooth through zero. `excess` is the numerator, if it is at hand."""
    small = squared_modulus(x) < 1e-4
    safe = jnp.where(small, 1.0, x)
    series = polynomial([1 / math.factorial(k) for k in range(7, 0, -1)], x)
    return jnp.where(small, series, (expm1(safe) if excess is None else excess) * reciprocal(safe))


def log1p_ratio(x: Array) -> Array:
    """ln(1 + x) / x, smooth through zero."""
    small = squared_modulus(x) < 1e-4
    safe = jnp.where(small, 1.0, x)
    series = polynomial([1 / k for k in range(8, 0, -1)], -jnp.where(small, x, 0.0))
    log = complex_log if jnp.iscomplexobj(x) else jnp.log
    return jnp.where(small, series, log(1 + safe) * reciprocal(safe))
