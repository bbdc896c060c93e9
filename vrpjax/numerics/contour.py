"""E[(sqrt Y - K)+] for a positive variable Y, by the trapezoid rule on a hyperbola.

With g(z) = ln E[exp(z Y)], the expectation is the integral of

    exp(g(z)) erfc(K sqrt z) z^(-3/2) / (4 i sqrt pi)

along any path that crosses the real axis between 0 and the first singularity of g. Where g is
analytic off the real axis the path can open to the right. There exp(-K^2 z) makes the integrand
vanish quickly, however slowly g decays, and the trapezoid rule converges exponentially.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero

from .checks import nan_unless
from .fusion import once, unbroken
from .laplace import NEAR, importance_at
from .special import complex_exp, complex_sqrt, cosine_and_sine, quotient, sector_erfcx, times

PROBES = 2.0 ** np.arange(-7, 9)
"""The positive z at which `fit_contour` needs g, for a Y that is seldom above 1."""

_BLOCK = 64  # nodes evaluated together
_EVEN_THEN_ODD = np.arange(_BLOCK).reshape(-1, 2).T.ravel()
_MAX_BLOCKS = 64
_RARITY = 22.0  # minus the log probability below which Y is taken never to fall
_DIGITS = 19.0  # minus the log of the error aimed at
_LARGEST_GAP = 2e-5  # between the rule and its every other node; the error is about its square
_POLE = 6.0  # that gap is about this times exp(-pi tilt / step) / sqrt(crossing)
_WIDEST = 1.35
_LARGEST_GROWTH = 4.0  # of the log integrand, at the edge of the strip of analyticity
_FARTHEST = 1e11

_Sums = list[Array]
"""For each array of strikes, over the even nodes and over the odd ones."""


class Contour(NamedTuple):
    """z(u) = scale (sin(tilt) cosh u + i cos(tilt) sinh u), for Y that stays above `floor`."""

    floor: Array
    scale: Array
    tilt: Array
    step: Array
    """The spacing in u that should reach the error aimed at."""


def support(s: Array, left: Array, probes: Array, right: Array) -> tuple[Array, Array]:
    """Bounds that Y all but never breaks, by Chernoff's inequality, from g(-s) and g(probes)."""
    lowest = jnp.maximum(0.0, jnp.max((-left[NEAR] - _RARITY) / s[NEAR], axis=-1))
    exists = unbroken(jnp.isfinite(right))
    return lowest, jnp.min(jnp.where(exists, (right + _RARITY) / probes, jnp.inf), axis=-1)


def fit_contour(s: Array, left: Array, probes: Array, right: Array) -> Contour:
    """Choose a contour from g(-s) and g(probes), for one law or a row for each of several.

    Two things can make the integrand huge: a crossing too near the singularity of g, and too wide
    a tilt when Y is concentrated far above the lowest strike. As no strike below Y's floor
    needs an integral, the second is bounded. No gradient flows.
    """
    s, left, probes, right = jax.lax.stop_gradient((s[NEAR], left[NEAR], probes, right))
    floor = jnp.min(support(s, left, probes, right)[0])

    # About 1 for an exponential law; it grows as Y concentrates, up to _RARITY / 2 for a normal.
    concentration = jnp.max(-jnp.diff(left + s * floor) / jnp.diff(jnp.log(s)))
    opening = jnp.arccos(1 / (1 + _LARGEST_GROWTH / (2.5 * jnp.maximum(concentration, 1e-3))))
    opening = jnp.minimum(opening, _WIDEST)

    tame = unbroken(right - probes * floor <= _LARGEST_GROWTH / 2)
    crossing = jnp.min(jnp.max(tame * probes, axis=-1))
    # Under a heavy tail the crossing is near the pole at zero, which then sets the error.
    against_pole = jnp.log(_POLE / (_LARGEST_GAP * jnp.sqrt(crossing)))
    step = math.pi * opening / jnp.maximum(_DIGITS + _LARGEST_GROWTH / 2, 2 * against_pole)
    return Contour(floor, crossing / jnp.sin(opening), opening / 2, step)


def call_on_root(
    cumulants: Callable[[Array, Array], Array], contour: Contour, strikes: Sequence[Array]
) -> list[Array]:
    """E[(sqrt Y - strike)+] for each array of strikes; meaningless at or below the floor.

    `cumulants(z, importance)` gives g(z), to a precision in proportion to the importance. If it
    has a row for each of several laws, strikes may have one too. The rule is refined until it
    agrees with its own every other node; NaN if it never does.
    """
    strikes = [jnp.where(k**2 > contour.floor, k, jnp.sqrt(contour.floor + 1)) for k in strikes]
    lowest = jnp.min(jnp.concatenate([strike.ravel() for strike in strikes]))
    least_gap = jax.lax.stop_gradient(lowest**2 - contour.floor)
    reach = jnp.minimum(_DIGITS / (least_gap * jnp.sin(contour.tilt)), _FARTHEST)
    length = jnp.arccosh(jnp.maximum(reach / contour.scale, 2.0))
    laws = jnp.broadcast_shapes(*(strike.shape[:-1] for strike in strikes))
    zeros = [jnp.zeros((2, *laws, strike.shape[-1])) for strike in strikes]

    def add_block(block: Array, blocks: Array, sums: _Sums) -> _Sums:
        index = block * _BLOCK + _EVEN_THEN_ODD
        step = length / (blocks * _BLOCK - 1)
        z, dz = _hyperbola(contour, index * step)
        z, root = once(z), complex_sqrt(z)
        size = jnp.where(index == 0, 0.5, 1.0) * step / (2 * math.sqrt(math.pi))
        fading = jnp.exp(-least_gap * (z.real - contour.scale * jnp.sin(contour.tilt)) / 2)
        logs = cumulants(z, jnp.maximum(fading * importance_at(z), 1e-5))
        weights = quotient(times(size, dz), z * root)
        terms = once(weights * complex_exp(logs - times(contour.floor, z)))
        return [
            total + _payoff_sums(terms, strike, z, root, contour.floor)
            for total, strike in zip(sums, strikes, strict=True)
        ]

    def unresolved(carry: tuple[Array, list[Array], Array]) -> Array:
        blocks, _, disagreement = carry
        return (disagreement > _LARGEST_GAP) & (blocks <= _MAX_BLOCKS)

    def integrate(carry: tuple[Array, list[Array], Array]) -> tuple[Array, list[Array], Array]:
        blocks = carry[0]
        sums = jax.lax.fori_loop(
            0, blocks, lambda block, so_far: add_block(block, blocks, so_far), zeros
        )
        checks = jnp.concatenate([even - odd for even, odd in jax.lax.stop_gradient(sums)], axis=-1)
        return 2 * blocks, [even + odd for even, odd in sums], jnp.max(abs(checks))

    blocks = jnp.ceil(jnp.nan_to_num(length / contour.step, nan=1, posinf=1) / _BLOCK).astype(int)
    start = (blocks, [zero[0] for zero in zeros], jnp.array(jnp.inf))
    _, totals, disagreement = jax.lax.while_loop(unresolved, integrate, start)
    return nan_unless(disagreement <= _LARGEST_GAP, totals)


@jax.custom_jvp
def _payoff_sums(terms: Array, strike: Array, z: Array, root: Array, floor: Array) -> Array:
    """Of Im(terms exp(floor z) erfc(strike root)). Only the terms and the strikes may move."""
    return _sums(terms, _payoffs(strike, z, root, floor))


@partial(_payoff_sums.defjvp, symbolic_zeros=True)
def _payoff_sums_tangent(
    primals: Sequence[Array], tangents: Sequence[Array]
) -> tuple[Array, Array]:
    terms, strike, z, root, floor = primals
    payoffs = _payoffs(strike, z, root, floor)
    value, moves = _sums(terms, payoffs), []
    if type(tangents[0]) is not SymbolicZero:
        moves.append(_sums(tangents[0], payoffs))
    if type(tangents[1]) is not SymbolicZero:
        slopes = _sums(terms * root, once(_decay(strike, z, floor)))
        moves.append(-2 / math.sqrt(math.pi) * slopes * tangents[1])
    return value, sum(moves[1:], moves[0])


@jax.jit
def _payoffs(strike: Array, z: Array, root: Array, floor: Array) -> Array:
    return once(_decay(strike, z, floor) * sector_erfcx(times(strike[..., None], root)))


def _decay(strike: Array, z: Array, floor: Array) -> Array:
    gap = (strike**2 - floor)[..., None]
    return times(jnp.exp(-gap * z.real), jax.lax.complex(*cosine_and_sine(-gap * z.imag)))


def _sums(terms: Array, payoffs: Array) -> Array:
    """Of the products' imaginary parts over each half of the nodes, by real matrix products."""
    terms, payoffs = (x.reshape(*x.shape[:-1], 2, _BLOCK // 2) for x in (terms, payoffs))
    pairs = ((terms.real, payoffs.imag), (terms.imag, payoffs.real))
    first, second = (jnp.einsum("...hn,...khn->h...k", *pair) for pair in pairs)
    return first + second


def _hyperbola(contour: Contour, u: Array) -> tuple[Array, Array]:
    """z(u) and z'(u)."""
    across, along = contour.scale * jnp.sin(contour.tilt), contour.scale * jnp.cos(contour.tilt)
    growth = jnp.exp(u)
    cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
    return jax.lax.complex(across * cosh, along * sinh), jax.lax.complex(
        across * sinh, along * cosh
    )
