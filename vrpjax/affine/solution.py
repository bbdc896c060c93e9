"""What pricing needs to know about an affine model."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp

from ..core.solution import Solution, Solver
from ..numerics.arrays import Real
from .admissibility import non_negative
from .dynamics import Dynamics
from .forms import ONE, Affine
from .moments import average_over, local_moments, variance_rate
from .perpetuity import Perpetuity
from .transform import Transform, log_mean

VixDefinition = Literal["return-variance", "log-contract"]

INTEREST, DIVIDENDS = "accrued interest", "accrued dividends"


class Endowment(NamedTuple):
    """The index's dividend, and the claim to it."""

    log_dividend: Affine
    claim: Perpetuity


class SolvedDynamics(Solution):
    """The dynamics under both measures, with the short rate, the index and the VIX."""

    physical: Dynamics
    risk_neutral: Dynamics
    short_rate: Affine
    log_index: Affine
    """The log of the stock index, up to a constant."""
    vix_squared: Affine
    """Annualised decimal variance."""

    _solver: Solver = eqx.field(static=True)
    _endowment: Endowment | None = eqx.field(default=None, kw_only=True)
    """In an equilibrium."""
    _has_constant_rates: bool = eqx.field(default=False, static=True, kw_only=True)
    """Whether they are known to be, so that bonds and forwards need no transform."""

    def _accruals(self, time: Real) -> tuple[Real, Real]:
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


def implied_variance(
    risk_neutral: Transform,
    log_index: Affine,
    window: Real,
    definition: VixDefinition,
    state_names: Collection[str],
) -> Affine:
    """VIX^2 as annualised decimal variance, over a window in years.

    It is the risk-neutral variance of the log return (2.32), or the price of the log contract,
    2 (ln E[P] - E[ln P]), which is what Cboe's strip of options replicates (B.140).
    """
    dynamics, u = risk_neutral.dynamics, log_index.loadings
    if definition == "return-variance":
        return without_rounding(variance_rate(dynamics, u, window).only({ONE, *state_names}))
    log_growth = log_mean(risk_neutral, u, jnp.asarray(window)) - Affine(u)
    mean_growth = average_over(dynamics, local_moments(dynamics, u)[0], window)
    return without_rounding(2 * (log_growth / window - mean_growth).only({ONE, *state_names}))


def without_rounding(vix_squared: Affine) -> Affine:
    """A floor of zero comes out as the rounding of the rates, which a square root would magnify."""
    floor = jax.lax.stop_gradient(vix_squared.constant)
    return vix_squared - jnp.where((floor > -1e-12) & (floor < 1e-16), floor, 0.0)
