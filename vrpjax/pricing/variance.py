"""Claims on the index's variance. All are annualised decimal variances."""

from typing import Literal

import jax.numpy as jnp
from jax import Array

from ..core.capabilities import (
    ForwardVariance,
    Premium,
    ReturnVariancePremium,
    SharpeRatios,
    VarianceCurve,
)
from ..core.model import Model
from ..core.solution import Solution
from ..core.state import State, StateValues
from ..core.units import LONGEST_MONTHS, MATURITY, MONTHS
from ..numerics.checks import Years, as_years, known, require_known
from ..numerics.domain import NON_NEGATIVE
from .claim import claim


def variance_swap(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The risk-neutral mean of the log index's quadratic variation, per year, to `maturity`."""
    return swap_rates(model, state, maturity=MATURITY.years(maturity, "maturity"))


def forward_variance(
    model: Model | Solution, state: State, start: Years, end: Years | None = None
) -> Array:
    """Forward variance: the risk-neutral mean of variance between two dates.

    Args:
        start, end: in years, or durations. With no `end`, it is the instantaneous rate at `start`.

    Returns:
        An annualised decimal, in the shape that the times and the state broadcast to.

    Example: `vj.forward_variance(model, state, 0.25, 0.5)` is the second quarter's variance.
    """
    start = MATURITY.years(start, "start")
    length = jnp.zeros(()) if end is None else MATURITY.years(end, "end") - start
    NON_NEGATIVE.require(start, "start")
    NON_NEGATIVE.require(length, "end less start")
    return _forward_variances(model, state, start=start, length=length)


def variance_risk_premium(
    model: Model | Solution,
    state: State,
    maturity: Years,
    *,
    definition: Literal["quadratic-variation", "return-variance"] = "quadratic-variation",
) -> Array:
    """Risk-neutral minus physical variance to `maturity`, by either definition in B.4.1.

    "quadratic-variation" is the swap rate less expected realized variance. "return-variance"
    compares the variances of the log return over the whole period.
    """
    by_definition = {"quadratic-variation": premia, "return-variance": _return_variance_premia}
    require_known([definition], by_definition, "there is no definition")
    return by_definition[definition](model, state, maturity=MATURITY.years(maturity, "maturity"))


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
    return _sharpe_ratios(model, state, maturity=maturity)


@claim(VarianceCurve, is_algebra=True)
def swap_rates(solution: VarianceCurve, state: StateValues, maturity: Array) -> Array:
    return solution._variance_swap(state, maturity)


@claim(ForwardVariance, is_algebra=True)
def _forward_variances(
    solution: ForwardVariance, state: StateValues, start: Array, length: Array
) -> Array:
    return solution._forward_variance(state, start, length)


@claim(Premium, is_algebra=True)
def premia(solution: Premium, state: StateValues, maturity: Array) -> Array:
    return solution._premium(state, maturity)


@claim(ReturnVariancePremium, is_algebra=True)
def _return_variance_premia(
    solution: ReturnVariancePremium, state: StateValues, maturity: Array
) -> Array:
    return solution._return_variance_premium(state, maturity)


@claim(SharpeRatios, is_algebra=True)
def _sharpe_ratios(solution: SharpeRatios, state: StateValues, maturity: Array) -> Array:
    return solution._variance_sharpe_ratio(state, maturity)
