"""Everything that a continuous-time affine model prices."""

import jax.numpy as jnp
from jax import Array

from ...affine.comovement import comovement
from ...affine.forms import Affine
from ...affine.moments import expected_at
from ...affine.paths import paths_of
from ...affine.sharpe import sharpe_ratios
from ...affine.transform import log_mean
from ...affine.variance import mean_variation, premium_form
from ...core.capabilities import (
    Bonds,
    Comovement,
    ForwardVariance,
    ReturnVariancePremium,
    RiskNeutralPaths,
    SharpeRatios,
    SmileDynamics,
    SmoothPrices,
)
from ...core.simulation import Sampling, Simulation
from ...core.state import StateValues
from ...numerics.surface import map_keys
from ...statistics.stationary import AffineMoments
from ...transforms.affine_laws import AffineReturnLaw, AffineVixLaw
from ...transforms.index import PricedByReturnLaw
from ...transforms.vix import PricedByVixLaw


class AffineSolution(
    AffineMoments,
    PricedByReturnLaw,
    PricedByVixLaw,
    SmoothPrices,
    SmileDynamics,
    Bonds,
    ForwardVariance,
    ReturnVariancePremium,
    SharpeRatios,
    RiskNeutralPaths,
):
    def _return_law(self, state: StateValues, maturity: Array) -> AffineReturnLaw:
        loadings = self.log_index.loadings
        transform = self._transform(discounted=True).marginal(loadings)
        accruals = self._accruals(maturity) if self._has_constant_rates else None
        return AffineReturnLaw(transform, loadings, dict(state), maturity, accruals=accruals)

    def _vix_law(self, state: StateValues, maturity: Array, *, discounted: bool) -> AffineVixLaw:
        transform = self._transform(discounted=discounted).marginal(self.vix_squared.loadings)
        return AffineVixLaw(transform, self.vix_squared, dict(state), maturity)

    def _comovement(self, state: StateValues) -> Comovement:
        return comovement(self.risk_neutral, self.log_index.loadings, state)

    def _spot_vix_squared(self, state: StateValues) -> Array:
        return self.vix_squared(state)

    def _least_vix_squared(self, maturity: Array) -> Array:
        return self.vix_squared.constant

    def _vix_factors(self) -> list[str]:
        return [name for name, _ in self._state_domains if name in self.vix_squared]

    def _faintest_response(self) -> float:
        # The general solver's tolerance is absolute. The others lose nothing until they underflow.
        if self._transform(discounted=False).needs_general_solver(self.vix_squared.loadings):
            return 1e-5
        return super()._faintest_response()

    def _bond(self, state: StateValues, maturity: Array) -> Array:
        transform = self._transform(discounted=True).marginal({})
        return map_keys(
            lambda key: jnp.exp(log_mean(transform, {}, key[1])(key[0])), (state, maturity)
        )

    def _variance_swap(self, state: StateValues, maturity: Array) -> Array:
        return map_keys(self._swap_form, maturity)(state)

    def _forward_variance(self, state: StateValues, start: Array, length: Array) -> Array:
        def rate(period: tuple[Array, Array]) -> Affine:
            return expected_at(self.risk_neutral, self._swap_form(period[1]), period[0])

        return map_keys(rate, (start, length))(state)

    def _swap_form(self, maturity: Array) -> Affine:
        return mean_variation(self.risk_neutral, self.log_index, maturity)

    def _premium(self, state: StateValues, maturity: Array) -> Array:
        return map_keys(lambda t: premium_form(self, t, "quadratic-variation"), maturity)(state)

    def _return_variance_premium(self, state: StateValues, maturity: Array) -> Array:
        return map_keys(lambda t: premium_form(self, t, "return-variance"), maturity)(state)

    def _variance_sharpe_ratio(self, state: StateValues, maturity: Array) -> Array:
        return sharpe_ratios(self, state, maturity)

    def _paths(self, start: StateValues, sampling: Sampling) -> Simulation:
        return paths_of(self, start, sampling)
