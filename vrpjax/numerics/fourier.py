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
from .special import complex_exp, reciprocal, squared_modulus

_DISTANCES = 2.0 ** np.concatenate(
    [np.arange(-2, 5, 0.5), np.arange(5, 11, 0.75), [11, 12, 14, 17, 22, 44]]
)
PROBES = np.concatenate([[0.0, 1.0, 0.5], -_DISTANCES, 1 + _DISTANCES])
"""The real z at which `fit_line` needs g."""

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


def fit_line(probed: Array, log_strike: Array) -> Line:
    """The line with the longest step, given g(PROBES), NaN where infinite. No gradient flows."""
    probed, log_strike = jax.lax.stop_gradient((probed, log_strike))
    outward = jnp.cumprod(jnp.isfinite(probed[3:]).reshape(2, -1), axis=1).ravel()
    g = jnp.where(jnp.append(jnp.isfinite(probed[:3]), outward), probed, jnp.inf)

    # An option's time value at k is below exp(bound + (1 - z) k), for any z on its side.
    z = PROBES
    bound = jnp.where(z == 0.5, jnp.inf, g - np.log(np.maximum(z, 1 - z)))
    live = jnp.min(bound + (1 - z) * log_strike[:, None], axis=1) > -_DIGITS
    lowest, highest = (
        end(jnp.where(live, log_strike, 0.0), initial=0.0) for end in (jnp.min, jnp.max)
    )
    worst = (1 - z) * jnp.where(z > 0.5, lowest, highest)

    def shortest_period(side: int) -> Array:
        distance = side * (z - z[:, None])
        usable = (distance > 0) & (side * (z - 0.5) > 0)
        periods = (bound + worst + _DIGITS) / np.where(usable, distance, 1.0)
        return jnp.min(jnp.where(usable, periods, jnp.inf), axis=1)

    tame = (z == 0.5) | ((g + worst <= _LARGEST_GROWTH) & (z != 0) & (z != 1))
    periods = jnp.where(tame, jnp.maximum(shortest_period(1), shortest_period(-1)), jnp.inf)
    period = jnp.maximum(jnp.min(periods), 1e-9)
    return Line(jnp.asarray(z)[jnp.argmin(periods)], period, live)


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
    def turns(nodes: Array | np.ndarray) -> Array:
        return complex_exp(-1j * (step * k * nodes[:, None]))

    fine_turns = turns(np.arange(_FINE))

    def unfinished(carry: tuple[Array, Array, Array]) -> Array:
        done, last_loud, _ = carry
        return (done - last_loud <= silence) & (done < last)

    def add_block(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        done, last_loud, total = carry
        node = done + offset + jnp.arange(float(_BLOCK))
        z = jax.lax.complex(line.abscissa, node * step)
        logs = cumulants(z, 1 / (1 + node * stride / 16) ** 2)
        payoff = reciprocal(z * (z - 1)) * (step / math.pi)
        terms = complex_exp(logs) * payoff
        weights = _fade(node / last) - (octave > 0) * _fade(2 * node / last) - (node == 0) / 2
        partial = (terms * weights).reshape(_COARSE, _FINE) @ fine_turns
        total += partial * turns(node[::_FINE])
        # The terms fall at least as 1 / u^2, so all those after one sum to less than this.
        # From the terms themselves, XLA would compute the whole transform again.
        tail = jax.lax.stop_gradient(
            squared_modulus(payoff) * (jnp.exp(logs.real) * node * loudest) ** 2
        )
        last_loud = jnp.max(jnp.where(tail > math.exp(-2 * _DIGITS), node, last_loud))
        return done + _BLOCK, last_loud, total

    start = (first, first, jnp.zeros((_COARSE, len(k)), complex))
    _, last_loud, total = jax.lax.while_loop(unfinished, add_block, start)
    total = total.sum(axis=0)
    return total.real, abs(jax.lax.stop_gradient(total)), last_loud > last / 2


def _fade(share: Array) -> Array:
    """1 up to a half, and smoothly down to rounding at 1."""
    return jnp.exp(-36 * jnp.maximum(2 * share - 1, 0.0) ** 8)
