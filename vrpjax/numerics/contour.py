"""E[(sqrt Y - K)+] for a positive variable Y, by the trapezoid rule on a hyperbola.

With g(z) = ln E[exp(z Y)], the expectation is the integral of

    exp(g(z)) erfc(K sqrt z) z^(-3/2) / (4 i sqrt pi)

along any path that crosses the real axis between 0 and the first singularity of g. Where g is
analytic off the real axis the path can open to the right. There exp(-K^2 z) makes the integrand
vanish quickly, however slowly g decays, and the trapezoid rule converges exponentially.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .checks import nan_unless
from .laplace import NEAR, importance_at
from .special import complex_exp, reciprocal, sector_erfcx

PROBES = 2.0 ** np.arange(-7, 9)
"""The positive z at which `fit_contour` needs g, for a Y that is seldom above 1."""

_BLOCK = 64  # nodes evaluated together
_MAX_BLOCKS = 64
_RARITY = 22.0  # minus the log probability below which Y is taken never to fall
_DIGITS = 19.0  # minus the log of the error aimed at
_LARGEST_GAP = 2e-5  # between the rule and its every other node; the error is about its square
_WIDEST = 1.35
_LARGEST_GROWTH = 4.0  # of the log integrand, at the edge of the strip of analyticity
_FARTHEST = 1e11

_Sums = list[tuple[Array, Array]]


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
    exists = jnp.cumprod(jnp.isfinite(right), axis=-1)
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

    tame = jnp.cumprod(right - probes * floor <= _LARGEST_GROWTH / 2, axis=-1)
    crossing = jnp.min(jnp.max(tame * probes, axis=-1))
    step = 2 * math.pi * opening / (2 * _DIGITS + _LARGEST_GROWTH)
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
    gaps = [strike**2 - contour.floor for strike in strikes]
    least_gap = jax.lax.stop_gradient(jnp.min(jnp.concatenate([gap.ravel() for gap in gaps])))
    reach = jnp.minimum(_DIGITS / (least_gap * jnp.sin(contour.tilt)), _FARTHEST)
    length = jnp.arccosh(jnp.maximum(reach / contour.scale, 2.0))
    laws = jnp.broadcast_shapes(*(strike.shape[:-1] for strike in strikes))
    zeros = [(jnp.zeros((*laws, strike.shape[-1])),) * 2 for strike in strikes]

    def add_block(block: Array, blocks: Array, sums: _Sums) -> _Sums:
        index = block * _BLOCK + jnp.arange(_BLOCK)
        step = length / (blocks * _BLOCK - 1)
        z, dz = _hyperbola(contour, index * step)
        root = jnp.sqrt(z)
        weight = jnp.where(index == 0, 0.5, 1.0) * step * dz * reciprocal(z * root)
        fading = jnp.exp(-least_gap * (z.real - z.real[0]) / 2)
        exponent = cumulants(z, jnp.maximum(fading * importance_at(z), 1e-5)) - contour.floor * z
        shared = weight * complex_exp(exponent) / (2 * math.sqrt(math.pi))
        alternating = jax.lax.stop_gradient(shared) * (-1.0) ** np.arange(_BLOCK)
        added = []
        for strike, gap, (total, check) in zip(strikes, gaps, sums, strict=True):
            kernel = complex_exp(-gap[..., None] * z) * sector_erfcx(strike[..., None] * root)
            parts = [jnp.einsum("...kn,...n->...k", kernel, x).imag for x in (shared, alternating)]
            added.append((total + parts[0], check + parts[1]))
        return added

    def unresolved(carry: tuple[Array, list[Array], Array]) -> Array:
        blocks, _, disagreement = carry
        return (disagreement > _LARGEST_GAP) & (blocks <= _MAX_BLOCKS)

    def integrate(carry: tuple[Array, list[Array], Array]) -> tuple[Array, list[Array], Array]:
        blocks = carry[0]
        sums = jax.lax.fori_loop(
            0, blocks, lambda block, so_far: add_block(block, blocks, so_far), zeros
        )
        checks = jax.lax.stop_gradient(jnp.concatenate([check for _, check in sums], axis=-1))
        return 2 * blocks, [total for total, _ in sums], jnp.max(abs(checks))

    blocks = jnp.ceil(jnp.nan_to_num(length / contour.step, nan=1, posinf=1) / _BLOCK).astype(int)
    start = (blocks, [total for total, _ in zeros], jnp.array(jnp.inf))
    _, totals, disagreement = jax.lax.while_loop(unresolved, integrate, start)
    return nan_unless(disagreement <= _LARGEST_GAP, totals)


def _hyperbola(contour: Contour, u: Array) -> tuple[Array, Array]:
    """z(u) and z'(u)."""
    across, along = contour.scale * jnp.sin(contour.tilt), contour.scale * jnp.cos(contour.tilt)
    growth = jnp.exp(u)
    cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
    return jax.lax.complex(across * cosh, along * sinh), jax.lax.complex(
        across * sinh, along * cosh
    )
