"""Gabaix's (2012) disasters with time-varying recovery, as in Dew-Becker et al., A.7.4.

The dividend's loss is the product of the state and a disaster, so the affine solver does not apply.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.autoregression import Autoregression
from ...affine.discrete_equilibrium import LOG_RATIOS
from ...affine.forms import Affine, Loadings, as_affine, variable
from ...core.model import Model
from ...core.parameters import parameter
from ...core.solution import Solver
from ...core.units import MONTHS
from ...numerics.arrays import Real
from ...numerics.checks import nan_unless
from ...numerics.domain import SHARE
from ...numerics.roots import first_root
from .solution import ECONOMY_SERIES, REALIZED, MonthlyEconomy
from .wachter import LARGEST_DAILY_FALL

_LOSS = variable("loss")
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(20)


class Gabaix(Model):
    """Gabaix's monthly model of rare disasters, in which the dividend's loss varies over time.

    With a prime for next month, log consumption growth dc, log dividend growth dd and the loss L
    follow::

        dc' = mu + sigma_c epsilon' + J' D'
        dd' = leverage sigma_c epsilon' - L D'
        L'  = (1 - rho) mean_loss + rho L + sigma_loss eta'

    The shocks are standard normal. D is 1 in a disaster, which has the given `probability`, and
    otherwise 0; J is normal with mean `jump_mean` and standard deviation `jump_sd`. The investor
    has power utility. The model is not affine, so the log price-dividend ratio is a linear
    projection on L. A disaster is taken to be spread over daily falls of 10%, so it adds 0.1 L to
    realized variance. Parameters and the state are monthly, but prices are annualised.

    It gives the price-dividend ratio, the equity premium and the spot VIX, and prices variance
    swaps and forward variance out to 30 years, with their premia and Sharpe ratios. It has moments,
    and simulated paths under the physical measure, but no options.

    References:
        Gabaix (2012), as stated by Dew-Becker, Giglio, Le and Rodriguez (2017), appendix A.7.4.
        That appendix prints a `mu` of 0.1 / 12, which implies an interest rate of 60%; the default
        here gives 4%.

    Example:
        >>> model = vj.Gabaix()
        >>> print(f"{vj.vix(model, model.steady_state()):.2f}")
        14.01
    """

    delta: Real = parameter(
        0.96 ** (1 / 12), SHARE, doc="the investor's time discount factor, a month"
    )
    gamma: Real = parameter(7.0, "positive", doc="the investor's relative risk aversion")
    mu: Real = parameter(0.02 / 12, doc="mean log consumption growth a month, disasters aside")
    sigma_c: Real = parameter(
        0.02 / math.sqrt(12),
        "non-negative",
        doc="the standard deviation of log consumption growth a month, disasters aside",
    )
    leverage: Real = parameter(
        5.0, doc="the loading of log dividend growth on consumption's normal shock"
    )
    probability: Real = parameter(0.01 / 12, SHARE, doc="the probability of a disaster in a month")
    jump_mean: Real = parameter(
        -0.3, doc="the mean jump in log consumption in a disaster, as a decimal"
    )
    jump_sd: Real = parameter(
        0.15, "non-negative", doc="the standard deviation of a disaster's jump in log consumption"
    )
    mean_loss: Real = parameter(
        0.5, doc="the long-run mean of the loss, as a fall in the log dividend"
    )
    rho: Real = parameter(
        0.87 ** (1 / 12), SHARE, doc="the autocorrelation of the loss from one month to the next"
    )
    sigma_loss: Real = parameter(
        0.04, "positive", doc="the standard deviation of a month's shock to the loss"
    )

    state_variables: ClassVar = {"loss": "real"}
    _state_notes: ClassVar = {
        "loss": parameter(doc="the fall L in the log dividend if a disaster strikes next month"),
    }

    def _steady(self) -> dict[str, Real]:
        return {"loss": self.mean_loss}

    def _next_loss(self) -> Affine:
        return (1 - self.rho) * self.mean_loss + self.rho * _LOSS

    def _solution(self, solver: Solver) -> GabaixSolution:
        gamma, odds = self.gamma, self.probability
        disaster = odds * jnp.exp(-gamma * self.jump_mean + (gamma * self.jump_sd) ** 2 / 2)
        patience = jnp.log(self.delta) - gamma * self.mu
        rate = -patience - (gamma * self.sigma_c) ** 2 / 2 - jnp.log(1 - odds + disaster)
        # The log value of next month's dividend, projected on the loss under its stationary law.
        spread, weights = self.sigma_loss / jnp.sqrt(1 - self.rho**2), _WEIGHTS / _WEIGHTS.sum()
        logs = jnp.log(1 - odds + disaster * jnp.exp(-self.mean_loss - spread * _NODES))
        level = patience + ((self.leverage - gamma) * self.sigma_c) ** 2 / 2 + logs @ weights
        slope = logs @ (weights * _NODES) / spread

        def exposure(log_ratio: Array) -> Array:
            return slope / (1 / jax.nn.sigmoid(log_ratio) - self.rho)

        def imbalance(log_ratio: Array) -> Array:
            return (
                level
                + jax.nn.softplus(-log_ratio)
                + (exposure(log_ratio) * self.sigma_loss) ** 2 / 2
            )

        log_ratio = first_root(imbalance, LOG_RATIOS)
        kappa_1 = jax.nn.sigmoid(log_ratio)
        ratio = log_ratio + exposure(log_ratio) / kappa_1 * (_LOSS - self.mean_loss)
        later = jax.nn.softplus(log_ratio) + kappa_1 * (ratio - log_ratio)
        calm = (self.leverage * self.sigma_c) ** 2 + (later["loss"] * self.sigma_loss) ** 2
        implied = calm + disaster / (1 - odds + disaster) * LARGEST_DAILY_FALL * _LOSS
        expected_return = later({"loss": self._next_loss()}) - ratio - odds * _LOSS
        return GabaixSolution(
            log_price_dividend=ratio - np.log(MONTHS),
            short_rate=as_affine(MONTHS * rate),
            equity_premium=MONTHS * (expected_return - rate),
            implied_variance=MONTHS * implied,
            _model=self,
            _gain=later,
            _state_domains=tuple(self._state_domains.items()),
            _validity=nan_unless(jnp.isfinite(log_ratio), 1.0),
        )

    def _failure(self) -> str:
        return (
            "the dividend claim has no finite price; lower delta, or the probability of a disaster"
        )


class GabaixSolution(MonthlyEconomy):
    _model: Gabaix
    _gain: Affine
    """ln(1 + price / dividend), linearised."""

    _series_names: ClassVar = ECONOMY_SERIES

    def _expected_variances(self, *, physical: bool) -> Affine:
        month = self.implied_variance / MONTHS
        if physical:
            month = month.constant + self._model.probability * LARGEST_DAILY_FALL * _LOSS
        return self._state_law()[0].ahead(month)

    def _state_law(self) -> tuple[Autoregression, Array]:
        return Autoregression.of({"loss": self._model._next_loss()}), jnp.full(
            (1, 1), self._model.sigma_loss**2
        )

    def _next_moments(self, state: Loadings) -> tuple[Loadings, Callable[[Loadings], Array]]:
        model, crash = self._model, LARGEST_DAILY_FALL * state["loss"]
        calm, odds = self.implied_variance.constant / MONTHS, model.probability

        def variance(u: Loadings) -> Array:
            return (u["loss"] * model.sigma_loss) ** 2 + (u[REALIZED] * crash) ** 2 * odds * (
                1 - odds
            )

        return {"loss": model._next_loss()(state), REALIZED: calm + odds * crash}, variance

    def _step(self, state: Loadings, key: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        model, (first, second) = self._model, jax.random.split(key)
        normal, jump, news = jax.random.normal(first, (3,))
        strikes = jax.random.uniform(second) < model.probability
        later = {"loss": model._next_loss()(state) + model.sigma_loss * news}
        growth = model.leverage * model.sigma_c * normal - strikes * state["loss"]
        fall, crash = model.jump_mean + model.jump_sd * jump, LARGEST_DAILY_FALL * state["loss"]
        return later, {
            "log_consumption": model.mu + model.sigma_c * normal + strikes * fall,
            "log_dividend": growth,
            "log_return": self._gain(later)
            - self.log_price_dividend(state)
            - np.log(MONTHS)
            + growth,
            "realized_variance": self.implied_variance.constant / MONTHS + strikes * crash,
        }
