"""Hamilton's filter, Kim's smoother and EM, for many samples and starts at once.

A period's data are z = (1, x_{t-1}, x_t). One Cholesky factor of a regime's weighted mean of z z'
holds its whole regression, and its log density is linear in the entries of z z'. So each half of
an EM step is one matrix product.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular

from ...numerics.arrays import PyTree

_TOLERANCE = 1e-7  # a step's gain in log-likelihood
_SINGULAR = 1e-5  # a residual sd, in units of the series' own


class Estimate(NamedTuple):
    factors: Array
    """[regime, z, z]"""
    transition: Array
    smoothed: Array
    """[period, regime]"""
    filtered: Array
    log_likelihood: Array
    converged: Array
    collapsed: Array
    """Whether a regime has too few periods, or a singular covariance, to mean anything."""


class Rules(NamedTuple):
    steps: Any = 0
    """The most steps of EM. With none, the regime probabilities stay as they are given."""
    transition: Any = None
    """To hold fixed."""
    estimates_first: Any = False
    """Whether the first regime's law is free, and not the stationary one."""


def least_periods(series: int) -> int:
    """For a regime. With barely more than it has coefficients, its likelihood can be any size."""
    return 2 * (series + 1) + series


def stationary_shares(transition: Array) -> Array:
    return _fundamental(transition).sum(axis=0)


def _fundamental(transition: Array) -> Array:
    return jnp.linalg.inv(jnp.eye(len(transition)) - transition + 1)


def design(series: Array) -> Array:
    return jnp.column_stack([jnp.ones(len(series) - 1), series[:-1], series[1:]])


def regression(factor: Array) -> tuple[Array, Array, Array]:
    """One regime's intercepts, slopes, and the Cholesky factor of its residuals' covariance."""
    known = len(factor) // 2 + 1
    slopes = solve_triangular(factor[:known, :known].T, factor[known:, :known].T, lower=False).T
    return slopes[:, 0], slopes[:, 1:], factor[known:, known:]


def smooth(
    log_densities: Array, transition: Array, first: Array
) -> tuple[Array, Array, Array, Array]:
    """The log-likelihood, filtered and smoothed probabilities, and expected counts of moves."""
    peak = log_densities.max(axis=1, keepdims=True)

    # Sums of products, not matrix products, which would be tiny calls that XLA cannot fuse.
    def forward(predicted: Array, density: Array) -> PyTree:
        total = sum(predicted * density) + 1e-300
        filtered = predicted * density / total
        ahead = sum(share * row for share, row in zip(filtered, transition, strict=True))
        return ahead, (filtered, total)

    def backward(later: Array, ratio: Array) -> PyTree:
        return sum(x * column for x, column in zip(ratio * later, transition.T, strict=True)), later

    densities = jnp.exp(log_densities - peak)
    filtered, totals = jax.lax.scan(forward, first, densities)[1]
    ratios = densities / totals[:, None]
    hindsight = jax.lax.scan(backward, jnp.ones(len(transition)), ratios, reverse=True)[1]
    moves = transition * (filtered[:-1].T @ (ratios * hindsight)[1:])
    return jnp.sum(jnp.log(totals)) + jnp.sum(peak), filtered, filtered * hindsight, moves


def _next_transition(transition: Array, moves: Array, first: Array) -> Array:
    """A first regime that is drawn from the stationary law bears on the transitions too."""
    inverse = _fundamental(transition)
    shares = inverse.sum(axis=0)
    slopes = inverse @ (first / shares)
    counts = moves + transition * shares[:, None] * (slopes - slopes.min()) + 1e-12
    return counts / counts.sum(axis=1, keepdims=True)


def climb(series: Array, weights: Array, rules: Rules) -> Estimate:
    """EM from regime probabilities."""
    steps, transition, estimates_first = rules
    data, count = design(series), series.shape[1]
    rows, columns = np.tril_indices(size := data.shape[1])
    products = data[:, rows] * data[:, columns]
    places = np.zeros((size, size), int)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))

    def maximise(weights: Array) -> Array:
        moments = weights.T @ products
        return jnp.linalg.cholesky((moments / moments[:, :1])[:, places], symmetrize_input=False)

    def log_densities(factors: Array) -> Array:
        identity = jnp.broadcast_to(jnp.eye(size), factors.shape)
        whitener = solve_triangular(factors, identity, lower=True)[:, -count:]
        form = jnp.sum(whitener[:, :, rows] * whitener[:, :, columns], axis=1) * (
            2 - (rows == columns)
        )
        spread = jnp.log(_residual_sds(factors)).sum(axis=1) + count * math.log(2 * math.pi) / 2
        return -products @ form.T / 2 - spread

    def step(carry: PyTree) -> PyTree:
        done, last, weights, moves = carry
        factors = maximise(weights)
        updated = _next_transition(
            last.transition, moves, jnp.where(estimates_first, 0, weights[0])
        )
        chain = updated if transition is None else transition
        first = jnp.where(estimates_first, weights[0], stationary_shares(chain))
        value, filtered, smoothed, moves = smooth(log_densities(factors), chain, first)
        is_sound = (_residual_sds(factors) > _SINGULAR).all() & jnp.isfinite(value)
        settled = (abs(value - last.log_likelihood) < _TOLERANCE) | (steps == 0)
        smoothed = jnp.where(steps == 0, weights, smoothed)
        found = Estimate(factors, chain, smoothed, filtered, value, settled, ~is_sound)
        return done + 1, found, smoothed, moves

    def goes_on(carry: PyTree) -> Array:
        return (carry[0] <= steps) & ~carry[1].converged & ~carry[1].collapsed

    moves, no = weights[:-1].T @ weights[1:] + 1e-9, jnp.array(False)
    chain, factors = moves / moves.sum(axis=1, keepdims=True), jnp.zeros((len(moves), size, size))
    blank = Estimate(factors, chain, weights, weights, jnp.array(-jnp.inf), no, no)
    found = jax.lax.while_loop(goes_on, step, (0, blank, weights, moves))[1]
    is_thin = ~(found.smoothed.sum(axis=0) >= least_periods(count)).all()
    return found._replace(collapsed=found.collapsed | is_thin)


def _residual_sds(factors: Array) -> Array:
    return jnp.diagonal(factors, axis1=-2, axis2=-1)[..., -(factors.shape[-1] // 2) :]


def starting_weights(series: Array, regimes: int, starts: int, key: Array) -> Array:
    """Periods sorted into regimes: by their residuals' size, or by a mix with random streaks."""
    data = design(series)
    factor = jnp.linalg.cholesky(data.T @ data / len(data))
    residuals = solve_triangular(factor, data.T, lower=True)[-series.shape[1] :]
    size = jnp.log(jnp.sum(residuals**2, axis=0) + 1e-3)
    first, second, third = jax.random.split(key, 3)
    noise = jax.random.normal(first, (starts, len(data)))
    # The other starts also sort by the residuals themselves, to find regimes that differ in mean.
    mix = jax.random.normal(second, (starts, series.shape[1] + 1))
    is_first = (jnp.arange(starts) == 0)[:, None]
    scores = jnp.where(is_first, size, noise + mix @ jnp.vstack([size, residuals]))
    scores = jax.vmap(lambda row: jnp.convolve(row, jnp.ones(5), "same"))(scores)
    cuts = jnp.sort(jax.random.uniform(third, (starts, regimes - 1), minval=0.15, maxval=0.85))
    cuts = jnp.where(is_first, np.sqrt(np.arange(1, regimes) / regimes), cuts)
    limits = jax.vmap(jnp.quantile)(scores, cuts)
    labels = jnp.sum(scores[:, :, None] > limits[:, None, :], axis=2)
    return 0.98 * jax.nn.one_hot(labels, regimes) + 0.02 / regimes


@partial(jax.jit, static_argnames=("regimes", "starts"))
def best_of_starts(
    samples: Array, regimes: int, starts: int, rules: Rules, key: Array
) -> tuple[Estimate, Array]:
    """For each standardised sample, the likeliest sound fit, and how many starts collapsed."""

    def one(sample: tuple[Array, Array]) -> tuple[Estimate, Array]:
        weights = starting_weights(sample[0], regimes, starts, sample[1])
        found = _each(lambda start: climb(sample[0], start, rules), weights)
        best = jnp.argmax(jnp.where(found.collapsed, -jnp.inf, found.log_likelihood))
        chosen = jax.tree.map(lambda values: values[best], found)
        return chosen if rules.transition is not None else _calmest_first(
            chosen
        ), found.collapsed.sum()

    return _each(one, (samples, jax.random.split(key, len(samples))))


@jax.jit
def from_weights(samples: Array, weights: Array, rules: Rules) -> Estimate:
    return _each(lambda pair: climb(pair[0], pair[1], rules), (samples, weights))


def _each(function: Callable[..., PyTree], items: PyTree) -> PyTree:
    """On a CPU in turn, so that none waits for a slower one to converge."""
    return (
        jax.lax.map(function, items)
        if jax.default_backend() == "cpu"
        else jax.vmap(function)(items)
    )


def _calmest_first(found: Estimate) -> Estimate:
    order = jnp.argsort(jnp.log(_residual_sds(found.factors)).sum(axis=1))
    return found._replace(
        factors=found.factors[order],
        transition=found.transition[order][:, order],
        smoothed=found.smoothed[:, order],
        filtered=found.filtered[:, order],
    )


@jax.jit
def sample_series(factors: Array, regimes: Array, first: Array, key: Array) -> Array:
    """[sample, period, series], given each one's regimes as [sample, period]."""
    intercepts, slopes, roots = jax.vmap(regression)(factors)
    shocks = jax.random.normal(key, (*regimes.T.shape, len(first)))

    def step(last: Array, period: tuple[Array, Array]) -> tuple[Array, Array]:
        regime, shock = period
        moved = slopes[regime] @ last[..., None] + roots[regime] @ shock[..., None]
        later = intercepts[regime] + moved[..., 0]
        return later, later

    start = jnp.tile(first, (len(regimes), 1))
    return jnp.vstack([start[None], jax.lax.scan(step, start, (regimes.T, shocks))[1]]).swapaxes(
        0, 1
    )
