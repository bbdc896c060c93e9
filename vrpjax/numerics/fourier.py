"""E[(exp X - exp k)+] by the trapezoid rule on a vertical line, for X with E[exp X] near 1.

With g(z) = ln E[exp(z X)], the integrand is exp(g(z) + (1 - z) k) / (z (z - 1)). A step of
2 pi / period adds to the price its own images, a whole number of periods away in k. The images
of the payoff sum in closed form, and those of the time value have Chernoff bounds. So the step
is as long as the tails of X allow, with a known error. A vertical line needs nothing of g but
that it exists, so it is safe for any jump law.

Where the law has a spike or an atom, the integrand dies too slowly to be summed to its end. It is
then faded out, and the rest is added an octave at a time. An octave moves only the strikes within
a few of its wavelengths of the spike, so each can take twice the step of the one before.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .checks import nan_unless
from .fusion import once, unbroken
from .special import complex_exp, cosine_and_sine, quotient, squared_modulus

_DISTANCES = 2.0 ** np.concatenate(
    [np.arange(-2, 5, 0.5), np.arange(5, 11, 0.75), [11, 12, 14, 17, 22, 44]]
)
_SIDES = np.array([-np.append(0, _DISTANCES), 1 + np.append(0, _DISTANCES)])
PROBES = np.append(_SIDES, 0.5)
"""The real z at which `fit_line` needs g."""
AT_ZERO, AT_ONE = 0, _SIDES.shape[1]

_DIGITS = 28.0  # minus the log of the error allowed, both for images and for the tail
_LARGEST_GROWTH = 3.0  # of the log integrand over the price's own scale
_FINE, _COARSE = 16, 8
_BLOCK = _FINE * _COARSE
_FIRST_NODES = 2**15
_MOST_OCTAVES = 44
_LARGEST_GAP = 1e-10  # between two grids' sums of one octave
_GOLDEN = (math.sqrt(5) - 1) / 2  # the offset of the second grid, which turns every image
_LONGEST_SILENCE = 2**12


class Line(NamedTuple):
    abscissa: Array
    period: Array
    live: Array
    """The strikes whose time value is not provably negligible."""


def _inverse_distances() -> np.ndarray:
    """As [side, probe on that side, any probe]; 0 unless the first lies further out."""
    distances = np.array([-1, 1])[:, None, None] * (_SIDES[..., None] - PROBES)
    return np.where(distances > 0, 1 / np.where(distances > 0, distances, 1.0), 0.0)


def fit_line(probed: Array, log_strike: Array) -> Line:
    """The line with the longest step, given g(PROBES), NaN where infinite. No gradient flows."""
    probed, log_strike = jax.lax.stop_gradient((probed, log_strike))
    # Each side is reduced by itself, since XLA is slow at reducing over more than 32 numbers.
    z, g = _SIDES, probed[:-1].reshape(_SIDES.shape)
    g = jnp.where(unbroken(jnp.isfinite(g)), g, jnp.inf)

    # An option's time value at k is below exp(bound + (1 - z) k), for any z on its side.
    bound = g - np.log(np.maximum(z, 1 - z))
    live = (jnp.min(bound[..., None] + (1 - z[..., None]) * log_strike, axis=1) > -_DIGITS).all(0)
    farthest = jnp.max(jnp.where(live, np.array([[1], [-1]]) * log_strike, 0.0), axis=1, initial=0)
    worst = abs(1 - z) * farthest[:, None]

    inverse = _inverse_distances()
    periods = jnp.where(inverse > 0, (bound + worst + _DIGITS)[..., None] * inverse, jnp.inf)
    tame = jnp.append((g + worst <= _LARGEST_GROWTH) & (z != 0) & (z != 1), True)
    periods = jnp.where(tame, jnp.maximum(*jnp.min(periods, axis=1)), jnp.inf)
    best = jnp.argmin(periods)
    return Line(jnp.asarray(PROBES)[best], jnp.maximum(periods[best], 1e-9), live)


class _Octaves(NamedTuple):
    """From the third on, an octave is summed twice: on trial, and then for the total."""

    octave: Array
    on_trial: Array
    trial: Array
    total: Array
    unsettled: Array
    """The strikes that further octaves could move."""


def call_on_exp(
    cumulants: Callable[[Array, Array], Array],
    line: Line,
    mean: Array,
    log_strike: Array,
    jump_size: Array,
) -> Array:
    """The call at each live strike, given `mean` = E[exp X]. NaN if the integral never settles.

    `cumulants(z, importance)` gives g(z), to a precision in proportion to the importance. Many
    jumps of nearly one size make the integrand fall silent and then return, every 2 pi over that
    `jump_size`, so it must stay silent for that long. Pass infinity where jumps are few.
    """
    k = jnp.where(line.live, log_strike, 0.0)
    damping = jnp.exp((1 - line.abscissa) * k)
    loudness = jax.lax.stop_gradient(jnp.where(line.live, damping, 0.0))
    silence = jax.lax.stop_gradient(8 + jnp.minimum(line.period / jump_size, _LONGEST_SILENCE))

    def unfinished(now: _Octaves) -> Array:
        return now.unsettled.any() & (now.octave < _MOST_OCTAVES)

    def add_octave(now: _Octaves) -> _Octaves:
        offset = _GOLDEN * now.on_trial
        part, size, goes_on = _octave(
            cumulants, line, k, now.octave, offset, jnp.max(loudness), silence
        )
        plain = jax.lax.stop_gradient(part)
        agrees = (now.octave < 2) | (abs(plain - now.trial) * loudness <= _LARGEST_GAP)
        total = now.total + jnp.where(now.unsettled & ~now.on_trial, nan_unless(agrees, part), 0.0)
        moved = agrees & goes_on & ((now.octave == 0) | (size * loudness > math.exp(-_DIGITS)))
        return _Octaves(
            octave=now.octave + ~now.on_trial,
            on_trial=~now.on_trial & (now.octave >= 1),
            trial=plain,
            total=total,
            unsettled=now.unsettled & (now.on_trial | moved),
        )

    zeros = jnp.zeros_like(k)
    start = _Octaves(jnp.zeros(()), jnp.array(False), zeros, zeros, line.live)
    end = jax.lax.while_loop(unfinished, add_octave, start)
    images = jnp.exp(k) / jnp.expm1(line.abscissa * line.period)
    images -= mean / jnp.expm1((line.abscissa - 1) * line.period)
    return nan_unless(~end.unsettled, damping * end.total + images)


def _octave(
    cumulants: Callable[[Array, Array], Array],
    line: Line,
    k: Array,
    octave: Array,
    offset: Array,
    loudest: Array,
    silence: Array,
) -> tuple[Array, Array, Array]:
    """One octave's part of the integral, its envelope, and whether the integrand outlasts it."""
    stride = 2 ** jnp.maximum(octave - 1, 0)
    step = 2 * math.pi / line.period * stride
    first, last = (octave > 0) * (_FIRST_NODES / 2), (1 + (octave > 0)) * float(_FIRST_NODES)

    # exp(-i u k) is a product of a fine and a coarse turn, so few exponentials are needed.
    fine = jnp.concatenate([*map(once, cosine_and_sine(step * k * np.arange(_FINE)[:, None]))])

    def unfinished(carry: tuple[Array, ...]) -> Array:
        done, last_loud, *_ = carry
        return (done - last_loud <= silence) & (done < last)

    def add_block(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        done, last_loud, real, imaginary = carry
        node = done + offset + np.arange(float(_BLOCK))
        z = jax.lax.complex(line.abscissa, node * step)
        logs = cumulants(z, 1 / (1 + node * stride / 16) ** 2)
        weights = _fade(node / last) - (octave > 0) * _fade(2 * node / last) - (node == 0) / 2
        transform, payoff = complex_exp(logs), z * (z - 1)
        terms = once(transform * quotient(weights * (step / math.pi), payoff)).reshape(
            _COARSE, _FINE
        )
        # The complex product, in real numbers, for which XLA has much the faster routine.
        rotation = jnp.block([[terms.real, terms.imag], [terms.imag, -terms.real]])
        along, across = jnp.split(rotation @ fine, 2)
        cosine, sine = map(once, cosine_and_sine(node[::_FINE, None] * (step * k)))
        real += along * cosine + across * sine
        imaginary += jax.lax.stop_gradient(across * cosine - along * sine)
        # The terms fall at least as 1 / u^2, so all those after one sum to less than this.
        tail = (
            squared_modulus(jax.lax.stop_gradient(transform))
            * (node * loudest * step / math.pi) ** 2
        )
        is_loud = tail > math.exp(-2 * _DIGITS) * squared_modulus(payoff)
        loudest_nodes = jnp.where(is_loud, node, last_loud).reshape(_COARSE, _FINE)
        return done + _BLOCK, jnp.max(loudest_nodes), real, imaginary

    zeros = jnp.zeros((_COARSE, len(k)))
    _, last_loud, real, imaginary = jax.lax.while_loop(
        unfinished, add_block, (first, first, zeros, zeros)
    )
    real, imaginary = real.sum(axis=0), imaginary.sum(axis=0)
    return real, jnp.sqrt(jax.lax.stop_gradient(real) ** 2 + imaginary**2), last_loud > last / 2


def _fade(share: Array) -> Array:
    """1 up to a half, and smoothly down to rounding at 1."""
    return jnp.exp(-36 * jnp.maximum(2 * share - 1, 0.0) ** 8)
