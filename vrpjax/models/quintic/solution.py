"""What the quintic model prices."""

from dataclasses import replace
from typing import ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from ...core.capabilities import (
    Bonds,
    Comovement,
    ForwardVariance,
    Premium,
    RiskNeutralPaths,
    SimulatedSmiles,
    SmileDynamics,
    SmoothPrices,
    VarianceCurve,
    VixSmiles,
)
from ...core.simulation import Sampling, Simulation
from ...core.smile import SimulatedSmile, Smile, from_calls
from ...core.solution import Capability
from ...core.state import State, StateValues
from ...core.units import CBOE_WINDOW, POINTS
from ...numerics.arrays import Real
from ...numerics.checks import nan_unless
from ...numerics.steps import Steps
from ...numerics.surface import in_pieces, map_keys, map_rows
from . import quadrature
from .index import LONGEST_MATURITY, Sample, path_ends
from .mixture import time_values
from .paths import random_paths, usual_step
from .stepping import Point
from .volatility import Volatility

FACTORS = ("factor_1", "factor_2")
CURVE = "forward_variance"
_VIX_TOLERANCE = 1e-5  # points
_VIX_STRIKES_AT_ONCE = 64
_ANY_MATURITY = 1e-3  # stands in for one that is not simulated


class QuinticSolution(
    VixSmiles,
    SimulatedSmiles,
    SmoothPrices,
    SmileDynamics,
    Bonds,
    ForwardVariance,
    Premium,
    RiskNeutralPaths,
):
    _volatility: Volatility
    _rho: Array
    _rate: Array
    _dividend: Array
    _sample: Sample = eqx.field(static=True)

    _fitting_effort: ClassVar = "most"
    _limitation: ClassVar = (
        "It is tied to one day's forward variance curve and has no prices of risk, so it has no "
        "moments or Sharpe ratios"
    )

    def _pitfall(self, capability: type[Capability]) -> str:
        if capability in (VixSmiles, ForwardVariance, VarianceCurve):
            return ""
        return f"Index options are simulated out to {LONGEST_MATURITY:g} years"

    def _bond(self, state: StateValues, maturity: Array) -> Array:
        return jnp.exp(-self._rate * maturity)

    def _forward_variance(self, state: StateValues, start: Array, length: Array) -> Array:
        def mean(key: tuple[StateValues, Array, Array]) -> Array:
            return self._volatility.forward_variance(_factors(key[0]), *key[1:])

        return map_keys(mean, (dict(state), start, length))

    def _variance_swap(self, state: StateValues, maturity: Array) -> Array:
        return self._forward_variance(state, jnp.zeros(()), maturity)

    def _spot_vix_squared(self, state: StateValues) -> Array:
        return self._variance_swap(state, jnp.array(CBOE_WINDOW))

    def _premium(self, state: StateValues, maturity: Array) -> Array:
        return 0 * (maturity + state[FACTORS[0]] + state[FACTORS[1]])

    def _vix_smiles(self, state: StateValues, strike: Array, maturity: Array) -> Smile:
        def smile(key: tuple[StateValues, Array], strike: Array) -> Smile:
            squared = self._volatility.vix_squared(_factors(key[0]), time := key[1])
            vix, weights = quadrature.on_a_grid(squared)
            future = jnp.sum(weights * vix) + 0 * strike
            put = in_pieces(lambda x: quadrature.puts(squared, x), strike, _VIX_STRIKES_AT_ONCE)
            bond, call = self._bond({}, time) + 0 * strike, put + future - strike
            return from_calls(bond, future, strike, call, (time > 0) & (put != 0), _VIX_TOLERANCE)

        return map_rows(smile, (dict(state), maturity), strike)

    def _mean_vix(self, state: StateValues, maturity: Array, *, discounted: bool) -> Array:
        return self._vix_means(state, maturity)[0]

    def _vix_log_contract(self, state: StateValues, maturity: Array) -> Array:
        future, mean_log = self._vix_means(state, maturity)
        return 2 * (jnp.log(future) - mean_log)

    def _vix_means(self, state: StateValues, maturity: Array) -> tuple[Array, Array]:
        def means(key: tuple[StateValues, Array]) -> tuple[Array, Array]:
            squared = self._volatility.vix_squared(_factors(key[0]), key[1])
            vix, weights = quadrature.on_a_grid(squared)
            return jnp.sum(weights * vix), jnp.sum(weights * jnp.log(vix))

        return map_keys(means, (dict(state), maturity))

    def _least_vix_squared(self, maturity: Array) -> Array:
        return jnp.zeros_like(maturity)

    def _index_forward(self, state: StateValues, maturity: Array) -> Array:
        return jnp.exp((self._rate - self._dividend) * maturity)

    def _index_smiles(
        self, state: StateValues, strike: Array, maturity: Array, *, per_forward: bool = False
    ) -> Smile:
        return self._simulated_smiles(state, strike, maturity, per_forward=per_forward).smile

    def _simulated_smiles(
        self, state: StateValues, strike: Array, maturity: Array, *, per_forward: bool = False
    ) -> SimulatedSmile:
        def smile(key: tuple[StateValues, Array], strike: Array) -> SimulatedSmile:
            values, time = key
            forward = jnp.ones(()) if per_forward else self._index_forward(values, time)
            is_live = (time > 0) & (time <= LONGEST_MATURITY)
            years, ratio = jnp.where(is_live, time, _ANY_MATURITY), strike / forward
            ends = path_ends(self._volatility, _factors(values), self._sample, years)
            found = jnp.where(is_live, jnp.stack(time_values(ends, self._rho, ratio)), 0.0)
            value, error = nan_unless(time <= LONGEST_MATURITY, forward * found)
            bond = self._bond(values, time)
            call = value + jnp.where(ratio < 1, forward - strike, 0.0)
            put = value + jnp.where(ratio < 1, 0.0, strike - forward)
            prices = Smile(*jnp.broadcast_arrays(bond, forward, call, put))
            return SimulatedSmile(prices, bond * error, jnp.zeros_like(error))

        return map_rows(smile, (dict(state), maturity), strike)

    def _comovement(self, state: StateValues) -> Comovement:
        spot = self._volatility.spot(_factors(state))
        return Comovement(dict.fromkeys(FACTORS, self._rho * spot), spot**2)

    def _vix_factors(self) -> list[str]:
        # The fast factor hardly moves a distant VIX, so it would make a poor default.
        return [CURVE, *FACTORS]

    def _moved(self, state: StateValues, factor: str, move: Real) -> tuple[Self, StateValues]:
        if factor != CURVE:
            return super()._moved(state, factor, move)
        times, values = self._volatility.curve
        scaled = self._volatility._replace(curve=Steps(times, values * (1 + move)))
        return replace(self, _volatility=scaled), state

    def _after(self, time: Real) -> Self:
        return replace(self, _volatility=self._volatility.after(time))

    def _paths(self, start: StateValues, sampling: Sampling) -> Simulation:
        volatility, (times, key, count, step, _) = self._volatility, sampling
        first = Point.of(start[FACTORS[0]], start[FACTORS[1]], count)
        longest = usual_step(volatility) if step is None else step
        ends, log_ratio, squared = random_paths(volatility, self._rho, first, times, key, longest)
        log_index = log_ratio + (self._rate - self._dividend) * times
        return Simulation(
            state=State(dict(zip(FACTORS, (ends.fast, ends.slow), strict=True))),
            vix=POINTS * jnp.sqrt(squared),
            index=jnp.exp(log_index),
            discount=self._bond({}, times) + 0 * log_index,
            levels={"log_index": log_index, "realized_variance": ends.accrued},
        )


def _factors(state: StateValues) -> Array:
    return jnp.stack([state[name] for name in FACTORS])
