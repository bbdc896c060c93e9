"""Wachter's (2013) time-varying disasters, monthly, as in Dew-Becker et al., A.7.2."""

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
    """Consumption has normal disasters, whose `monthly_intensity` follows a square-root process.

    Today's intensity drives next month's disasters. In the "published" form the crash that adds to
    realized variance is consumption's; in the "corrected" one it is the index's, `leverage` times
    as large. Everything is monthly.
    """

    delta: Real = parameter(math.exp(-0.012 / 12), SHARE, doc="discount factor")
    gamma: Real = parameter(4.9, ABOVE_ONE, doc="risk aversion")
    mu: Real = parameter(0.0252 / 12, doc="consumption growth")
    sigma_c: Real = parameter(0.02 / math.sqrt(12), "non-negative", doc="sd of consumption growth")
    leverage: Real = parameter(2.6, "positive", doc="of dividends on consumption")
    jump_mean: Real = parameter(-0.15, doc="mean log disaster in consumption")
    jump_sd: Real = parameter(0.1, "non-negative", doc="sd of the log disaster")
    mean_intensity: Real = parameter(0.0355 / 12, "non-negative", doc="disasters a month")
    rho: Real = parameter(math.exp(-0.08 / 12), SHARE, doc="persistence of intensity")
    sigma_intensity: Real = parameter(0.067 / 12, "non-negative", doc="volatility of intensity")

    state_variables: ClassVar = {"monthly_intensity": "real"}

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
