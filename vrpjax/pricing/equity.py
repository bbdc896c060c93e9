"""The claim to dividends, in equilibrium models."""

from __future__ import annotations

from jax import Array

from ..core.capabilities import Equity
from ..core.model import Model
from ..core.solution import Solution
from ..core.state import State, StateValues
from .claim import claim


def price_dividend_ratio(model: Model | Solution, state: State) -> Array:
    """The price-dividend ratio: the index over its annual dividend, in an equilibrium model.

    It is the sum of the prices of all future dividends, and not the log-linear approximation that
    options and the VIX use. `Learning` and `Gabaix` have only the log-linear ratio.

    Args:
        model: an equilibrium model, such as `ErakerYang`, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.

    Returns:
        The ratio, in years of dividends, in the shape of the state.

    References:
        Yang (2022), Essays on Equilibrium Asset Pricing, equation (2.28).

    Example:
        >>> model = vj.ErakerYang()
        >>> print(f"{vj.price_dividend_ratio(model, model.steady_state()):.1f}")
        21.5
    """
    return _ratios(model, state)


def equity_premium(model: Model | Solution, state: State) -> Array:
    """The equity premium: the index's expected return over the short rate, in an equilibrium model.

    It counts dividends and jumps. In a continuous-time model it is the instantaneous expected
    return. In a monthly model it is 12 times the expected log return over the next month.

    Args:
        model: an equilibrium model, such as `ErakerYang`, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.

    Returns:
        An annual decimal, in the shape of the state.

    References:
        Yang (2022), Essays on Equilibrium Asset Pricing, equation (2.31).

    Example:
        >>> model = vj.ErakerYang()
        >>> print(f"{vj.equity_premium(model, model.steady_state()):.4f}")
        0.1016
    """
    return _premia(model, state)


@claim(Equity)
def _ratios(solution: Equity, state: StateValues) -> Array:
    return solution._price_dividend_ratio(state)


@claim(Equity)
def _premia(solution: Equity, state: StateValues) -> Array:
    return solution._equity_premium(state)
