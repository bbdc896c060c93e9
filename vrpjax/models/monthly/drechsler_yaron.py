"""Drechsler and Yaron's (2011) long-run risk with jumps, as in Dew-Becker et al., A.7.1."""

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
    """Expected `growth` x and `uncertainty` s, a multiple of usual variance, both jump at a rate
    proportional to s, which reverts to `long_run_uncertainty`. Everything is monthly.

    The appendix does not print the calibration. These defaults are from a third party's
    replication, and have not been checked against the original paper.
    """

    delta: Real = parameter(0.999, SHARE, doc="discount factor")
    gamma: Real = parameter(9.5, ABOVE_ONE, doc="risk aversion")
    psi: Real = parameter(2.0, "positive", doc="elasticity of substitution")
    mu: Real = parameter(0.0016, doc="consumption growth")
    mu_d: Real = parameter(0.0016, doc="dividend growth")
    leverage: Real = parameter(2.5, doc="of dividend growth on x")
    rho_x: Real = parameter(0.976, SHARE, doc="persistence of x")
    rho_s: Real = parameter(0.87, SHARE, doc="persistence of s")
    rho_long_run: Real = parameter(0.985, SHARE, doc="persistence of long-run s")
    sigma_c: Real = parameter(0.0066, "non-negative", doc="sd of consumption growth")
    sigma_x: Real = parameter(0.032 * 0.0066, "non-negative", doc="sd of shocks to x")
    sigma_s: Real = parameter(0.35, "non-negative", doc="sd of shocks to s")
    sigma_long_run: Real = parameter(0.10, "non-negative", doc="sd of shocks to long-run s")
    sigma_d: Real = parameter(5.7 * 0.0066, "non-negative", doc="sd of dividend growth")
    share_c: Real = parameter(0.5, SHARE, doc="of consumption's variance that moves with s")
    share_d: Real = parameter(0.125, SHARE, doc="of the dividend's variance that moves with s")
    correlation: Real = parameter(0.2, (-1, 1), doc="of consumption and dividends")
    jump_intensity: Real = parameter(0.8 / 12, "non-negative", doc="jumps of each kind a month")
    jump_s: Real = parameter(2.55, "non-negative", doc="mean jump in s")
    jump_x: Real = parameter(3.645 * 0.032 * 0.0066, "non-negative", doc="sd of jumps in x")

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

    def _dividend(self) -> Mapping[str, Real]:
        return {DIVIDEND: 1.0}

    def _preferences(self) -> tuple[Real, Real, Real]:
        return self.delta, self.gamma, self.psi
