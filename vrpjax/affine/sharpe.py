"""What forward variance claims earn for their risk."""

import math

import jax
import jax.numpy as jnp
from jax import Array

from ..core.state import StateValues
from ..core.units import MONTHS
from ..numerics.collocation import gauss_rule
from ..numerics.surface import map_keys
from .forms import Affine
from .moments import average_over, expected_at, local_moments, mixed_cumulant, variance_rate
from .solution import SolvedDynamics

_MONTH = 1 / MONTHS


def sharpe_ratios(solution: SolvedDynamics, state: StateValues, maturity: Array) -> Array:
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
