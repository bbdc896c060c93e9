"""Means of V and of (K - V)+, where V^2 is a polynomial in two standard normals, u and v.

A put is integrated along lines of constant v, each cut where V turns and where it meets the
strike. The lines span only those v at which the put can pay, and crowd towards the two ends, where
the kink is tangent to them. Every piece is then smooth, and so are the first two derivatives.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...numerics.arrays import AnyArray
from ...numerics.autodiff import pointwise_derivatives
from .polynomials import crossing, derivative, evaluate, powers

_REACH = 7.0  # deviations; the mass beyond is 3e-12
_LINES, _NODES, _LONGEST_PIECE = 28, 20, 8.5
_CELLS, _SURVEYED_LINES = 48, 129
_MOST_ROUNDS = 16
_GRID = np.linspace(-_REACH, _REACH, _CELLS + 1)
_SURVEY = np.linspace(-_REACH, _REACH, _SURVEYED_LINES)
_TINY = 1e-200


def _density(x: AnyArray) -> Array:
    return jnp.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)


def on_a_grid(squared: Array) -> tuple[Array, np.ndarray]:
    """V, and weights that give the mean of any smooth function of it."""
    u, v = np.linspace(-8, 8, 161), np.linspace(-7.5, 7.5, 41)
    on_u, on_v = (np.vander(x, len(squared), increasing=True) for x in (u, v))
    weights = np.exp(-np.add.outer(v**2, u**2) / 2)
    return jnp.sqrt(jnp.maximum(on_v @ squared.T @ on_u.T, _TINY)), weights / weights.sum()


@jax.custom_jvp
def puts(squared: Array, strike: Array) -> Array:
    """At a vector of strikes. `squared` holds the coefficients of u^i v^j."""
    return _integrals(squared, strike, with_slopes=False)[0]


@puts.defjvp
def _puts_jvp(primals: Sequence[Array], tangents: Sequence[Array]) -> tuple[Array, Array]:
    """The slopes in the coefficients are integrals too, and serve any number of parameters."""
    (squared, strike), (of_squared, of_strike) = primals, tangents
    value, chance, slopes = _with_slopes([*squared[_used(len(squared))]], strike)
    return value, of_squared.ravel() @ slopes + chance * of_strike


def _used(terms: int) -> tuple[np.ndarray, ...]:
    return np.nonzero(np.add.outer(np.arange(terms), np.arange(terms)) < terms)


@pointwise_derivatives
def _with_slopes(coefficients: Sequence[Array], strike: Array) -> tuple[Array, ...]:
    terms = int(np.sqrt(2 * len(coefficients)))
    squared = jnp.zeros((terms, terms)).at[_used(terms)].set(jnp.stack(coefficients))
    return _integrals(squared, strike, with_slopes=True)


def _integrals(squared: Array, strike: Array, with_slopes: bool) -> tuple[Array, ...]:
    """The puts; and their slopes in the strike, and as [coefficient, strike]."""
    first, last, rounds = _survey(*jax.lax.stop_gradient((squared, strike**2)))
    terms = len(squared)

    def one_round(number: Array) -> tuple[Array, ...]:
        angle = np.pi * (np.arange(_LINES) + (number + 0.5) / rounds) / _LINES
        v = ((first + last)[:, None] + (last - first)[:, None] * jnp.cos(angle)) / 2
        weights = _density(v) * (last - first)[:, None] * jnp.sin(angle)
        weights *= np.pi / (2 * _LINES * rounds)
        on_v = powers(v, terms)
        lines = squared @ on_v.reshape(terms, -1)
        sums = _along_lines(lines, jnp.repeat(strike, _LINES), with_slopes).reshape(-1, *v.shape)
        plain = (weights * sums[:2]) @ np.ones(_LINES)
        if not with_slopes:
            return (*plain,)
        slopes = jnp.sum((weights * sums[2:])[:, None] * on_v, axis=-1)
        return *plain, slopes.reshape(terms**2, -1)

    def add_round(number: Array, totals: tuple[Array, ...]) -> tuple[Array, ...]:
        return jax.tree.map(jnp.add, totals, one_round(number))

    shapes = [(), (), (terms**2,)] if with_slopes else [()]
    blank = tuple(jnp.zeros((*shape, len(strike))) for shape in shapes)
    return jax.lax.fori_loop(0, rounds, add_round, blank)


def _survey(squared: Array, level: Array) -> tuple[Array, Array, Array]:
    """The first and last v at which V^2 falls to each level, and how many rounds of lines it takes.

    A second valley makes further tangents. They are not sought, so the lines are set closer, the
    more so the likelier that valley is.
    """
    on_v = np.vander(_SURVEY, len(squared), increasing=True).T
    lines = squared @ on_v
    values = np.vander(_GRID, len(squared), increasing=True) @ lines
    # An argmin takes several times as long.
    lowest = jnp.max((values == values.min(axis=0)) * np.arange(_CELLS + 1.0)[:, None], axis=0)
    sides = (
        jnp.clip(_GRID[0] + (lowest + x) * np.diff(_GRID)[0], -_REACH, _REACH) for x in (-1, 1)
    )
    valley = crossing(derivative(lines), 0.0, *sides, halvings=1)
    floor = evaluate(lines, valley)
    tilt = evaluate(derivative(squared.T).T @ on_v[:-1], valley)

    is_rising = jnp.diff(values, axis=0) > 1e-12 * values[1:]
    is_ridge = is_rising[:-1] & ~is_rising[1:]
    is_saddle = (tilt[:-1] > 1e-9 * floor[1:]) & (tilt[1:] < 0)
    likelihood = jnp.maximum(
        jnp.max(is_ridge * np.exp(-np.add.outer(_GRID[1:-1] ** 2, _SURVEY**2) / 2)),
        jnp.max(is_saddle * jnp.exp(-(valley**2 + _SURVEY**2)[1:] / 2)),
    )
    # What a tangent costs goes as the spacing to the power 5 / 2.
    rounds = jnp.ceil(_MOST_ROUNDS * likelihood**0.4).astype(int).clip(1, _MOST_ROUNDS)

    can_pay = floor < level[:, None]

    def end(inner: Array, way: int) -> Array:
        """By the parabola with the floor's value and slope inside, and its value outside."""
        step, outer = way * np.diff(_SURVEY)[0], jnp.clip(inner + way, 0, _SURVEYED_LINES - 1)
        gap, slope = level - floor[inner], step * tilt[inner]
        bend = floor[outer] - floor[inner] - slope
        share = 2 * gap / (slope + jnp.sqrt(slope**2 + 4 * bend * gap))
        share = jnp.where((outer != inner) & (share > 0), jnp.minimum(share, 1.0), 0.0)
        return jnp.where(can_pay.any(axis=1), _SURVEY[0] + inner * abs(step) + share * step, 0.0)

    first = end(jnp.argmax(can_pay, axis=1), -1)
    return first, end(_SURVEYED_LINES - 1 - jnp.argmax(can_pay[:, ::-1], axis=1), 1), rounds


class _Walk(NamedTuple):
    """How far each line has been integrated."""

    place: Array
    turns: Array
    """A bit for each cell of the grid in which V turns, and which is still ahead."""
    sums: Array


def _along_lines(lines: Array, strike: Array, with_slopes: bool) -> Array:
    """Where the put pays: the integrals of K - V, of 1, and of -u^i / 2V, against the density."""
    fixed, level = jax.lax.stop_gradient((lines, strike**2))
    slope = derivative(fixed)
    is_rising = np.vander(_GRID, len(slope), increasing=True) @ slope > 0
    signs = jnp.dot(2.0 ** np.arange(_CELLS + 1), is_rising.astype(float)).astype(int)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)

    def add_piece(walk: _Walk) -> _Walk:
        bit = walk.turns & -walk.turns
        left = _GRID[0] + np.diff(_GRID)[0] * jax.lax.population_count(bit - 1)
        right, is_peak = left + np.diff(_GRID)[0], signs & bit != 0
        sides = jnp.where(is_peak, right, left), jnp.where(is_peak, left, right)
        turn = jnp.where(bit != 0, crossing(slope, 0.0, *sides, halvings=0), _REACH)
        start, end = walk.place, jnp.minimum(turn, walk.place + _LONGEST_PIECE)

        at_start, at_end = evaluate(fixed, start), evaluate(fixed, end)
        low, high = jnp.where(at_start < at_end, jnp.stack([start, end]), jnp.stack([end, start]))
        pays, always = jnp.minimum(at_start, at_end) < level, jnp.maximum(at_start, at_end) < level
        kink = jnp.where(always, high, crossing(fixed, level, low, high, halvings=4))
        kink = _moving(jnp.where(pays, kink, low), pays & ~always, lines, strike)

        u = low + (kink - low) * (nodes[:, None] + 1) / 2
        mass = jnp.sign(high - low) * (kink - low) / 2 * _density(u)
        vix = jnp.sqrt(jnp.maximum(evaluate(lines, u), _TINY))
        parts = [mass * (strike - vix)]
        if with_slopes:
            parts += [mass, *(-mass / (2 * vix) * u**power for power in range(len(lines)))]
        sums = walk.sums + jnp.stack([weights @ part for part in parts])
        return _Walk(end, jnp.where(end == turn, walk.turns ^ bit, walk.turns), sums)

    turns = (signs ^ (signs >> 1)) & ((1 << _CELLS) - 1)
    blank = jnp.zeros((2 + len(lines) if with_slopes else 1, *signs.shape))
    start = _Walk(jnp.full(signs.shape, -_REACH), turns, blank)
    return jax.lax.while_loop(lambda walk: (walk.place < _REACH).any(), add_piece, start).sums


@jax.custom_jvp
def _moving(kink: Array, is_root: Array, lines: Array, strike: Array) -> Array:
    """The kink, with its first derivative, which a price needs for its second."""
    return kink


@_moving.defjvp
def _moving_jvp(primals: Sequence[Array], tangents: Sequence[Array]) -> tuple[Array, Array]:
    (_, is_root, lines, strike), (*_, of_lines, of_strike) = primals, tangents
    kink = _moving(*primals)
    slope = jnp.where(is_root, evaluate(derivative(lines), kink), jnp.inf)
    return kink, (2 * strike * of_strike - evaluate(of_lines, kink)) * _last_derivative(1 / slope)


@jax.custom_jvp
def _last_derivative(value: Array) -> Array:
    """A third derivative of a price would miss how the tangents move, so it is NaN."""
    return value


_last_derivative.defjvps(lambda tangent, *_: jnp.nan * tangent)
