"""Wachter's (2013) time-varying disasters, monthly, as in Dew-Becker et al., A.7.2."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import ClassVar

from ...affine.discrete_equilibrium import GROWTH
from ...affine.dynamics import Dynamics
from ...affine.forms import variable
from ...affine.jumps import Jump, NormalJump
from ...core.parameters import parameter
from ...numerics.arrays import Real
from ...numerics.domain import SHARE
from ..corrigible import Corrigible
from .discrete_economy import ABOVE_ONE, DiscreteEconomy

LARGEST_DAILY_FALL = 0.1
"""A crash is spread over days of this size, so a fall of J adds this times J to variance."""


class Wachter(DiscreteEconomy, Corrigible):
    """Wachter's model of rare consumption disasters with a time-varying intensity, month by month.

    With a prime for next month, log consumption growth dc, log dividend growth dd and the intensity
    lambda follow::

        dc'     = mu + sigma_c epsilon' + the sum of next month's disasters
        dd'     = leverage dc'
        lambda' = (1 - rho) mean_intensity + rho lambda + sigma_intensity sqrt(lambda) eta'

    The shocks are standard normal. The number of disasters is Poisson with mean lambda, and each is
    normal with mean `jump_mean` and standard deviation `jump_sd`. The investor has Epstein-Zin
    preferences with an elasticity of intertemporal substitution of 1. At the other defaults there
    is an equilibrium only up to a `gamma` of 4.9016. Parameters and the state are monthly, but
    prices are annualised.

    A crash is taken to be spread over daily falls of 10%, so it adds 0.1 times its size to realized
    variance. In the "published" form that crash is consumption's; in the "corrected" one it is the
    index's, `leverage` times as large.

    It gives the price-dividend ratio, the equity premium and the spot VIX, and prices variance
    swaps and forward variance out to 30 years, with their premia and Sharpe ratios. It has moments,
    and simulated paths under the physical measure, but no options.

    References:
        Wachter (2013), in the monthly form of Dew-Becker, Giglio, Le and Rodriguez (2017), appendix
        A.7.2.

    Example:
        >>> model = vj.Wachter()
        >>> print(f"{vj.price_dividend_ratio(model, model.steady_state()):.1f}")
        65.9
    """

    delta: Real = parameter(
        math.exp(-0.012 / 12), SHARE, doc="the investor's time discount factor, a month"
    )
    gamma: Real = parameter(4.9, ABOVE_ONE, doc="the investor's relative risk aversion")
    mu: Real = parameter(0.0252 / 12, doc="mean log consumption growth a month, disasters aside")
    sigma_c: Real = parameter(
        0.02 / math.sqrt(12),
        "non-negative",
        doc="the standard deviation of log consumption growth a month, disasters aside",
    )
    leverage: Real = parameter(
        2.6, "positive", doc="the loading of log dividend growth on log consumption growth"
    )
    jump_mean: Real = parameter(
        -0.15, doc="the mean jump in log consumption in a disaster, as a decimal"
    )
    jump_sd: Real = parameter(
        0.1, "non-negative", doc="the standard deviation of a disaster's jump in log consumption"
    )
    mean_intensity: Real = parameter(
        0.0355 / 12, "non-negative", doc="the long-run mean of the intensity, in disasters a month"
    )
    rho: Real = parameter(
        math.exp(-0.08 / 12),
        SHARE,
        doc="the autocorrelation of the intensity from one month to the next",
    )
    sigma_intensity: Real = parameter(
        0.067 / 12,
        "non-negative",
        doc="the volatility of the intensity a month, which multiplies its square root",
    )

    state_variables: ClassVar = {"monthly_intensity": "real"}
    _state_notes: ClassVar = {
        "monthly_intensity": parameter(
            doc="the intensity lambda: the expected number of disasters next month"
        ),
    }

    def _next_month(self) -> Dynamics:
        intensity = variable(name := "monthly_intensity")
        return Dynamics(
            drift={
                GROWTH: self.mu,
                name: (1 - self.rho) * self.mean_intensity + self.rho * intensity,
            },
            covariance={
                (GROWTH, GROWTH): self.sigma_c**2,
                (name, name): self.sigma_intensity**2 * intensity,
            },
            jumps=[Jump(intensity, NormalJump(GROWTH, self.jump_mean, self.jump_sd))],
        )

    def _dividend(self) -> Mapping[str, Real]:
        return {GROWTH: self.leverage}

    def _preferences(self) -> tuple[Real, Real, Real]:
        return self.delta, self.gamma, 1.0

    def _jump_weights(self) -> tuple[Real, Real]:
        return -LARGEST_DAILY_FALL / (self.leverage if self.form == "published" else 1.0), 0.0
