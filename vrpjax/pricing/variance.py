"""Claims on the index's variance. All are annualised decimal variances."""

from __future__ import annotations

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
    """The variance swap rate: the risk-neutral mean of the index's realized variance.

    Realized variance is the quadratic variation of the log index, jumps included. With random
    interest rates this is the futures-style rate, which is not weighted by the discount.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        maturity: the length of the swap from today, in years or as a duration.

    Returns:
        An annualised decimal variance, in the broadcast shape of the arguments and the state. A
        hundred times its square root is the rate in vol points.

    Example:
        >>> model = vj.Heston()
        >>> print(vj.variance_swap(model, model.state(variance=0.09), [0.25, 1.0]).round(4))
        [0.0793 0.0616]
    """
    return swap_rates(model, state, maturity=MATURITY.years(maturity, "maturity"))


def forward_variance(
    model: Model | Solution, state: State, start: Years, end: Years | None = None
) -> Array:
    """Forward variance: the risk-neutral mean of the index's variance between two dates.

    Variance is the quadratic variation of the log index, jumps included.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        start: when the window opens, in years from today or as a duration.
        end: when it closes, in years from today or as a duration. With none, the result is the
            instantaneous forward variance at `start`.

    Returns:
        An annualised decimal variance, in the broadcast shape of the arguments and the state.

    Example:
        >>> model = vj.Heston()
        >>> print(f"{vj.forward_variance(model, model.state(variance=0.09), 0.25, 0.5):.4f}")
        0.0639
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
    """The variance risk premium: the index's risk-neutral variance less its physical variance.

    It is positive when buyers of variance pay for insurance. In a model with premium parameters,
    such as `Heston`, it is zero until those are set or estimated.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        maturity: the horizon from today, in years or as a duration.
        definition: "quadratic-variation" is the variance swap rate less expected realized variance.
            "return-variance" compares the two variances of the log return over the whole horizon,
            and needs a continuous-time affine model.

    Returns:
        An annualised decimal variance, in the broadcast shape of the arguments and the state.

    References:
        Yang (2022), Essays on Equilibrium Asset Pricing, appendix B.4.1.

    Example:
        >>> model = vj.Heston(variance_premium=2.0)
        >>> print(f"{vj.variance_risk_premium(model, model.state(variance=0.04), 0.25):.4f}")
        0.0074
    """
    by_definition = {"quadratic-variation": premia, "return-variance": _return_variance_premia}
    require_known([definition], by_definition, "there is no definition")
    return by_definition[definition](model, state, maturity=MATURITY.years(maturity, "maturity"))


def variance_sharpe_ratio(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The Sharpe ratio of buying a forward variance claim today and holding it for a month.

    The claim pays the variance realized in the one month that ends at `maturity`. At 1 / 12 it is a
    variance swap held to expiry. The ratio is conditional on the state, and is negative when the
    buyer pays a premium.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        maturity: when the claim's month ends, in years: a multiple of 1 / 12, up to 30.

    Returns:
        An annualised Sharpe ratio, in the broadcast shape of the arguments and the state.

    Example:
        >>> model = vj.Heston(variance_premium=2.0)
        >>> print(f"{vj.variance_sharpe_ratio(model, model.state(variance=0.04), 1 / 12):.2f}")
        -0.72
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
