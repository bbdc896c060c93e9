"""Drechsler and Yaron's (2011) long-run risk with jumps, as in Dew-Becker et al., A.7.1."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import jax.numpy as jnp

from ...affine.discrete_equilibrium import DIVIDEND, GROWTH
from ...affine.dynamics import Dynamics
from ...affine.forms import variable
from ...affine.jumps import CentredJump, ExponentialJump, Jump
from ...core.parameters import parameter
from ...numerics.arrays import Real
from ...numerics.domain import SHARE
from .discrete_economy import ABOVE_ONE, DiscreteEconomy

_X, _LEVEL, _LONG_RUN = map(variable, ("growth", "uncertainty", "long_run_uncertainty"))


class DrechslerYaron(DiscreteEconomy):
    """Drechsler and Yaron's monthly model of long-run risk, with jumps in growth and uncertainty.

    With a prime for next month, log consumption growth dc, log dividend growth dd, persistent
    growth x, uncertainty s and long-run uncertainty q follow::

        dc' = mu + x + sigma_c sqrt(1 - share_c + share_c s) e_c'
        dd' = mu_d + leverage x + sigma_d sqrt(1 - share_d + share_d s) e_d'
        x'  = rho_x x + sigma_x sqrt(s) e_x' + jumps
        s'  = (1 - rho_s) q + rho_s s + sigma_s sqrt(s) e_s' + jumps, less their mean
        q'  = 1 - rho_long_run + rho_long_run q + sigma_long_run e_q'

    The shocks are standard normal, and only the first two are correlated. Jumps in x and in s
    arrive independently, each `jump_intensity * s` times a month on average. A jump in s is
    exponential with mean `jump_s`. A jump in x is `jump_x` less an exponential of that mean, so it
    has mean zero and a long left tail. The investor has Epstein-Zin preferences. Parameters and the
    state are monthly, but prices are annualised.

    It gives the price-dividend ratio, the equity premium and the spot VIX, and prices variance
    swaps and forward variance out to 30 years, with their premia and Sharpe ratios. It has moments,
    and simulated paths under the physical measure, but no options.

    References:
        Drechsler and Yaron (2011), as stated by Dew-Becker, Giglio, Le and Rodriguez (2017),
        appendix A.7.1. That appendix does not print the calibration. The defaults are from a third
        party's replication, and have not been checked against the original paper.

    Example:
        >>> model = vj.DrechslerYaron()
        >>> print(f"{vj.vix(model, model.steady_state()):.2f}")
        20.93
    """

    delta: Real = parameter(0.999, SHARE, doc="the investor's time discount factor, a month")
    gamma: Real = parameter(9.5, ABOVE_ONE, doc="the investor's relative risk aversion")
    psi: Real = parameter(2.0, "positive", doc="the elasticity of intertemporal substitution")
    mu: Real = parameter(0.0016, doc="mean log consumption growth a month")
    mu_d: Real = parameter(0.0016, doc="mean log dividend growth a month")
    leverage: Real = parameter(
        2.5, doc="the loading of log dividend growth on the persistent growth x"
    )
    rho_x: Real = parameter(0.976, SHARE, doc="the autocorrelation of x from one month to the next")
    rho_s: Real = parameter(
        0.87, SHARE, doc="the persistence of the uncertainty s from one month to the next"
    )
    rho_long_run: Real = parameter(
        0.985, SHARE, doc="the autocorrelation of long-run uncertainty from one month to the next"
    )
    sigma_c: Real = parameter(
        0.0066,
        "non-negative",
        doc="the standard deviation of a month's shock to log consumption when s is 1",
    )
    sigma_x: Real = parameter(
        0.032 * 0.0066,
        "non-negative",
        doc="the standard deviation of a month's normal shock to x when s is 1",
    )
    sigma_s: Real = parameter(
        0.35,
        "non-negative",
        doc="the standard deviation of a month's normal shock to s when s is 1",
    )
    sigma_long_run: Real = parameter(
        0.10,
        "non-negative",
        doc="the standard deviation of a month's shock to long-run uncertainty",
    )
    sigma_d: Real = parameter(
        5.7 * 0.0066,
        "non-negative",
        doc="the standard deviation of a month's shock to the log dividend when s is 1",
    )
    share_c: Real = parameter(
        0.5, SHARE, doc="the share of consumption's variance that is proportional to s, when s is 1"
    )
    share_d: Real = parameter(
        0.125,
        SHARE,
        doc="the share of the dividend's variance that is proportional to s, when s is 1",
    )
    correlation: Real = parameter(
        0.2,
        (-1, 1),
        doc="the correlation of consumption and dividend shocks, within their constant parts and "
        "within their parts that move with s",
    )
    jump_intensity: Real = parameter(
        0.8 / 12,
        "non-negative",
        doc="the mean number of jumps a month in each of x and s, when s is 1",
    )
    jump_s: Real = parameter(
        2.55, "non-negative", doc="the mean jump in s, as a multiple of usual variance"
    )
    jump_x: Real = parameter(
        3.645 * 0.032 * 0.0066,
        "non-negative",
        doc="the standard deviation of a jump in x, in log growth a month",
    )

    state_variables: ClassVar = dict.fromkeys(
        ("growth", "uncertainty", "long_run_uncertainty"), "real"
    )
    _state_notes: ClassVar = {
        "growth": parameter(doc="the persistent part x of log consumption growth, a month"),
        "uncertainty": parameter(
            doc="the uncertainty s, as a multiple of usual variance, with a mean of 1"
        ),
        "long_run_uncertainty": parameter(doc="the level q to which s reverts, with a mean of 1"),
    }

    def _next_month(self) -> Dynamics:
        c, d, rate = self.share_c, self.share_d, self.jump_intensity * _LEVEL
        together = jnp.sqrt((1 - c) * (1 - d)) + jnp.sqrt(c * d) * _LEVEL
        return Dynamics(
            drift={
                GROWTH: self.mu + _X,
                DIVIDEND: self.mu_d + self.leverage * _X,
                "growth": self.rho_x * _X,
                "uncertainty": (1 - self.rho_s) * _LONG_RUN
                + self.rho_s * _LEVEL
                - self.jump_s * rate,
                "long_run_uncertainty": 1 - self.rho_long_run + self.rho_long_run * _LONG_RUN,
            },
            covariance={
                (GROWTH, GROWTH): self.sigma_c**2 * (1 - c + c * _LEVEL),
                (DIVIDEND, DIVIDEND): self.sigma_d**2 * (1 - d + d * _LEVEL),
                (GROWTH, DIVIDEND): self.correlation * self.sigma_c * self.sigma_d * together,
                ("growth", "growth"): self.sigma_x**2 * _LEVEL,
                ("uncertainty", "uncertainty"): self.sigma_s**2 * _LEVEL,
                ("long_run_uncertainty", "long_run_uncertainty"): self.sigma_long_run**2,
            },
            jumps=[
                Jump(rate, ExponentialJump("uncertainty", self.jump_s)),
                Jump(rate, CentredJump(ExponentialJump("growth", -self.jump_x), self.jump_x)),
            ],
        )

    def _dividend(self) -> Mapping[str, Real]:
        return {DIVIDEND: 1.0}

    def _preferences(self) -> tuple[Real, Real, Real]:
        return self.delta, self.gamma, self.psi
