"""Quasi-random paths of the volatility's shock W, on which index options are priced.

Each maturity has paths of its own, so its prices do not depend on what else is asked for. W's end
takes the best coordinate and is drawn too wide, to reach the wings.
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
from .mixture import Ends
from .stepping import Point, Step, scales
from .volatility import Volatility

LONGEST_MATURITY = 10.0
REPLICATES = 16
_WIDENING = 1.6
_PATHS_AT_ONCE = 2048

_Carry = tuple[Point, Array, Array]


class Sample(NamedTuple):
    paths: int
    steps: int
    """To a maturity of one year."""
    seed: int

    def blocks(self, maturity: Array) -> Array:
        """Under a year, the count goes as the root of the maturity."""
        count = self.steps * jnp.maximum(jnp.sqrt(maturity), maturity)
        return jnp.ceil(count / BLOCK).astype(int)


def path_ends(volatility: Volatility, factors: Array, sample: Sample, maturity: Array) -> Ends:
    speeds, mix, quintic, curve, elapsed = volatility
    shape = ([*speeds], mix, [*quintic[:-1]], [*curve.times], elapsed, [*factors], maturity)
    simulate = _simulation(sample)

    def simulated(group: Array) -> tuple[Array, ...]:
        likelihood = _WIDENING * jnp.exp(-(_WIDENING**2 - 1) * _end(sample, group) ** 2 / 2)
        return *simulate(shape, [*curve.values], group), likelihood

    groups = 1 if is_accelerated() else np.clip(sample.paths // _PATHS_AT_ONCE, 1, REPLICATES)
    noise, accrued, mean, likelihood = jax.lax.map(
        simulated, jnp.arange(REPLICATES).reshape(groups, -1)
    )
    noise, accrued, likelihood = (x.reshape(REPLICATES, -1) for x in (noise, accrued, likelihood))
    return Ends(noise, accrued, likelihood, mean[0])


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
) -> tuple[Array, Array, Array]:
    """Of s dW and of s^2 dt, on each path; and the exact mean of the second, with these steps."""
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

    def add_block(block: Array, carry: _Carry) -> _Carry:
        now, remainder, mean = carry
        left, bridge = blocks - block, best_normals(net, block + 1, keys)[0]
        total = remainder / left + jnp.sqrt(BLOCK * (left - 1.0) / left) * bridge
        shocks = block_of_shocks(net, block, keys)[:, 0]
        shocks += once((total - shocks.sum(axis=0)) / BLOCK)
        times = (BLOCK * block + np.arange(BLOCK + 1)) * length
        further = excess * volatility.covariance(times)[:, 0, 1]
        scale = scales(volatility, times, length, further)
        weights = (jnp.pad(scale, (0, 1)) ** 2 + jnp.pad(scale, (1, 0)) ** 2) / 2
        now = jax.lax.scan(take, now, (shocks, scale, weights[:-1]))[0]
        mean += weights @ volatility.expected_square(jnp.stack(factors), times, further)
        return step.accrue(now, weights[-1]), remainder - total, mean

    end = _WIDENING * jnp.sqrt(1.0 * BLOCK * blocks) * _end(sample, replicates)
    start = Point.of(factors[0], factors[1], len(end)), end, jnp.zeros(())
    last, _, mean = jax.lax.fori_loop(0, blocks, add_block, start)
    return last.noise, last.accrued, mean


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
