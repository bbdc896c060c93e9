"""Eraker and Yang's equilibrium model of VIX options (Yang 2022, section 2.4)."""

from typing import Any, ClassVar, get_args

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from ..affine.dynamics import Dynamics
from ..affine.equilibrium import CONSUMPTION, Economy, Equilibrium
from ..affine.forms import Affine, variable
from ..affine.jumps import ExponentialJump, Jump
from ..affine.solution import VixDefinition
from ..affine.transform import Solver
from ..numerics.checks import require_known
from .base import Model, parameter


class ErakerYang(Model):
    """Consumption variance that jumps at a stochastic intensity, under recursive preferences.

        d ln C  = (mu - v / 2) dt + sqrt(v) dB_C                                     (2.8)
        dv      = kappa_v (theta_v - v) dt + sigma_v sqrt(v) dB_v + xi dN            (2.9)
        dlambda = kappa_lambda (theta_lambda - lambda) dt + sigma_lambda sqrt(lambda) dB  (2.10)
        d ln D  = phi d ln C + mu_d dt + sigma_d dB_D                                (2.25)

    N arrives at intensity lambda, and xi is exponential with mean `mu_xi`. `beta` is time
    preference and `gamma` risk aversion. Units are annual; the defaults are Table 2.4.
    The state is `variance` (v) and `intensity` (lambda).

    `vix_definition` is the paper's "return-variance" (2.32) or the precise "log-contract" (B.140).
    """

    beta: Any = parameter(0.01, "positive")
    gamma: Any = parameter(14.0, "positive")
    mu: Any = parameter(0.03)
    kappa_v: Any = parameter(2.5, "positive")
    theta_v: Any = parameter(0.0004, "non-negative")
    sigma_v: Any = parameter(0.16, "non-negative")
    mu_xi: Any = parameter(0.005, "non-negative")
    kappa_lambda: Any = parameter(12.0, "positive")
    theta_lambda: Any = parameter(0.5, "non-negative")
    sigma_lambda: Any = parameter(2.6, "non-negative")
    phi: Any = parameter(2.7)
    mu_d: Any = parameter(-0.02)
    sigma_d: Any = parameter(0.1, "non-negative")
    vix_definition: VixDefinition = eqx.field(default="return-variance", static=True, kw_only=True)

    state_variables: ClassVar = {"variance": "non-negative", "intensity": "non-negative"}
    _held: ClassVar[tuple[str, ...]] = ("beta", "mu", "phi", "mu_d")
    _search_order: ClassVar[tuple[str, ...]] = ("kappa_v", "mu_xi", "kappa_lambda")

    def __check_init__(self) -> None:
        require_known([self.vix_definition], get_args(VixDefinition), "there is no vix_definition")

    def _dynamics(self) -> Dynamics:
        variance, intensity = variable("variance"), variable("intensity")
        return Dynamics(
            drift={
                CONSUMPTION: self.mu - variance / 2,
                "dividend_noise": self.mu_d,
                "variance": self.kappa_v * (self.theta_v - variance),
                "intensity": self.kappa_lambda * (self.theta_lambda - intensity),
            },
            covariance={
                (CONSUMPTION, CONSUMPTION): variance,
                ("dividend_noise", "dividend_noise"): self.sigma_d**2,
                ("variance", "variance"): self.sigma_v**2 * variance,
                ("intensity", "intensity"): self.sigma_lambda**2 * intensity,
            },
            jumps=[Jump(intensity, ExponentialJump("variance", self.mu_xi))],
        )

    def _economy(self) -> Economy:
        log_dividend = Affine({CONSUMPTION: self.phi, "dividend_noise": 1.0})
        states = tuple(self._state_domains.items())
        return Economy(self._dynamics(), self.beta, self.gamma, log_dividend, states)

    def _solution(self, solver: Solver) -> Equilibrium:
        return self._economy().solve(self.vix_definition, solver)

    def _failure(self) -> str:
        return self._economy().failure()

    def _margins(self) -> Array:
        return self._economy().margins()

    def _search_range(self, name: str) -> tuple[Any, Any]:
        """Keeps the square roots of (2.13) and (2.14) real, and the jump's transform finite."""
        if name == "kappa_v":
            return self._slowest_reversion(self.sigma_v, self.gamma * (self.gamma - 1) / 2), jnp.inf
        if name not in self._search_order:
            return super()._search_range(name)
        b2 = self._economy().value_loadings()["variance"]
        if name == "mu_xi":
            return 0.0, 1 / jnp.maximum(b2, 1e-3)
        return self._slowest_reversion(self.sigma_lambda, 1 / (1 - self.mu_xi * b2) - 1), jnp.inf

    def _slowest_reversion(self, sigma: Array, forcing: Array) -> Array:
        return jnp.maximum(sigma * jnp.sqrt(jnp.maximum(2 * forcing, 1e-30)) - self.beta, 0.0)
