"""Models that state their risk-neutral dynamics directly. Users subclass this."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from ...affine.admissibility import conditions, require_well_formed
from ...affine.dynamics import Dynamics
from ...affine.forms import Affine, as_affine, variable
from ...affine.moments import stationary_mean
from ...affine.solution import implied_variance
from ...affine.transform import Transform
from ...core.model import methods_of
from ...core.parameters import parameter
from ...core.solution import Solution, Solver
from ...core.units import CBOE_WINDOW
from ...numerics.checks import nan_unless
from ..rates import ModelWithRates, Rate, rate_of
from .solution import AffineSolution

INDEX = "log_index"


class AffineModel(ModelWithRates):
    """The base class for an affine jump-diffusion of your own, stated under the pricing measure.

    Subclass it, declare parameters with `parameter`, name the state variables X and their domains
    in `state_variables`, and write `risk_neutral`. The dynamics are::

        dX = drift(X) dt + dW + jumps,    Cov(dW) = covariance(X) dt

    where the drift, the covariance and the intensity of each jump are affine in X. They use one
    more variable, "log_index". Give it a variance, and any covariances and jumps, but no drift:
    that follows from the rates, so that the model is free of arbitrage. Dynamics that describe no
    process, such as a variance that can turn negative, are refused.

    Index options, VIX futures and options, variance swaps, bonds, Greeks, moments, simulation and
    `calibrate` then work. The VIX is Cboe's, the 30-day log contract. Write `short_rate` and
    `dividend_yield` for rates other than 0, and `physical` and `excess_return` for risk premia.

    References:
        Duffie, Pan and Singleton (2000).

    Example:
        >>> class SquareRoot(vj.AffineModel):
        ...     kappa: float = vj.parameter(2.0, "positive")
        ...     theta: float = vj.parameter(0.04, "positive")
        ...     state_variables = {"variance": "non-negative"}
        ...
        ...     def risk_neutral(self):
        ...         v = vj.variable("variance")
        ...         return vj.Dynamics(
        ...             drift={"variance": self.kappa * (self.theta - v)},
        ...             covariance={("log_index", "log_index"): v, ("variance", "variance"): v / 4},
        ...         )
        >>> model = SquareRoot()
        >>> print(f"{vj.vix(model, model.state(variance=0.09)):.2f}")
        29.34
    """

    _state_notes: ClassVar = {"variance": parameter(unit="variance")}
    _prices_imply_premium: ClassVar[bool] = False

    @abstractmethod
    def risk_neutral(self) -> Dynamics:
        """The dynamics under the risk-neutral measure, which price every claim.

        Returns:
            `Dynamics` with a drift for each state variable, and a variance but no drift for
            "log_index".
        """

    def physical(self) -> Dynamics:
        """The dynamics under the physical measure, which history follows.

        Only drifts and jumps may differ from the risk-neutral ones. If this is not overridden, none
        does, and the variance risk premium is zero.

        Returns:
            `Dynamics` with a drift for each state variable, and none for "log_index".
        """
        return self.risk_neutral()

    def excess_return(self) -> Rate:
        """The index's expected return over the short rate, under the physical measure.

        Returns:
            An annual decimal, jumps and dividends included: a number, or an affine expression in
            the state variables. It is 0 unless overridden.
        """
        return 0.0

    def _steady(self) -> dict[str, Array]:
        return stationary_mean(self._dynamics(), [*self._state_domains])

    def _dynamics(self) -> Dynamics:
        return self._with_index_drift(methods_of(self).physical(), rate_of(self.excess_return))

    def _with_index_drift(self, dynamics: Dynamics, excess_return: Rate) -> Dynamics:
        short_rate, dividend_yield = self._rates()
        growth = as_affine(short_rate) - dividend_yield + excess_return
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
        return self._affine_solution(solver)

    def _affine_solution(self, solver: Solver) -> AffineSolution:
        risk_neutral = self._with_index_drift(self.risk_neutral(), 0.0)
        short_rate, dividend_yield = map(as_affine, self._rates())
        return AffineSolution(
            physical=self._dynamics(),
            risk_neutral=risk_neutral,
            short_rate=short_rate,
            log_index=variable(INDEX),
            vix_squared=self._vix_squared(risk_neutral, solver),
            _state_domains=tuple(self._state_domains.items()),
            _solver=solver,
            _validity=nan_unless(jnp.array([*self._conditions().values()]).all(), 1.0),
            _has_constant_rates=not (short_rate.loadings or dividend_yield.loadings),
        )

    def _vix_squared(self, risk_neutral: Dynamics, solver: Solver) -> Affine:
        transform, states = Transform(risk_neutral, solver=solver), self._state_domains
        return implied_variance(transform, variable(INDEX), CBOE_WINDOW, "log-contract", states)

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
