"""Wachter's (2013) time-varying disasters, monthly, as in Dew-Becker et al., A.7.2."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from ...affine.discrete_equilibrium import GROWTH
from ...affine.dynamics import Dynamics
from ...affine.forms import variable
from ...affine.jumps import Jump, NormalJump
from ...core.model import Corrigible, parameter
from ...numerics.domain import SHARE
from .discrete_economy import ABOVE_ONE, DiscreteEconomy

LARGEST_DAILY_FALL = 0.1
"""A crash is spread over days of this size, so a fall of J adds this times J to variance."""


class Wachter(DiscreteEconomy, Corrigible):
    """Consumption has normal disasters, whose `monthly_intensity` follows a square-root process.

    Today's intensity drives next month's disasters. In the "published" form the crash that adds to
    realized variance is consumption's; in the "corrected" one it is the index's, `leverage` times
    as large. Everything is monthly.
    """

    delta: Any = parameter(math.exp(-0.012 / 12), SHARE)
    gamma: Any = parameter(4.9, ABOVE_ONE)
    mu: Any = parameter(0.0252 / 12)
    sigma_c: Any = parameter(0.02 / math.sqrt(12), "non-negative")
    leverage: Any = parameter(2.6, "positive")
    jump_mean: Any = parameter(-0.15)
    jump_sd: Any = parameter(0.1, "non-negative")
    mean_intensity: Any = parameter(0.0355 / 12, "non-negative")
    rho: Any = parameter(math.exp(-0.08 / 12), SHARE)
    sigma_intensity: Any = parameter(0.067 / 12, "non-negative")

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

    def _dividend(self) -> Mapping[str, Any]:
        return {GROWTH: self.leverage}

    def _preferences(self) -> tuple[Any, Any, Any]:
        return self.delta, self.gamma, 1.0

    def _jump_weights(self) -> tuple[Any, Any]:
        return -LARGEST_DAILY_FALL / (self.leverage if self.form == "published" else 1.0), 0.0
