"""Endowment economies, whose prices follow from preferences (Yang 2022, B.1)."""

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
from ...core.parameters import SearchPlan, parameter
from ...core.solution import Solver
from ...numerics.arrays import Real
from ...numerics.checks import nan_unless, require_known
from .solution import Equilibrium, solve_economy


class EquilibriumModel(Model):
    """Subclass this, declare parameters and `state_variables`, and write `physical`.

    The investor has Duffie-Epstein utility with unit elasticity of substitution, time preference
    `beta` and risk aversion `gamma`. The value function, the interest rate, the risk-neutral
    dynamics and every price follow.

    `vix_definition` is the paper's "return-variance" (2.32) or the precise "log-contract" (B.140).
    """

    beta: Real = parameter(
        0.01,
        "positive",
        doc="time preference",
        unit="rate",
        measured_by=["bond_yield", "price_dividend", "log_price_dividend"],
    )
    gamma: Real = parameter(5.0, "positive", doc="risk aversion")
    vix_definition: VixDefinition = eqx.field(default="return-variance", static=True, kw_only=True)

    _state_notes: ClassVar = {"variance": parameter(unit="variance")}

    def __check_init__(self) -> None:
        require_known([self.vix_definition], get_args(VixDefinition), "there is no vix_definition")

    @abstractmethod
    def physical(self) -> Dynamics:
        """The dynamics of the state variables, of "log_consumption", and of any other levels.

        A level is a variable that is not a state. It may wander, so nothing can depend on it.
        """

    def log_dividend(self) -> Affine:
        """The log dividend of the stock index, affine in any of the variables."""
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
