"""Fournier and Jacobs's (2015) model of a market maker's inventory, wealth and the premium."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Literal, NamedTuple, get_args

import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.model import Model
from ...core.parameters import SearchPlan, parameter, setting
from ...core.solution import Solver
from ...core.state import State
from ...numerics.arrays import Real
from ...numerics.checks import known, require_known, warn
from ...numerics.domain import SHARE, Domain
from ...numerics.seeds import whole_seed
from .solution import InventorySolution, Point

Ruin = Literal["withdraw", "recapitalise", "fixed"]

_CORRELATION = Domain("above -1 and below 1", lower=-1.0, upper=1.0, closed=False)
_MOST_PATHS = 2**26
_LEAST_VARIANCE = 1e-8
_LEAST_LOG_WEALTH = -60.0
_LEAST_SMOOTH_SHARE = 0.15


class RiskPrices(NamedTuple):
    returns: Array
    variance: Array
    premium: Array
    """The risk-neutral drift of variance less the physical one: minus the paper's (5.1)."""


class Inventory(Model):
    """Fournier and Jacobs's model, in which a market maker's inventory and wealth price variance.

    Under the physical measure the index S, its variance V and the market maker's vega exposure I
    follow::

        dS / S = (mu - dividend) dt + sqrt(V) dB,   corr(dB, dW) = rho
        dV     = kappa (theta - V) dt + sigma V^eta dW
        dI     = (inventory_reversion (inventory_level - I) + inventory_slope V) dt
                 + inventory_vol I dB_I,            corr(dB_I, dW) = inventory_rho

    The market maker has log utility, so the variance risk premium grows with a short exposure
    relative to wealth. Wealth often collapses, and the paper has no rule for that. Around
    `ruin_share` of starting wealth, the market maker smoothly stops pricing inventory ("withdraw"),
    or prices it as if wealth had stopped falling ("recapitalise"); or wealth is "fixed" throughout.
    Prices depend on this choice.

    It prices index options, variance swaps and the spot VIX by simulation, at one state at a time
    and out to three years, and has bonds, the variance risk premium and paths.
    `simulated_index_option` gives the standard error and the share of paths ruined. It has no VIX
    futures or options, `greeks` or moments.

    References:
        Fournier and Jacobs (2015), equations (4.1), (4.2) and (4.7). The defaults are their Tables
        8 and 9.

    Example:
        >>> model = vj.Inventory(paths=1024)
        >>> price = vj.simulated_index_option(model, model.steady_state(), 1.0, 0.25)
        >>> print(f"{price.value:.4f}")
        0.0435
    """

    kappa: Real = parameter(
        2.91,
        "positive",
        doc="the physical speed of mean reversion of the variance V, a year",
        held=True,
    )
    theta: Real = parameter(
        0.0456,
        "positive",
        doc="the physical long-run mean of V, as an annualised decimal",
        held=True,
        unit="variance",
    )
    sigma: Real = parameter(
        0.9835,
        "non-negative",
        doc="the volatility of variance, which multiplies V^eta, annualised",
        held=True,
    )
    rho: Real = parameter(
        -0.6, _CORRELATION, doc="the correlation of the shocks to the index and to V", held=True
    )
    eta: Real = parameter(
        0.9,
        (0.5, 1.5),
        doc="the elasticity of V's volatility to its level, where 0.5 is Heston's",
        held=True,
    )
    mu: Real = parameter(
        0.0586,
        doc="the index's expected return with dividends, as an annual decimal",
        held=True,
        unit="rate",
    )
    rate: Real = parameter(
        0.04,
        doc="the short rate, continuously compounded, as an annual decimal",
        held=True,
        unit="rate",
    )
    dividend: Real = parameter(
        0.0,
        doc="the dividend yield, continuously compounded, as an annual decimal",
        held=True,
        unit="rate",
    )
    inventory_reversion: Real = parameter(
        10.73,
        Domain("above 0 and below 365", 0.0, 365.0, False),
        doc="the speed of mean reversion of the inventory I, a year",
    )
    inventory_level: Real = parameter(
        -1e10, doc="the level to which I would revert at zero variance, in dollars", scale=1e9
    )
    inventory_slope: Real = parameter(
        2.28e11, doc="the drift of I per unit of V, in dollars a year", scale=1e10
    )
    inventory_vol: Real = parameter(
        0.1655, "non-negative", doc="the proportional volatility of I, as an annualised decimal"
    )
    inventory_rho: Real = parameter(
        -5.14e-4,
        _CORRELATION,
        doc="the correlation of the inventory's shock dB_I with the variance's shock dW",
    )
    wealth: Real = parameter(
        440.92e6,
        "positive",
        doc="the market maker's wealth at the start of each pricing, in dollars",
    )
    ruin_share: Real = parameter(
        0.25,
        SHARE,
        doc="the share of starting wealth around which the market maker is ruined",
        held=True,
    )
    ruin: Ruin = setting(
        "withdraw",
        doc="how the market maker prices inventory once wealth has collapsed",
        allowed='"withdraw", "recapitalise" or "fixed"',
    )
    paths: int = setting(
        16_384,
        doc="the number of quasi-random paths behind each price",
        allowed=f"a power of two from 256 to {_MOST_PATHS:,}",
        converter=int,
    )
    steps_a_day: int = setting(
        1, doc="the number of Euler steps in a calendar day", allowed="from 1 to 8", converter=int
    )
    seed: int = setting(
        0,
        doc="the seed that randomises the quasi-random paths",
        allowed="a whole number or a JAX key",
        converter=whole_seed,
    )

    state_variables: ClassVar = {"variance": "positive", "inventory": "real"}
    _state_notes: ClassVar = {
        "variance": parameter(
            doc="the index's variance V, as an annualised decimal", unit="variance"
        ),
        "inventory": parameter(
            doc="the market maker's vega exposure I, in dollars; negative when short",
            held=True,
            scale=1e9,
        ),
    }

    def __check_init__(self) -> None:
        require_known([self.ruin], get_args(Ruin), "there is no rule for ruin named")
        if self.paths < 256 or self.paths.bit_count() != 1:
            raise ValueError(f"paths must be a power of two, at least 256, not {self.paths}")
        if self.paths > _MOST_PATHS:
            raise ValueError(f"paths must be at most {_MOST_PATHS:,}")
        if not 1 <= self.steps_a_day <= 8:
            raise ValueError(f"steps_a_day must be from 1 to 8, not {self.steps_a_day}")
        if cause := self._noisy_derivatives():
            warn(
                f"{cause}, prices are sound but their derivatives are mostly simulation noise; "
                "take wide differences instead"
            )

    def search_plan(self) -> SearchPlan:
        return SearchPlan(starts=1, tolerance=1e-3, max_days=190)

    def _noisy_derivatives(self) -> str:
        """Why paths would be too rough to differentiate, as far as is known; else empty."""
        share = known(self.ruin_share)
        if self.ruin != "fixed" and share is not None and (share < _LEAST_SMOOTH_SHARE).any():
            return f"with a ruin_share under {_LEAST_SMOOTH_SHARE}"
        numbers: list[Any] = [known(x) for x in (self.kappa, self.theta, self.sigma, self.eta)]
        if any(number is None for number in numbers):
            return ""
        kappa, theta, sigma, eta = numbers
        # Feller's condition, at the variance from which a step of three deviations reaches zero.
        reach = np.minimum(9 * sigma**2 / (365 * self.steps_a_day), 1.0)
        low = reach ** (1 / np.maximum(2 - 2 * eta, 1e-9))
        if (2 * kappa * theta < sigma**2 * low ** (2 * eta - 1)).any():
            return "with a sigma and an eta at which variance reaches zero"
        return ""

    def risk_prices(self, state: State) -> RiskPrices:
        """The prices of risk and the instantaneous variance risk premium, at starting wealth.

        Args:
            state: the variance and the inventory, from `model.state(...)`.

        Returns:
            A named tuple of three. `variance` is the annualised price of the shock to variance, and
            `returns` that of the part of the index's shock that is independent of it. `premium` is
            the risk-neutral less the physical drift of variance, a year.

        References:
            Fournier and Jacobs (2015), equation (7.35) and Proposition 2, whose premium has the
            opposite sign.
        """
        return self._risk_prices(Point.of(state.as_dict()))

    def _risk_prices(self, now: Point) -> RiskPrices:
        vol, shock_size = self._sizes(now)
        sharpe, own = (self.mu - self.rate) / vol, 1 - self.rho**2
        leverage = now.inventory / self.wealth * self._scarcity(now.log_wealth)
        variance = self.rho * sharpe + own * shock_size / vol * leverage / 2
        return RiskPrices(
            (sharpe - self.rho * variance) / jnp.sqrt(own), variance, -shock_size * variance
        )

    def _sizes(self, now: Point) -> tuple[Array, Array]:
        level = jnp.maximum(now.variance, _LEAST_VARIANCE)
        return jnp.sqrt(level), self.sigma * jnp.exp(self.eta * jnp.log(level))

    def _scarcity(self, log_wealth: Array) -> Real:
        """Starting wealth over wealth. A hard switch would bias simulated prices' gradients."""
        if self.ruin == "fixed":
            return 1.0
        share = jnp.exp(log_wealth)
        total = (share**4 + self.ruin_share**4) / (1 + self.ruin_share**4)
        return share**3 / total if self.ruin == "withdraw" else 1 / jnp.sqrt(jnp.sqrt(total))

    def _step(self, now: Point, shocks: Sequence[Real], length: Real, physical: bool) -> Point:
        """(7.30) to (7.33), for the standard normal shocks Z^S and Z^V."""
        (vol, shock_size), prices = self._sizes(now), self._risk_prices(now)
        first, second = (
            jnp.sqrt(length) * shock + (price * length if physical else 0.0)
            for shock, price in zip(shocks, prices[:2], strict=True)
        )
        index_shock = jnp.sqrt(1 - self.rho**2) * first + self.rho * second
        own = jnp.sqrt(1 - self.inventory_rho**2)
        flow = own * (first - prices.returns * length) + self.inventory_rho * (
            second - prices.variance * length
        )
        inventory_drift = (
            self.inventory_reversion * (self.inventory_level - now.inventory)
            + self.inventory_slope * vol**2
        )
        gain = (self.rate - (prices.returns**2 + prices.variance**2) / 2) * length
        gain += prices.returns * first + prices.variance * second
        log_wealth = jnp.clip(
            now.log_wealth + gain * (self.ruin != "fixed"), _LEAST_LOG_WEALTH, 60.0
        )
        drift = self.kappa * (self.theta - vol**2) + prices.premium
        return Point(
            log_ratio=now.log_ratio + vol * index_shock - vol**2 * length / 2,
            variance=now.variance + drift * length + shock_size * second,
            inventory=now.inventory
            + inventory_drift * length
            + self.inventory_vol * now.inventory * flow,
            log_wealth=log_wealth,
            least_log_wealth=jnp.minimum(now.least_log_wealth, log_wealth),
            accrued=now.accrued + vol**2 * length,
        )

    def _steady(self) -> dict[str, Real]:
        drawn = self.inventory_slope * self.theta / self.inventory_reversion
        return {"variance": self.theta, "inventory": self.inventory_level + drawn}

    def _solution(self, solver: Solver) -> InventorySolution:
        return InventorySolution(self, _state_domains=tuple(self._state_domains.items()))

    def _failure(self) -> str:
        return "a parameter is outside its domain"
