"""What forward variance claims earn for their risk."""

import math
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from ..affine.autoregression import LONGEST_MONTHS
from ..affine.forms import Affine, Loadings
from ..affine.moments import average_over, expected_at, local_moments, mixed_cumulant, variance_rate
from ..affine.solution import Solution
from ..core.model import Model
from ..core.state import State
from ..models.monthly.solution import MONTHS
from ..numerics.checks import Years, as_years, known
from ..numerics.collocation import gauss_rule
from ..numerics.surface import map_keys
from .checked import Checked

_MONTH = 1 / MONTHS


def variance_sharpe_ratio(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The annualised Sharpe ratio, at this state, of holding a forward variance claim for a month.

    The claim pays the variance realized in the month that ends at `maturity`, which is a whole
    number of months. At 1 / 12 it is a variance swap held to expiry.
    """
    maturity = as_years(maturity, "maturity")
    months = known(MONTHS * maturity)
    if months is not None:
        is_whole = abs(months - months.round()) < 1e-6
        if not (is_whole & (months > 0.5) & (months < LONGEST_MONTHS + 0.5)).all():
            raise ValueError("maturity must be a multiple of 1 / 12, from a month to 30 years")
    return _variance_sharpe_ratio(model, state, maturity=maturity)


@partial(Checked, is_algebra=True)
def _variance_sharpe_ratio(solution: Solution, state: Loadings, maturity: Array) -> Array:
    if solution._calendar is not None:
        raise ValueError("Sharpe ratios need a model with no shift or pace")
    physical, risk_neutral = solution.physical, solution.risk_neutral
    index = solution.log_index.loadings
    real, priced = (local_moments(dynamics, index)[1] for dynamics in (physical, risk_neutral))
    swap = average_over(risk_neutral, priced, _MONTH)

    def risk_at(elapsed: Array) -> Affine:
        """The rate at which news, and jumps that are squared, move the expected payoff."""
        left = _MONTH - elapsed
        news = (left * average_over(physical, real, left)).loadings
        rate = mixed_cumulant(physical, *[index] * 4) + 2 * mixed_cumulant(
            physical, index, index, news
        )
        return expected_at(physical, rate + mixed_cumulant(physical, news, news), elapsed)

    rule = gauss_rule(12)
    risks = jax.lax.map(risk_at, _MONTH * jnp.asarray(rule.nodes)).terms
    spread = Affine({name: values @ rule.weights / _MONTH for name, values in risks.items()})
    first = (average_over(physical, real, _MONTH) - swap)(state) / jnp.sqrt(spread(state))

    def later(years: Array) -> tuple[Affine, Affine]:
        payoff = expected_at(risk_neutral, swap, jnp.maximum(years - 2 * _MONTH, 0))
        gain = expected_at(physical, payoff, _MONTH) - expected_at(risk_neutral, payoff, _MONTH)
        return gain, _MONTH * variance_rate(physical, payoff.loadings, _MONTH)

    gain, variance = map_keys(later, maturity)
    return math.sqrt(MONTHS) * jnp.where(
        maturity < 1.5 * _MONTH, first, gain(state) / jnp.sqrt(variance(state))
    )
