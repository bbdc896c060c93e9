"""Index options, as means of Black prices over quasi-random paths of the volatility's shock W.

Each maturity has paths of its own, so its prices do not depend on what else is asked for. W's end
takes the best coordinate and is drawn too wide, to reach the wings. The paths are then weighted
back, and scaled to the exact forward, so that parity holds and no butterfly is negative.
"""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero

from ...numerics.arrays import PyTree
from ...numerics.autodiff import pointwise_derivatives
from ...numerics.fusion import once
from ...numerics.lanes import is_accelerated
from ...numerics.sobol import BLOCK, Net, best_normals, block_of_shocks, sobol_net
from ...numerics.steps import Steps
from ...numerics.surface import in_pieces
from .stepping import Point, Step, scales
from .volatility import Volatility

LONGEST_MATURITY = 10.0
REPLICATES = 16
_WIDENING = 1.6
_PATHS_AT_ONCE, _STRIKES_AT_ONCE = 2048, 256


class Sample(NamedTuple):
    paths: int
    steps: int
    """To a maturity of one year."""
    seed: int

    def blocks(self, maturity: Array) -> Array:
        """Under a year, the count goes as the root of the maturity."""
        count = self.steps * jnp.maximum(jnp.sqrt(maturity), maturity)
        return jnp.ceil(count / BLOCK).astype(int)


def time_values(
    volatility: Volatility,
    factors: Array,
    rho: Array,
    sample: Sample,
    maturity: Array,
    strike: Array,
) -> Array:
    """As [replicate, strike]: undiscounted and, like the strikes, per unit of the forward."""
    speeds, mix, quintic, curve, elapsed = volatility
    shape = ([*speeds], mix, [*quintic[:-1]], [*curve.times], elapsed, [*factors], maturity)
    simulate = _simulation(sample)

    def prices(ends: tuple[Array, ...]) -> Array:
        noise, accrued, end = ends
        weights = jnp.exp(-(_WIDENING**2 - 1) * end**2 / 2)
        weights /= weights.sum()
        log_forward = rho * noise - rho**2 * accrued / 2
        log_forward -= jnp.log(weights @ jnp.exp(log_forward))
        total_vol = jnp.sqrt((1 - rho**2) * accrued + 1e-40)
        mean = partial(_mean_black, weights, log_forward, total_vol)
        return in_pieces(mean, jnp.log(jnp.maximum(strike, 1e-100)), _STRIKES_AT_ONCE)

    def simulated(group: Array) -> tuple[Array, ...]:
        return *simulate(shape, [*curve.values], group), _end(sample, group)

    groups = 1 if is_accelerated() else np.clip(sample.paths // _PATHS_AT_ONCE, 1, REPLICATES)
    ends = jax.lax.map(simulated, jnp.arange(REPLICATES).reshape(groups, -1))
    ends = tuple(x.reshape(REPLICATES, -1) for x in ends)
    return jax.vmap(prices)(ends) if is_accelerated() else jax.lax.map(prices, ends)


def _draws(sample: Sample, replicates: Array) -> tuple[Net, Array]:
    blocks = math.ceil(sample.steps * LONGEST_MATURITY / BLOCK) + 1
    keys = jax.vmap(partial(jax.random.fold_in, jax.random.key(sample.seed)))(replicates)
    return sobol_net(blocks, 1, sample.paths // REPLICATES), keys


def _end(sample: Sample, replicates: Array) -> Array:
    """W at maturity, standardised and not yet widened."""
    net, keys = _draws(sample, replicates)
    return best_normals(net, jnp.array(0), keys)[0]


def _integrals(
    sample: Sample, shape: PyTree, curve: Sequence[Array], replicates: Array
) -> tuple[Array, Array]:
    """Of s dW and of s^2 dt, on each path."""
    speeds, mix, quintic, times, elapsed, factors, maturity = shape
    steps = Steps(jnp.stack(times), jnp.stack(curve))
    volatility = Volatility(jnp.stack(speeds), mix, jnp.array([*quintic, 1.0]), steps, elapsed)
    net, keys = _draws(sample, replicates)
    blocks = sample.blocks(jax.lax.stop_gradient(maturity))
    step = Step.of(volatility, length := maturity / (BLOCK * blocks))
    covariance = volatility.covariance(length)
    sizes = jnp.sqrt(jnp.diag(covariance))
    # One shock moves both factors, which makes their covariance too large by this share.
    excess = (sizes.prod() / covariance[0, 1] - 1) * 2 * mix * (1 - mix)

    def take(now: Point, inputs: tuple[Array, ...]) -> tuple[Point, None]:
        shock, scale, weight = inputs
        return step.take(now, shock, (sizes[0] * shock, sizes[1] * shock), scale, weight), None

    def add_block(block: Array, carry: tuple[Point, Array]) -> tuple[Point, Array]:
        now, remainder = carry
        left, bridge = blocks - block, best_normals(net, block + 1, keys)[0]
        total = remainder / left + jnp.sqrt(BLOCK * (left - 1.0) / left) * bridge
        shocks = block_of_shocks(net, block, keys)[:, 0]
        shocks += once((total - shocks.sum(axis=0)) / BLOCK)
        times = (BLOCK * block + np.arange(BLOCK + 1)) * length
        scale = scales(volatility, times, length, excess * volatility.covariance(times)[:, 0, 1])
        weights = (jnp.pad(scale, (0, 1)) ** 2 + jnp.pad(scale, (1, 0)) ** 2) / 2
        now = jax.lax.scan(take, now, (shocks, scale, weights[:-1]))[0]
        return step.accrue(now, weights[-1]), remainder - total

    end = _WIDENING * jnp.sqrt(1.0 * BLOCK * blocks) * _end(sample, replicates)
    last = jax.lax.fori_loop(
        0, blocks, add_block, (Point.of(factors[0], factors[1], len(end)), end)
    )[0]
    return last.noise, last.accrued


@cache
def _simulation(sample: Sample) -> Any:
    """`_integrals`, differentiated apart in the curve, whose many steps do not move the factors."""
    whole = pointwise_derivatives(partial(_integrals, sample))

    def rule(primals: PyTree, tangents: PyTree) -> tuple[PyTree, PyTree]:
        leaves, structure = jax.tree.flatten(primals)
        moves, count = jax.tree.leaves(tangents), len(jax.tree.leaves(primals[0]))
        moved = [i for i, move in enumerate(moves) if type(move) is not SymbolicZero]

        def along(places: Sequence[int]) -> tuple[PyTree, PyTree]:
            def of_moved(*values: Array) -> PyTree:
                replaced = dict(zip(places, values, strict=True))
                return whole(*structure.unflatten(replaced.get(*x) for x in enumerate(leaves)))

            return jax.jvp(of_moved, [leaves[i] for i in places], [moves[i] for i in places])

        groups = ([i for i in moved if i < count], [i for i in moved if i >= count])
        values, slopes = zip(*map(along, filter(None, groups)), strict=True)
        return values[0], jax.tree.map(lambda *parts: sum(parts), *slopes)

    simulate = jax.custom_jvp(whole)
    simulate.defjvp(rule, symbolic_zeros=True)
    return simulate


def _black_terms(log_forward: Array, total_vol: Array, log_strike: Array) -> tuple[Array, ...]:
    """As [strike, path]: the two terms of Black's formula, out of the money, and the vega."""
    side, log_strike = jnp.where(log_strike < 0, -1.0, 1.0)[:, None], log_strike[:, None]
    d1 = (log_forward - log_strike) * once(1 / total_vol) + total_vol / 2
    asset = once(jnp.exp(log_forward)) * jax.lax.erfc(-side * d1 / math.sqrt(2))
    cash = once(jnp.exp(log_strike)) * jax.lax.erfc(side * (total_vol - d1) / math.sqrt(2))
    vega = jnp.exp(log_forward - d1**2 / 2) / math.sqrt(2 * math.pi)
    return side / 2 * asset, side / 2 * cash, vega


@jax.custom_jvp
def _mean_black(weights: Array, log_forward: Array, total_vol: Array, log_strike: Array) -> Array:
    asset, cash, _ = _black_terms(log_forward, total_vol, log_strike)
    return (asset - cash) @ weights


@_mean_black.defjvp
def _mean_black_jvp(primals: Sequence[Array], tangents: Sequence[Array]) -> tuple[Array, Array]:
    (weights, *terms), (_, of_forward, of_vol, of_strike) = primals, tangents
    asset, cash, vega = _black_terms(*terms)
    owed = cash @ weights
    moves = asset @ (weights * of_forward) + vega @ (weights * of_vol) - owed * of_strike
    return asset @ weights - owed, moves
