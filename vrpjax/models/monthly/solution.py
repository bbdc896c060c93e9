"""What models that move once a month price."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.autoregression import Autoregression, Stationary
from ...affine.forms import Affine, Loadings
from ...affine.solution import INTEREST
from ...core.capabilities import Equity, ForwardVariance, Paths, Premium, SharpeRatios
from ...core.simulation import Sampling, Simulation
from ...core.state import State, StateValues
from ...core.units import LONGEST_MONTHS, MONTHS, POINTS
from ...numerics.arrays import Real
from ...numerics.checks import nan_unless
from ...numerics.surface import map_keys
from ...statistics.closed_form import ClosedFormMoments
from .paths import sample_months, whole_months

REALIZED = "realized variance"
ECONOMY_SERIES = (
    "log_price_dividend", "short_rate", "equity_premium", "implied_variance", "variance_premium"
)  # fmt: skip


class MonthlySolution(ForwardVariance, Premium, SharpeRatios):
    """Variance accrues evenly within a month. Prices reach 30 years."""

    _prices_by_maturity: ClassVar = False

    @abstractmethod
    def _expected_variances(self, *, physical: bool) -> Affine:
        """Of realized variance in each month ahead, as a monthly decimal."""

    @abstractmethod
    def _next_moments(self, state: Loadings) -> tuple[Loadings, Callable[[Loadings], Array]]:
        """The means of next month's state and its REALIZED, and the variance of a form in them."""

    def _variance_sharpe_ratio(self, state: Loadings, maturity: Array) -> Array:
        prices = self._expected_variances(physical=False)

        def ratio(key: tuple[Loadings, Array]) -> Array:
            place = jnp.round(MONTHS * key[1]).astype(int) - 1
            payoff = Affine({name: (place > 0) * x[place - 1] for name, x in prices.terms.items()})
            payoff += Affine({REALIZED: 1.0 * (place == 0)})
            means, variance = self._next_moments(key[0])
            return (payoff(means) - prices(key[0])[place]) * jnp.sqrt(
                MONTHS / variance(payoff.terms)
            )

        return map_keys(ratio, (state, maturity))

    def _forward_variance(
        self, state: Loadings, start: Real, length: Real, physical: bool = False
    ) -> Array:
        start, length = (MONTHS * jnp.asarray(x)[..., None] for x in (start, length))
        months = np.arange(LONGEST_MONTHS)
        overlap = jnp.minimum(start + length, months + 1) - jnp.maximum(start, months)
        shares = overlap.clip(0) / jnp.where(length > 0, length, 1.0)
        shares = jnp.where(length > 0, shares, jnp.floor(start + 1e-9) == months)
        terms = self._expected_variances(physical=physical).terms
        rate = Affine({name: shares @ values for name, values in terms.items()})(state)
        return nan_unless(shares.sum(axis=-1) > 1 - 1e-9, MONTHS * rate)

    def _variance_swap(self, state: Loadings, maturity: Real) -> Array:
        return self._forward_variance(state, 0.0, maturity)

    def _premium(self, state: Loadings, maturity: Array) -> Array:
        expected = self._forward_variance(state, 0.0, maturity, physical=True)
        return self._variance_swap(state, maturity) - expected

    def _spot_vix_squared(self, state: Loadings) -> Array:
        return self._variance_swap(state, 1 / MONTHS)


class MonthlyEconomy(MonthlySolution, Equity, Paths, ClosedFormMoments):
    """Its forms are annualised, and in the state at a month's end."""

    log_price_dividend: Affine
    """The price over a year's dividends at this month's rate, log-linearised."""
    short_rate: Affine
    equity_premium: Affine
    """The expected log return over the short rate."""
    implied_variance: Affine

    @abstractmethod
    def _step(self, state: Loadings, key: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """One path's next state, and its month's `log_dividend`, `log_return` and other flows."""

    def _state_law(self) -> tuple[Autoregression, Array]:
        """The physical dynamics, and the mean covariance of a month's surprises."""
        raise NotImplementedError

    def _series(self) -> tuple[Stationary, Mapping[str, Affine]]:
        (process, noise), expected = self._state_law(), self._expected_variances(physical=True)
        premium = self.implied_variance - MONTHS * Affine(
            {n: x[0] for n, x in expected.terms.items()}
        )
        forms = {name: getattr(self, name) for name in ECONOMY_SERIES[:-1]}
        return process.under(noise), forms | {"variance_premium": premium}

    def _price_dividend_ratio(self, state: Loadings) -> Array:
        return jnp.exp(self.log_price_dividend(state))

    def _equity_premium(self, state: Loadings) -> Array:
        return self.equity_premium(state)

    def _paths(self, start: StateValues, sampling: Sampling) -> Simulation:
        start = {name: value + jnp.zeros(sampling.paths) for name, value in start.items()}
        states, totals = sample_months(self, start, whole_months(sampling.times), sampling.key)
        rise = self.log_price_dividend(states) - self.log_price_dividend(start)[:, None]
        return Simulation(
            state=State(states),
            vix=POINTS * jnp.sqrt(self.implied_variance(states).clip(0)),
            index=jnp.exp(rise + totals["log_dividend"]),
            discount=jnp.exp(-totals.pop(INTEREST)),
            levels=totals,
        )
