"""Special functions, written to vectorise: XLA calls the C library for these one by one."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .arrays import Real
from .fusion import once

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

# The Chebyshev interpolant of (x + 2) times Mills's ratio, in powers of (x - 4) / (x + 6).
_MILLS_SERIES = (
    -2.0435878208705356e-07, 1.5114034925188336e-07, 1.3336539268493657e-06,
    -9.611248970031736e-07, -3.832525440624783e-06, 2.797493445021765e-06,
    6.172806024551391e-06, -5.399001695747885e-06, -4.3273570814302994e-06,
    1.003699851155813e-05, -1.4625547919422388e-05, -1.94286803889554e-05,
    0.00013042368170447714, -7.312161363058422e-05, -0.0007015308061844344,
    0.001852124117119404, 0.0002717350135818767, -0.013642230073457998,
    0.045689361478017484, -0.09153071254364523, 0.12322233812790172,
    -0.09400396048200446, -0.035882451835244834, 0.2648205591660687,
    -0.5343360265725939, 0.7512017529747432, -0.8369042716097769,
    1.4199142974813619,
)  # fmt: skip

_EXPM1_SERIES = tuple(1 / math.factorial(k) for k in range(7, 0, -1))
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


def holomorphic(
    slope: Callable[[Array, Array], Array],
) -> Callable[[Callable[[Array], Array]], Callable[[Array], Array]]:
    """Give an elementwise function its derivative, `slope(z, value)`, and trace each only once."""

    def decorate(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
        differentiable = jax.custom_jvp(jax.jit(lambda z: once(function(once(z)))))
        traced_slope = jax.jit(lambda z, value: once(slope(once(z), value)))
        differentiable.defjvps(lambda tangent, value, z: once(tangent) * traced_slope(z, value))
        return differentiable

    return decorate


def times(factor: Any, z: Any) -> Any:
    """The product. JAX would make a real factor complex first, which triples the work."""
    if _is_complex_array(z) and _is_real(factor):
        return _real_times(factor, z)
    if _is_complex_array(factor) and _is_real(z):
        return _real_times(z, factor)
    return factor * z


def _is_complex_array(value: object) -> bool:
    return isinstance(value, Array) and value.dtype.kind == "c"


def _is_real(value: object) -> bool:
    is_array = isinstance(value, Array | np.ndarray)
    return value.dtype.kind != "c" if is_array else isinstance(value, int | float)


@jax.jit
def _real_times(factor: Array, z: Array) -> Array:
    return jax.lax.complex(factor * z.real, factor * z.imag)


@jax.custom_jvp
@jax.jit
def quotient(numerator: Real, denominator: Array) -> Array:
    """For 1e-150 < |denominator| < 1e150, without the rescaling that slows complex division."""
    return _divided(numerator, denominator)


def _divided(numerator: Real, denominator: Array) -> Array:
    if not jnp.iscomplexobj(numerator) and not jnp.iscomplexobj(denominator):
        return numerator / denominator
    if jnp.iscomplexobj(denominator):
        numerator, denominator = numerator * denominator.conj(), squared_modulus(denominator)
    return jax.lax.complex(numerator.real / denominator, numerator.imag / denominator)


@quotient.defjvp
def _quotient_tangent(primals: Sequence[Array], tangents: Sequence[Array]) -> tuple[Array, Array]:
    value = once(quotient(*primals))
    return value, times(reciprocal(primals[1]), tangents[0] - times(tangents[1], value))


@holomorphic(lambda _, value: -value * value)
def reciprocal(z: Array) -> Array:
    """1 / z, likewise."""
    return _divided(1.0, z)


@holomorphic(lambda _, value: value)
def complex_exp(z: Array) -> Array:
    """exp(z), with an absolute error in the phase of a few roundings of Im z."""
    sign, cosine, sine = _turn(z.imag)
    size = sign * jnp.exp(z.real)
    return jax.lax.complex(size * cosine, size * sine)


def cosine_and_sine(angle: Array) -> tuple[Array, Array]:
    sign, cosine, sine = _turn(angle)
    return sign * cosine, sign * sine


@jax.jit
def _turn(angle: Array) -> tuple[Array, Array, Array]:
    """A sign, and what it multiplies to give the cosine and the sine."""
    half_turns = jnp.round(angle * (1 / math.pi))
    rest = angle - math.pi * half_turns
    sign = 1 - 2 * (half_turns - 2 * jnp.floor(half_turns / 2))
    return sign, polynomial(_COSINE_SERIES, rest**2), rest * polynomial(_SINE_SERIES, rest**2)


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


@holomorphic(lambda _, value: _divided(0.5, value))
def complex_sqrt(z: Array) -> Array:
    """The principal root, for 1e-150 < |z| < 1e150."""
    larger = jnp.sqrt((jnp.sqrt(squared_modulus(z)) + abs(z.real)) / 2)
    smaller = abs(z.imag) / (2 * larger)
    real, imag = jnp.where(z.real < 0, smaller, larger), jnp.where(z.real < 0, larger, smaller)
    return jax.lax.complex(real, jnp.where(z.imag < 0, -imag, imag))


@jax.jit
def mills_ratio(x: Array) -> Array:
    """The normal tail over the normal density, for x >= -1.

    JAX's real erfcx would do, but it is wrong for arguments near 26.6.
    """
    return polynomial(_MILLS_SERIES, (x - 4) / (x + 6)) / (x + 2)


@jax.jit
def sector_erfcx(x: Array) -> Array:
    """exp(x^2) erfc(x) for complex x with |arg x| <= pi / 4."""
    numerator = _real_polynomial(_ERFCX_NUMERATOR, x)
    return _divided(numerator, _real_polynomial(_ERFCX_DENOMINATOR, x))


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


def _expm1_ratio_slope(x: Array, value: Array) -> Array:
    small = squared_modulus(x) < 1e-4
    series = polynomial([k / math.factorial(k + 1) for k in range(7, 0, -1)], x)
    return _divided(jnp.where(small, series, 1 + (x - 1) * value), jnp.where(small, 1.0, x))


@holomorphic(_expm1_ratio_slope)
def expm1_ratio(x: Array) -> Array:
    """(exp(x) - 1) / x, smooth through zero."""
    small = squared_modulus(x) < 1e-4
    safe = jnp.where(small, 1.0, x)
    series = polynomial(_EXPM1_SERIES, x)
    return _divided(jnp.where(small, series, expm1(safe)), safe)


def exp_and_ratio(x: Array) -> tuple[Array, Array]:
    """exp(x) and `expm1_ratio(x)` for complex x, from one exponential."""
    growth, small = complex_exp(x), squared_modulus(x) < 1e-4
    series = polynomial(_EXPM1_SERIES, x)
    return growth, quotient(jnp.where(small, series, growth - 1), jnp.where(small, 1.0, x))


def _log1p_ratio_slope(x: Array, value: Array) -> Array:
    small = squared_modulus(x) < 1e-4
    series = polynomial([-k / (k + 1) for k in range(7, 0, -1)], -jnp.where(small, x, 0.0))
    rise = jnp.where(small, series, 1 - (1 + x) * value)
    return _divided(rise, jnp.where(small, 1.0, x * (1 + x)))


@holomorphic(_log1p_ratio_slope)
def log1p_ratio(x: Array) -> Array:
    """ln(1 + x) / x, smooth through zero."""
    small = squared_modulus(x) < 1e-4
    safe = jnp.where(small, 1.0, x)
    series = polynomial([1 / k for k in range(8, 0, -1)], -jnp.where(small, x, 0.0))
    log = complex_log if jnp.iscomplexobj(x) else jnp.log
    return _divided(jnp.where(small, series, log(1 + safe)), safe)
