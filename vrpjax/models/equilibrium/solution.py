"""A solved endowment economy. Equation numbers are those of Yang (2022)."""

import jax.numpy as jnp
from jax import Array

from ...affine.equilibrium import CONSUMPTION, Economy
from ...affine.forms import Affine
from ...affine.moments import is_stationary, stationary_mean
from ...affine.perpetuity import price_perpetuity
from ...affine.riccati import Riccati
from ...affine.solution import Endowment, VixDefinition, implied_variance
from ...affine.transform import Transform
from ...core.capabilities import Equity
from ...core.solution import Solver
from ...core.state import StateValues
from ...numerics.arrays import Real
from ...numerics.checks import nan_unless
from ...numerics.surface import map_keys
from ..affine.solution import AffineSolution

_VIX_WINDOW = 1 / 12


class Equilibrium(AffineSolution, Equity):
    value_function: Affine
    """a + b . X in J = W^(1 - gamma) / (1 - gamma) exp(a + b . X), as in (2.11)."""
    prices_of_risk: dict[str, Real]
    """gamma on log consumption and -b on the rest (B.28)."""

    def _price_dividend_ratio(self, state: StateValues) -> Array:
        assert self._endowment is not None
        return map_keys(self._endowment.claim.ratio, state)

    def _equity_premium(self, state: StateValues) -> Array:
        """(2.31), strip by strip: the growth of each under P, less its growth under Q."""
        assert self._endowment is not None
        log_dividend, claim = self._endowment
        exposure = (claim.strips + log_dividend).loadings
        premium = self.physical.generator(exposure) - self.risk_neutral.generator(exposure)
        return map_keys(lambda values: claim.average(premium(values), values), state)


def solve_economy(economy: Economy, vix_definition: VixDefinition, solver: Solver) -> Equilibrium:
    beta, gamma, physical = economy.beta, economy.gamma, economy.dynamics
    b = economy.value_loadings()
    a = economy.utility_growth(b) / beta + (1 - gamma) * jnp.log(beta)  # (B.27)
    risk_neutral, short_rate = economy.pricing_measure(b)
    claim = price_perpetuity(Riccati(risk_neutral, economy.log_dividend.loadings, short_rate))

    # (2.33): the log price-dividend ratio, linearised at the steady state.
    steady = stationary_mean(physical, [name for name, _ in economy.state_domains])
    slopes = {n: claim.average(path, steady) for n, path in claim.strips.loadings.items()}
    log_index = economy.log_dividend + Affine(slopes)

    transform = Transform(risk_neutral, solver=solver)
    vix_squared = implied_variance(transform, log_index, _VIX_WINDOW, vix_definition, steady)
    results = [a, *short_rate.terms.values(), *vix_squared.terms.values(), claim.ratio(steady)]
    reverts = is_stationary(physical, [*steady])
    return Equilibrium(
        physical=physical,
        risk_neutral=risk_neutral,
        short_rate=short_rate,
        log_index=log_index,
        vix_squared=vix_squared,
        value_function=a + Affine(b),
        prices_of_risk={CONSUMPTION: gamma, **{n: -value for n, value in b.items()}},
        _endowment=Endowment(economy.log_dividend, claim),
        _validity=nan_unless(jnp.isfinite(sum(results)) & reverts, 1.0),
        _state_domains=economy.state_domains,
        _solver=solver,
    )
