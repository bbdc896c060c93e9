"""What a transform of the return prices."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.capabilities import Bonds, ForwardVariance, SmoothPrices, VarianceCurve
from ...core.model import methods_of
from ...core.solution import Capability
from ...core.state import State, StateValues
from ...core.units import CBOE_WINDOW
from ...numerics.analytic import trusted_probes
from ...numerics.arrays import AnyArray, PyTree, Real
from ...numerics.checks import nan_unless
from ...numerics.domain import Domain
from ...numerics.fourier import PROBES
from ...numerics.special import times
from ...numerics.surface import map_keys
from ...transforms.index import PricedByReturnLaw, ReturnLaw
from .variation import log_contract

LARGEST_DRIFT = 1e-8
"""Of the log transform at 0 and at 1."""

_CLOCK = "clock"
_INSTANT = 1e-6  # years, over which a difference of variations would be mostly rounding
_TRACE = 1e-4  # of a parameter that is zero
_KURTOSES = (1e-3, 0.15)  # of a law with from 7 to 1,000 jumps


class TransformSolution(PricedByReturnLaw, SmoothPrices, ForwardVariance, Bonds):
    _model: PyTree
    """A `TransformModel`."""
    _short_rate: Array
    _dividend_yield: Array
    _pace: Real = eqx.field(default=1.0, kw_only=True)
    """Of the clock on which the transform runs."""

    _limitation: ClassVar = (
        "A transform of the return says nothing of the VIX at later dates, nor of the physical "
        "measure; for those, write an AffineModel"
    )

    def _pitfall(self, capability: type[Capability]) -> str:
        if capability in (VarianceCurve, ForwardVariance):
            return (
                "Where the rate of jumps moves apart from the declared variance, a transform does "
                "not determine variance swaps: write quadratic_variation(self, state, maturity)"
            )
        return "Check that log_transform is 0 at z = 1 there, and continuous in the imaginary part"

    def _return_law(self, state: StateValues, maturity: Array) -> ReturnLaw:
        clock = self._pace * maturity
        ends = self._model._at_ends(state, _positive(clock))
        accruals = self._short_rate * maturity, (self._short_rate - self._dividend_yield) * maturity
        accruals = nan_unless((abs(jax.lax.stop_gradient(ends)) <= LARGEST_DRIFT).all(), accruals)
        return _Law(self._model, dict(state), clock, accruals=accruals)

    def _bond(self, state: StateValues, maturity: Array) -> Array:
        return jnp.exp(-self._short_rate * maturity)

    def _spot_vix_squared(self, state: StateValues) -> Array:
        window = self._pace * CBOE_WINDOW
        total = map_keys(lambda x: log_contract(self._model._log_transform, x, window), state)
        return total / CBOE_WINDOW

    def _variance_swap(self, state: StateValues, maturity: Array) -> Array:
        return self._forward_variance(state, jnp.zeros(()), maturity)

    def _forward_variance(self, state: StateValues, start: Array, length: Array) -> Array:
        def mean(key: tuple[StateValues, Array, Array]) -> Array:
            values, start, length = key
            ends = jnp.stack([start, start + length])

            def total(time: Array) -> Array:
                return methods_of(self._model).quadratic_variation(State(dict(values)), time)

            def with_rate(time: Array) -> tuple[Array, Array]:
                return jax.jvp(total, (time,), (jnp.ones(()),))

            totals, rates = jax.vmap(with_rate)(_positive(ends))
            first, last = jnp.where(ends > 0, totals, 0.0)
            is_long = length > _INSTANT
            return jnp.where(is_long, (last - first) / jnp.where(is_long, length, 1), rates.mean())

        return map_keys(mean, (state, start, length))

    def _vix_factors(self) -> list[str]:
        return [name for name, _ in self._state_domains] or [_CLOCK]

    def _moved(self, state: StateValues, factor: str, move: Real) -> tuple[Self, StateValues]:
        if factor in state:
            return super()._moved(state, factor, move)
        return replace(self, _pace=self._pace + move), state


class _Law(ReturnLaw):
    model: PyTree
    state: dict[str, Array]
    clock: Array

    def has_time_left(self) -> Array:
        return self.clock > 0

    def exponent(self, z: AnyArray, importance: AnyArray | float = 1.0) -> Array:
        return self._over_forward(z) + self._of_rates(z)

    def probed(self) -> Array:
        # At an intensity of zero, a jump is absent from the prices but not from their derivatives.
        domains = self.model._domains()
        model, state = self.model, _off_zero(self.state, domains)
        if parameters := _off_zero(model._parameters, domains):
            model = model._with(**parameters)
        law = _Law(model, state, self.clock, accruals=self.accruals)
        return trusted_probes(law._over_forward) + self._of_rates(PROBES)

    def frequent_jump_size(self) -> Array:
        """N jumps of size J have a variance of N J^2, and a fourth cumulant of N J^4."""
        step = 0.2
        values = self._over_forward(0.5 + step * np.arange(-2.0, 3.0)).real
        variance, fourth = jnp.diff(values, 2)[1] / step**2, jnp.diff(values, 4)[0] / step**4
        are_many = (fourth > _KURTOSES[0] * variance**2) & (fourth < _KURTOSES[1] * variance**2)
        return jnp.where(are_many, jnp.sqrt(abs(fourth / variance)), jnp.inf)

    def _over_forward(self, z: AnyArray) -> Array:
        return self.model._log_transform(z, self.state, _positive(self.clock))

    def _of_rates(self, z: AnyArray) -> Array:
        assert self.accruals is not None
        interest, carry = self.accruals
        return times(carry, z) - interest


def _positive(time: Array) -> Array:
    """A formula need not hold at a maturity of zero."""
    return jnp.where(time > 0, time, 1e-10)


def _off_zero(values: Mapping[str, Array], domains: Mapping[str, Domain]) -> dict[str, Array]:
    return {
        name: jnp.where(value == 0, _TRACE, value) if domains[name].lower == 0 else value
        for name, value in values.items()
    }
