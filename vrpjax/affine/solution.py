"""What pricing needs to know about a model."""

from collections.abc import Collection
from functools import partial
from typing import Any, Literal, Self

import equinox as eqx
import jax
import jax.numpy as jnp

from ..numerics.domain import Domain
from ..numerics.surface import map_keys
from .admissibility import non_negative
from .calendar import Calendar
from .dynamics import Dynamics
from .forms import ONE, Affine
from .moments import average_over, local_moments, variance_rate
from .transform import Solver, Transform, log_mean

VixDefinition = Literal["return-variance", "log-contract"]
StateDomains = tuple[tuple[str, Domain], ...]

CBOE_WINDOW = 30 / 365
INTEREST, DIVIDENDS = "accrued interest", "accrued dividends"


class Solution(eqx.Module):
    """A solved model. Every pricing function takes one in place of the model."""

    physical: Dynamics
    risk_neutral: Dynamics
    short_rate: Affine
    log_index: Affine
    """The log of the stock index, up to a constant."""
    vix_squared: Affine
    """Annualised decimal variance."""
    _state_domains: StateDomains = eqx.field(static=True)
    _solver: Solver = eqx.field(static=True)
    _validity: Any = eqx.field(default=1.0, kw_only=True)
    """1, or NaN if the model has no solution."""
    _calendar: Calendar | None = eqx.field(default=None, kw_only=True)
    """With one, the short rate and the dividend yield must be constants."""
    _has_constant_rates: bool = eqx.field(default=False, static=True, kw_only=True)
    """Whether they are known to be, so that bonds and forwards need no transform."""

    def _after(self, time: Any) -> Self:
        """For prices at a later `time`. Its `vix_squared` is still today's."""
        if self._calendar is None:
            return self
        return eqx.tree_at(lambda solution: solution._calendar, self, self._calendar.after(time))

    def _clock(self, time: Any) -> Any:
        return time if self._calendar is None else self._calendar.clock(time)

    def _vix_squared_at(self, time: Any) -> Affine:
        if (calendar := self._calendar) is None:
            return self.vix_squared
        squared = partial(dated_implied_variance, self.risk_neutral, self.log_index, calendar)
        return map_keys(squared, time)

    def _idle_accruals(self, time: Any) -> tuple[Any, Any]:
        """The interest, and the index's carry, that accrue by `time` beyond the dynamics' clock."""
        return self._accruals(time - self._clock(time))

    def _accruals(self, time: Any) -> tuple[Any, Any]:
        """The interest and the index's carry over this long, at constant rates."""
        carry = self.risk_neutral.generator(self.log_index.loadings).constant
        return time * self.short_rate.constant, time * carry

    @property
    def _positive(self) -> tuple[str, ...]:
        return tuple(non_negative(dict(self._state_domains)))

    def _with_accruals(self, *, physical: bool) -> Dynamics:
        """With two more levels: the integrals of the short rate and of the dividend yield.

        The yield is the one at which the index, log-linearised or not, is free of arbitrage.
        """
        dynamics = self.physical if physical else self.risk_neutral
        dividend_yield = self.short_rate - self.risk_neutral.generator(self.log_index.loadings)
        drift = dynamics.drift | {INTEREST: self.short_rate, DIVIDENDS: dividend_yield}
        return Dynamics(drift, dynamics.covariance, dynamics.jumps)

    def _transform(self, *, discounted: bool) -> Transform:
        if discounted:
            return Transform(self.risk_neutral, self.short_rate, self._solver)
        return Transform(self.risk_neutral, solver=self._solver)


def dated_implied_variance(
    risk_neutral: Dynamics, log_index: Affine, calendar: Calendar, time: Any
) -> Affine:
    """Cboe's VIX^2 at a later `time`, as a function of the state then. Rates are constant."""
    u, pace = log_index.loadings, calendar.mean_pace(time, CBOE_WINDOW)
    rate = 2 * (risk_neutral.generator(u) - local_moments(risk_neutral, u)[0])
    random = average_over(risk_neutral, rate, pace * CBOE_WINDOW)
    return _without_rounding(pace * random + calendar.mean_shift(time, CBOE_WINDOW))


def implied_variance(
    risk_neutral: Transform,
    log_index: Affine,
    window: float,
    definition: VixDefinition,
    state_names: Collection[str],
) -> Affine:
    """VIX^2 as annualised decimal variance, over a window in years.

    It is the risk-neutral variance of the log return (2.32), or the price of the log contract,
    2 (ln E[P] - E[ln P]), which is what Cboe's strip of options replicates (B.140).
    """
    dynamics, u = risk_neutral.dynamics, log_index.loadings
    if definition == "return-variance":
        return _without_rounding(variance_rate(dynamics, u, window).only({ONE, *state_names}))
    log_growth = log_mean(risk_neutral, u, jnp.asarray(window)) - Affine(u)
    mean_growth = average_over(dynamics, local_moments(dynamics, u)[0], window)
    return _without_rounding(2 * (log_growth / window - mean_growth).only({ONE, *state_names}))


def _without_rounding(vix_squared: Affine) -> Affine:
    """A floor of zero comes out as the rounding of the rates, which a square root would magnify."""
    floor = jax.lax.stop_gradient(vix_squared.constant)
    return vix_squared - jnp.where((floor > -1e-12) & (floor < 1e-16), floor, 0.0)
