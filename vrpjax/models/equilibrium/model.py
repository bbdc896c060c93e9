"""Endowment economies, whose prices follow from preferences (Yang 2022, B.1)."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar, get_args

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from ...affine.admissibility import conditions, require_well_formed
from ...affine.dynamics import Dynamics
from ...affine.equilibrium import CONSUMPTION, Economy
from ...affine.forms import Affine, as_affine, variable
from ...affine.moments import stationary_mean
from ...affine.solution import VixDefinition
from ...core.model import Model, methods_of
from ...core.parameters import SearchPlan, parameter, setting
from ...core.solution import Solver
from ...numerics.arrays import Real
from ...numerics.checks import nan_unless, require_known
from .solution import Equilibrium, solve_economy


class EquilibriumModel(Model):
    """The base class for an endowment economy of your own, whose prices follow from preferences.

    Subclass it, declare parameters with `parameter`, name any state variables X and their domains
    in `state_variables`, and write `physical`: the affine dynamics of X and of "log_consumption".
    The states must revert to a mean. Write `log_dividend` if the index is not the claim to
    consumption.

    The investor has Duffie-Epstein recursive utility, with an elasticity of intertemporal
    substitution of 1. The value function of wealth W is then::

        J = W^(1 - gamma) / (1 - gamma) exp(a + b . X)

    and the prices of risk are `gamma` on log consumption and -b on the state. The short rate, the
    risk-neutral dynamics and every price follow: the price-dividend ratio, the equity premium,
    bonds, variance swaps, index options, and VIX futures and options, with Greeks, moments and
    simulated paths. Options and the VIX use the index log-linearised at the steady state, and the
    VIX's window is 1/12 of a year.

    References:
        Yang (2022), Essays on Equilibrium Asset Pricing, appendix B.1. The two definitions of the
        VIX are its equations (2.32) and (B.140).

    Example:
        >>> class Lucas(vj.EquilibriumModel):
        ...     mu: float = vj.parameter(0.02)
        ...     sigma: float = vj.parameter(0.03, "positive")
        ...
        ...     def physical(self):
        ...         c = "log_consumption"
        ...         return vj.Dynamics({c: self.mu - self.sigma**2 / 2}, {(c, c): self.sigma**2})
        >>> model = Lucas(gamma=10)
        >>> print(f"{vj.equity_premium(model, model.state()):.4f}")  # gamma sigma^2
        0.0090
    """

    beta: Real = parameter(
        0.01,
        "positive",
        doc="the investor's rate of time preference, as an annual decimal",
        unit="rate",
        measured_by=["bond_yield", "price_dividend", "log_price_dividend"],
    )
    gamma: Real = parameter(5.0, "positive", doc="the investor's relative risk aversion")
    vix_definition: VixDefinition = setting(
        "return-variance",
        doc="whether the squared VIX is the risk-neutral variance of the month's log return, "
        "or the price of the log contract, which Cboe's formula replicates",
        allowed='"return-variance" or "log-contract"',
    )

    _state_notes: ClassVar = {"variance": parameter(unit="variance")}

    def __check_init__(self) -> None:
        require_known([self.vix_definition], get_args(VixDefinition), "there is no vix_definition")

    @abstractmethod
    def physical(self) -> Dynamics:
        """The economy's dynamics under the physical measure.

        A level is a variable that has a drift but is not among the state variables. It may wander
        and jump, so no drift, covariance or intensity can depend on it.

        Returns:
            `Dynamics` of the state variables, of "log_consumption", and of any other levels.
        """

    def log_dividend(self) -> Affine:
        """The log dividend of the stock index. It is log consumption unless overridden.

        Returns:
            An affine expression in any of the variables of `physical`.
        """
        return variable(CONSUMPTION)

    def search_plan(self) -> SearchPlan:
        return SearchPlan(margins=lambda: self._economy().margins())

    def _steady(self) -> dict[str, Array]:
        return stationary_mean(self._dynamics(), [*self._state_domains])

    def _dynamics(self) -> Dynamics:
        dynamics, states = self.physical(), self._state_domains
        if CONSUMPTION in states:
            raise ValueError(f"{CONSUMPTION} is a level, so leave it out of state_variables")
        if missing := {CONSUMPTION, *states} - set(dynamics.drift):
            raise ValueError(f"physical() must give {min(missing)} a drift")
        require_well_formed(dynamics, states, set(dynamics.drift) - set(states))
        return dynamics

    def _economy(self) -> Economy:
        dynamics, dividend = self._dynamics(), as_affine(methods_of(self).log_dividend())
        require_known(dividend.loadings, dynamics.names, "the dividend cannot depend on")
        states = tuple(self._state_domains.items())
        return Economy(dynamics, self.beta, self.gamma, dividend, states)

    def _solution(self, solver: Solver) -> Equilibrium:
        solution = solve_economy(self._economy(), self.vix_definition, solver)
        sound = jnp.array([*conditions(solution.physical, self._state_domains).values()]).all()
        return eqx.tree_at(lambda s: s._validity, solution, nan_unless(sound, solution._validity))

    def _failure(self) -> str:
        checks = conditions(self._dynamics(), self._state_domains)
        return next((why for why, holds in checks.items() if not holds), "") or (
            self._economy().failure()
        )
