"""The inventory model's prices, all from one set of quasi-random paths."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import Array

from ...affine.forms import Loadings
from ...core.capabilities import (
    Bonds,
    Comovement,
    Premium,
    RiskNeutralPaths,
    SimulatedSmiles,
    SmileDynamics,
)
from ...core.simulation import Sampling, Simulation
from ...core.smile import SimulatedSmile, Smile
from ...core.state import State
from ...core.units import CBOE_WINDOW
from ...numerics.arrays import PyTree, Real
from ...numerics.autodiff import pointwise_derivatives
from ...numerics.checks import nan_unless
from ...numerics.lanes import is_accelerated
from ...numerics.sobol import BLOCK, block_of_shocks, sobol_net
from ...numerics.surface import in_pieces, map_rows

_LONGEST_DAYS = 3 * 365 + 1
_REPLICATES = 16
_INSTANT = 1e-12
_STEPS_FOR_A_SKEW = 20  # n Euler steps give about 1 - 1 / n of it
_STRIKES_AT_ONCE = 512  # each is compared with every path


class Point(NamedTuple):
    log_ratio: Array
    """Of the index to its forward."""
    variance: Array
    inventory: Array
    log_wealth: Array
    """Over its start."""
    least_log_wealth: Array
    accrued: Array
    """Integrated variance."""

    @classmethod
    def of(cls, state: Loadings, shape: tuple[int, ...] = ()) -> "Point":
        zero = jnp.zeros(shape)
        variance, inventory = zero + state["variance"], zero + state["inventory"]
        return cls(zero, variance, inventory, zero + state.get("log_wealth", 0.0), zero, zero)


class Dealer(Protocol):
    """What the paths need of `Inventory`."""

    rho: Real
    rate: Real
    dividend: Real
    ruin_share: Real
    paths: Any  # whole numbers, behind equinox's converters
    steps_a_day: Any
    seed: Any

    def _step(self, now: Point, shocks: Sequence[Real], length: Real, physical: bool) -> Point: ...


class _Puts(NamedTuple):
    value: Array
    standard_error: Array
    ruined: Array


class InventorySolution(SimulatedSmiles, SmileDynamics, Bonds, Premium, RiskNeutralPaths):
    _model: Dealer

    _prices_by_maturity: ClassVar = False

    def _puts(self, state: Loadings, ratio: Array, maturity: Array) -> _Puts:
        """Undiscounted, per unit of the forward, and struck at `ratio` times it."""
        ends = self._ends(state, maturity, physical=False)
        # Each replicate is scaled to its exact mean, so that parity holds and most noise cancels.
        levels = jnp.exp(ends[0])
        levels /= levels.mean(axis=-2, keepdims=True)
        ruined = jnp.mean(ends[2] < jnp.log(self._model.ruin_share), axis=(0, 1))

        def puts(row: Array, strikes: Array) -> _Puts:
            level = levels[..., row]
            pays = jax.lax.stop_gradient(1.0 * (level[..., None] < strikes))
            means = (
                strikes * pays.mean(axis=1) - jnp.einsum("rp,rpk->rk", level, pays) / level.shape[1]
            )
            error = jax.lax.stop_gradient(means).std(axis=0, ddof=1) / math.sqrt(_REPLICATES)
            error = jnp.maximum(error, _one_paths_worth(jax.lax.stop_gradient(level), strikes))
            return _Puts(means.mean(axis=0), error, ruined[row] + 0 * strikes)

        found = map_rows(
            lambda row, strikes: in_pieces(partial(puts, row), strikes, _STRIKES_AT_ONCE),
            jnp.arange(maturity.size).reshape(maturity.shape),
            ratio,
        )
        return nan_unless(365 * maturity <= _LONGEST_DAYS, found)

    def _simulated_smiles(
        self, state: Loadings, strike: Array, maturity: Array, *, per_forward: bool = False
    ) -> SimulatedSmile:
        forward = jnp.ones(()) if per_forward else self._index_forward(state, maturity)
        bond, (put, error, ruined) = (
            self._bond(state, maturity),
            self._puts(state, strike / forward, maturity),
        )
        call, put = (jnp.maximum(forward * put + parity, 0.0) for parity in (forward - strike, 0.0))
        smile = Smile(*jnp.broadcast_arrays(bond, forward, call, put))
        return SimulatedSmile(smile, bond * forward * error, ruined)

    def _index_smiles(
        self, state: Loadings, strike: Array, maturity: Array, *, per_forward: bool = False
    ) -> Smile:
        return self._simulated_smiles(state, strike, maturity, per_forward=per_forward).smile

    def _index_forward(self, state: Loadings, maturity: Array) -> Array:
        return jnp.exp((self._model.rate - self._model.dividend) * maturity)

    def _comovement(self, state: Loadings) -> Comovement:
        """From each variable's slopes in the two shocks, over a step too short for any drift."""

        def moved(shocks: Array) -> Point:
            return self._model._step(Point.of(state), [*shocks / _INSTANT**0.5], _INSTANT, False)

        slopes = jax.jacfwd(moved)(jnp.zeros(2))
        names = ("variance", "inventory", "log_wealth")
        covariances = {name: getattr(slopes, name) @ slopes.log_ratio for name in names}
        shortest = _STEPS_FOR_A_SKEW / (365 * self._model.steps_a_day)
        return Comovement(covariances, slopes.log_ratio @ slopes.log_ratio, (), shortest)

    def _bond(self, state: Loadings, maturity: Array) -> Array:
        return jnp.exp(-self._model.rate * maturity)

    def _variance_swap(self, state: Loadings, maturity: Array, physical: bool = False) -> Array:
        years = jnp.maximum(maturity, 1e-9)
        accrued = self._ends(state, years, physical)[1].mean(axis=(0, 1)).reshape(years.shape)
        return nan_unless(365 * maturity <= _LONGEST_DAYS, accrued / years)

    def _premium(self, state: Loadings, maturity: Array) -> Array:
        return self._variance_swap(state, maturity) - self._variance_swap(state, maturity, True)

    def _spot_vix_squared(self, state: Loadings) -> Array:
        return self._variance_swap(state, jnp.array(CBOE_WINDOW))

    def _paths(self, start: Loadings, sampling: Sampling) -> Simulation:
        times, key, count, _, physical = sampling
        ends = _random_paths(self._model, Point.of(start, (count,)), times, key, physical=physical)
        return Simulation(
            state=State({"variance": ends.variance.clip(0), "inventory": ends.inventory}),
            vix=None,
            index=jnp.exp(ends.log_ratio) * self._index_forward({}, times),
            discount=self._bond({}, times) + 0 * ends.accrued,
            levels={"log_wealth": ends.log_wealth, "realized_variance": ends.accrued},
        )

    def _ends(self, state: Loadings, maturity: Array, physical: bool) -> Array:
        if any(map(jnp.ndim, state.values())):
            raise ValueError("this model prices one state at a time; use jax.vmap for many")
        simulate = _physical_ends if physical else _risk_neutral_ends
        return simulate(self._model, dict(state), maturity.ravel())


def _one_paths_worth(level: Array, strikes: Array) -> Array:
    """The least error of a price, from levels as [replicate, path].

    Beyond the farthest path every replicate says 0, and their spread would claim an exact price.
    One path in all could still overshoot there, by about as much as the replicates' extremes vary.
    """
    low, high = (ends.std(ddof=1) for ends in (level.min(axis=1), level.max(axis=1)))
    return jnp.where(strikes < 1, low, high) / level.size


def _path_ends(model: Dealer, state: Loadings, maturities: Array, physical: bool) -> Array:
    """The log ratio, accrued variance and least log wealth, as [3, replicate, path, maturity]."""
    length, points = 1 / (365 * model.steps_a_day), model.paths // _REPLICATES
    net = sobol_net(-(-_LONGEST_DAYS * model.steps_a_day // BLOCK), 2, points)
    reach = jnp.where(365 * maturities <= _LONGEST_DAYS, maturities, 0.0)
    last = jnp.maximum(jnp.ceil(reach / length - 1e-9) - 1, 0).astype(int)
    own, left = jnp.sqrt(1 - model.rho**2), maturities - last * length

    def turned(shocks: Array | Sequence[Array]) -> tuple[Array, Array]:
        """The first quasi-random motion is the index's, which matters most."""
        return own * shocks[0] - model.rho * shocks[1], model.rho * shocks[0] + own * shocks[1]

    # The variables stay apart: stacked, XLA recomputes their shared terms for each one.
    def step(now: Point, shocks: Array) -> tuple[Point, Point]:
        return model._step(now, turned(shocks), length, physical), now

    def replicate(key: Array) -> Array:
        def add_block(block: Array, carry: tuple[Point, PyTree]) -> tuple[Point, PyTree]:
            shocks = block_of_shocks(net, block, key)
            now, history = jax.lax.scan(step, carry[0], shocks)

            def keep(found: Array, earlier: Array) -> Array:
                return jnp.where((last // BLOCK == block)[:, None], found[last % BLOCK], earlier)

            return now, jax.tree.map(keep, (history, (shocks[:, 0], shocks[:, 1])), carry[1])

        blank = Point.of(state, (len(last), points))
        start = Point.of(state, (points,)), (blank, (blank.accrued, blank.accrued))
        before, shocks = jax.lax.fori_loop(0, last.max() // BLOCK + 1, add_block, start)[1]
        # The last step is cut short at the maturity.
        end = model._step(before, turned(shocks), jnp.maximum(left, 1e-30)[:, None], physical)
        return jnp.stack([end.log_ratio, end.accrued, end.least_log_wealth]).swapaxes(1, 2)

    keys = jax.random.split(jax.random.key(model.seed), _REPLICATES)
    on_a_cpu = not is_accelerated()
    return (jax.lax.map(replicate, keys) if on_a_cpu else jax.vmap(replicate)(keys)).swapaxes(0, 1)


_risk_neutral_ends = pointwise_derivatives(partial(_path_ends, physical=False))
_physical_ends = pointwise_derivatives(partial(_path_ends, physical=True))


@partial(jax.jit, static_argnames="physical")
def _random_paths(model: Dealer, start: Point, times: Array, key: Array, physical: bool) -> Point:
    """From independent draws, as [path, time]."""

    def advance(now: Point, leg: tuple[Array, Array]) -> tuple[Point, Point]:
        count = jnp.ceil(365 * model.steps_a_day * leg[0] - 1e-9).astype(int)

        def step(number: Array, now: Point) -> Point:
            shocks = jax.random.normal(jax.random.fold_in(leg[1], number), (2, len(now.variance)))
            return model._step(now, [*shocks], leg[0] / count, physical)

        return (jax.lax.fori_loop(0, count, step, now),) * 2

    legs = (jnp.diff(times, prepend=0.0), jax.random.split(key, len(times)))
    return jax.tree.map(jnp.transpose, jax.lax.scan(advance, start, legs)[1])
