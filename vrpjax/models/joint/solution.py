"""An affine solution that runs on a calendar's clock, with its shift added. Rates are constant."""

from dataclasses import replace
from functools import partial
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.dynamics import Dynamics
from ...affine.forms import Affine
from ...affine.moments import average_over, local_moments
from ...affine.solution import without_rounding
from ...core.capabilities import (
    Bonds,
    Comovement,
    ForwardVariance,
    ReturnVariancePremium,
    RiskNeutralPaths,
    SmileDynamics,
    SmoothPrices,
)
from ...core.simulation import Sampling, Simulation
from ...core.smile import Smile
from ...core.state import StateValues
from ...core.units import CBOE_WINDOW, POINTS
from ...numerics.arrays import AnyArray, Real
from ...numerics.surface import map_keys
from ...transforms.index import PricedByReturnLaw, ReturnLaw
from ...transforms.vix import PricedByVixLaw, VixLaw
from ..affine.solution import AffineSolution
from .calendar import Calendar


class DatedSolution(
    PricedByReturnLaw,
    PricedByVixLaw,
    SmoothPrices,
    SmileDynamics,
    Bonds,
    ForwardVariance,
    ReturnVariancePremium,
    RiskNeutralPaths,
):
    _undated: AffineSolution
    """Its `vix_squared` is today's, with the calendar."""
    _calendar: Calendar

    _limitation: ClassVar = (
        "A shift or a pace ties the model to one date, so it has no moments or Sharpe ratios; "
        "remove them with model.replace(times=[], shift=[], pace=[])"
    )

    physical = property(lambda self: self._undated.physical)
    risk_neutral = property(lambda self: self._undated.risk_neutral)
    short_rate = property(lambda self: self._undated.short_rate)
    log_index = property(lambda self: self._undated.log_index)
    vix_squared = property(lambda self: self._undated.vix_squared)

    def __repr__(self) -> str:
        return repr(self._undated)

    def _after(self, time: Real) -> Self:
        return replace(self, _calendar=self._calendar.after(time))

    def _return_law(self, state: StateValues, maturity: Array) -> ReturnLaw:
        undated = self._undated._return_law(state, self._calendar.clock(maturity))
        return _DatedReturnLaw(
            replace(undated, accruals=None),
            maturity * self._calendar.mean_shift(0.0, maturity),
            self._idle_accruals(maturity),
            accruals=self._undated._accruals(maturity),
        )

    def _vix_law(self, state: StateValues, maturity: Array, *, discounted: bool) -> VixLaw:
        law = self._undated._vix_law(state, self._calendar.clock(maturity), discounted=discounted)
        return replace(law, vix_squared=self._vix_squared_at(maturity))

    def _vix_smiles(self, state: StateValues, strike: Array, maturity: Array) -> Smile:
        smile = super()._vix_smiles(state, strike, maturity)
        return smile._replace(bond=smile.bond * jnp.exp(-self._idle_accruals(maturity)[0]))

    def _comovement(self, state: StateValues) -> Comovement:
        (covariances, variance, jumps, _), calendar = (
            self._undated._comovement(state),
            self._calendar,
        )
        pace = calendar.mean_pace(0.0, 0.0)
        return Comovement(
            {name: pace * covariance for name, covariance in covariances.items()},
            pace * variance + calendar.mean_shift(0.0, 0.0),
            [x._replace(weights=pace * x.weights, variance=pace * x.variance) for x in jumps],
        )

    def _spot_vix_squared(self, state: StateValues) -> Array:
        return self._undated._spot_vix_squared(state)

    def _least_vix_squared(self, maturity: Array) -> Array:
        return self._vix_squared_at(maturity).constant

    def _vix_factors(self) -> list[str]:
        return self._undated._vix_factors()

    def _faintest_response(self) -> float:
        return self._undated._faintest_response()

    def _bond(self, state: StateValues, maturity: Array) -> Array:
        return self._undated._bond(state, maturity)

    def _variance_swap(self, state: StateValues, maturity: Array) -> Array:
        pace = self._calendar.mean_pace(0.0, maturity)
        random = pace * self._undated._variance_swap(state, pace * maturity)
        return random + self._calendar.mean_shift(0.0, maturity)

    def _forward_variance(self, state: StateValues, start: Array, length: Array) -> Array:
        pace, clock = self._calendar.mean_pace(start, length), self._calendar.clock(start)
        random = pace * self._undated._forward_variance(state, clock, pace * length)
        return random + self._calendar.mean_shift(start, length)

    def _premium(self, state: StateValues, maturity: Array) -> Array:
        pace = self._calendar.mean_pace(0.0, maturity)
        return pace * self._undated._premium(state, pace * maturity)

    def _return_variance_premium(self, state: StateValues, maturity: Array) -> Array:
        pace = self._calendar.mean_pace(0.0, maturity)
        return pace * self._undated._return_variance_premium(state, pace * maturity)

    def _paths(self, start: StateValues, sampling: Sampling) -> Simulation:
        times, key = sampling.times, sampling.key
        run = self._undated._paths(start, sampling._replace(times=self._calendar.clock(times)))
        (index,), (interest, carry) = self._undated.log_index.loadings, self._idle_accruals(times)
        variance = jnp.diff(times * self._calendar.mean_shift(0.0, times), prepend=0.0).clip(0)
        normal = jax.random.normal(jax.random.fold_in(key, 3), run.index.shape)
        gain = jnp.cumsum(jnp.sqrt(variance) * normal - variance / 2, axis=1) + carry
        return Simulation(
            state=run.state,
            vix=POINTS * jnp.sqrt(self._vix_squared_at(times)(run.state.as_dict())),
            index=run.index * jnp.exp(gain),
            discount=run.discount * jnp.exp(-interest),
            levels=run.levels | {index: run.levels[index] + gain},
        )

    def _vix_squared_at(self, time: Array) -> Affine:
        undated = self._undated
        squared = partial(
            dated_vix_squared, undated.risk_neutral, undated.log_index, self._calendar
        )
        return map_keys(squared, time)

    def _idle_accruals(self, time: Array) -> tuple[Real, Real]:
        """The interest, and the index's carry, that accrue by `time` beyond the dynamics' clock."""
        return self._undated._accruals(time - self._calendar.clock(time))


class _DatedReturnLaw(ReturnLaw):
    undated: ReturnLaw
    shift: Array
    """All the variance that it adds by maturity."""
    idle_accruals: tuple[Real, Real]

    def has_time_left(self) -> Array:
        return self.undated.has_time_left()

    @property
    def is_closed_form(self) -> bool:
        return self.undated.is_closed_form

    def exponent(self, z: AnyArray, importance: AnyArray | float = 1.0) -> Array:
        interest, carry = self.idle_accruals
        random = self.undated.exponent(z, importance)
        return random + z * (self.shift * (z - 1) / 2 + carry) - interest

    def rare_jumps(self, z: np.ndarray) -> Real:
        return self.undated.rare_jumps(z)

    def frequent_jump_size(self) -> Array:
        return self.undated.frequent_jump_size()


def dated_vix_squared(
    risk_neutral: Dynamics, log_index: Affine, calendar: Calendar, time: Real
) -> Affine:
    """Cboe's VIX^2 at a later `time`, as a function of the state then."""
    u, pace = log_index.loadings, calendar.mean_pace(time, CBOE_WINDOW)
    rate = 2 * (risk_neutral.generator(u) - local_moments(risk_neutral, u)[0])
    random = average_over(risk_neutral, rate, pace * CBOE_WINDOW)
    return without_rounding(pace * random + calendar.mean_shift(time, CBOE_WINDOW))
