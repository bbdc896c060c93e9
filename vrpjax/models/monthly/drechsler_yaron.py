"""Drechsler and Yaron's (2011) long-run risk with jumps, as in Dew-Becker et al., A.7.1."""

from collections.abc import Mapping
from typing import Any, ClassVar

import jax.numpy as jnp

from ...affine.discrete_equilibrium import DIVIDEND, GROWTH
from ...affine.dynamics import Dynamics
from ...affine.forms import variable
from ...affine.jumps import CentredJump, ExponentialJump, Jump
from ...core.model import parameter
from ...numerics.domain import SHARE
from .discrete_economy import ABOVE_ONE, DiscreteEconomy

_X, _LEVEL, _LONG_RUN = map(variable, ("growth", "uncertainty", "long_run_uncertainty"))


class DrechslerYaron(DiscreteEconomy):
    """Expected `growth` x and `uncertainty` s, a multiple of usual variance, both jump at a rate
    proportional to s, which reverts to `long_run_uncertainty`. Everything is monthly.

    The appendix does not print the calibration. These defaults are from a third party's
    replication, and have not been checked against the original paper.
    """

    delta: Any = parameter(0.999, SHARE)
    gamma: Any = parameter(9.5, ABOVE_ONE)
    psi: Any = parameter(2.0, "positive")
    mu: Any = parameter(0.0016)
    mu_d: Any = parameter(0.0016)
    leverage: Any = parameter(2.5)
    rho_x: Any = parameter(0.976, SHARE)
    rho_s: Any = parameter(0.87, SHARE)
    rho_long_run: Any = parameter(0.985, SHARE)
    sigma_c: Any = parameter(0.0066, "non-negative")
    sigma_x: Any = parameter(0.032 * 0.0066, "non-negative")
    sigma_s: Any = parameter(0.35, "non-negative")
    sigma_long_run: Any = parameter(0.10, "non-negative")
    sigma_d: Any = parameter(5.7 * 0.0066, "non-negative")
    share_c: Any = parameter(0.5, SHARE)
    share_d: Any = parameter(0.125, SHARE)
    correlation: Any = parameter(0.2, (-1, 1))
    jump_intensity: Any = parameter(0.8 / 12, "non-negative")
    jump_s: Any = parameter(2.55, "non-negative")
    jump_x: Any = parameter(3.645 * 0.032 * 0.0066, "non-negative")

    state_variables: ClassVar = dict.fromkeys(
        ("growth", "uncertainty", "long_run_uncertainty"), "real"
    )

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

    def _dividend(self) -> Mapping[str, Any]:
        return {DIVIDEND: 1.0}

    def _preferences(self) -> tuple[Any, Any, Any]:
        return self.delta, self.gamma, self.psi
