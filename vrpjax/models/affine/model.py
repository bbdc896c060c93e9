"""Models that state their risk-neutral dynamics directly. Users subclass this."""

from abc import abstractmethod
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from ...affine.admissibility import conditions, require_well_formed
from ...affine.dynamics import Dynamics
from ...affine.forms import as_affine, variable
from ...affine.moments import stationary_mean
from ...affine.solution import CBOE_WINDOW, Solution, dated_implied_variance, implied_variance
from ...affine.transform import Solver, Transform
from ...core.model import Model
from ...core.units import RATE, VARIANCE
from ...numerics.checks import nan_unless

INDEX = "log_index"


class AffineModel(Model):
    """Subclass this, declare parameters and `state_variables`, and write `risk_neutral`.

    The dynamics may use one more variable, "log_index". Give it covariances and jumps but no
    drift: that follows from the rates, so that the model is free of arbitrage. The VIX is
    Cboe's, the 30-day log contract.
    """

    _units: ClassVar = {"variance": VARIANCE, "rate": RATE, "dividend": RATE}
    _prices_imply_premium: ClassVar[bool] = False

    @abstractmethod
    def risk_neutral(self) -> Dynamics:
        """The dynamics that price claims."""

    def physical(self) -> Dynamics:
        """The dynamics that history follows. Only drifts and jumps may differ."""
        return self.risk_neutral()

    def short_rate(self) -> Any:
        """Continuously compounded. Like the next two, a number or affine in the state."""
        return 0.0

    def dividend_yield(self) -> Any:
        return 0.0

    def excess_return(self) -> Any:
        """The index's expected return over the short rate, under the physical measure."""
        return 0.0

    def _steady(self) -> dict[str, Array]:
        return stationary_mean(self._dynamics(), [*self._state_domains])

    def _dynamics(self) -> Dynamics:
        return self._with_index_drift(self.physical(), self.excess_return())

    def _with_index_drift(self, dynamics: Dynamics, excess_return: Any) -> Dynamics:
        growth = as_affine(self.short_rate()) - self.dividend_yield() + excess_return
        if set(dynamics.drift) != set(states := self._state_domains):
            raise ValueError(
                f"drift must name exactly the state variables ({', '.join(states)}), not "
                f"{', '.join(dynamics.drift)}. The drift of {INDEX} follows from the rates"
            )
        if (INDEX, INDEX) not in dynamics.covariance:
            raise ValueError(f"covariance must give the variance of {INDEX}")
        drift = growth - dynamics.generator({INDEX: 1.0})
        whole = Dynamics({**dynamics.drift, INDEX: drift}, dynamics.covariance, dynamics.jumps)
        require_well_formed(whole, states, [INDEX])
        return whole

    def _solution(self, solver: Solver) -> Solution:
        risk_neutral, index = self._with_index_drift(self.risk_neutral(), 0.0), variable(INDEX)
        if (calendar := self._calendar) is None:
            transform, states = Transform(risk_neutral, solver=solver), self._state_domains
            squared = implied_variance(transform, index, CBOE_WINDOW, "log-contract", states)
        else:
            squared = dated_implied_variance(risk_neutral, index, calendar, 0.0)
        rates = (self.short_rate(), self.dividend_yield())
        return Solution(
            physical=self._dynamics(),
            risk_neutral=risk_neutral,
            short_rate=as_affine(self.short_rate()),
            log_index=index,
            vix_squared=squared,
            _state_domains=tuple(self._state_domains.items()),
            _solver=solver,
            _validity=nan_unless(jnp.array([*self._conditions().values()]).all(), 1.0),
            _calendar=calendar,
            _has_constant_rates=not any(as_affine(rate).loadings for rate in rates),
        )

    def _conditions(self) -> dict[str, Array]:
        risk_neutral, found = self._with_index_drift(self.risk_neutral(), 0.0), {}
        for measure, dynamics in (("risk-neutral", risk_neutral), ("physical", self._dynamics())):
            checks = conditions(dynamics, self._state_domains)
            checks["the index has no finite mean"] = jnp.isfinite(
                sum(dynamics.drift[INDEX].terms.values())
            )
            found |= {f"{why} under the {measure} measure": holds for why, holds in checks.items()}
        return found

    def _failure(self) -> str:
        return next(problem for problem, holds in self._conditions().items() if not holds)
