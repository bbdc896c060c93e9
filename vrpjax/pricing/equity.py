"""The claim to dividends, in equilibrium models."""

from jax import Array

from ..core.capabilities import Equity
from ..core.model import Model
from ..core.solution import Solution
from ..core.state import State, StateValues
from .claim import claim


def price_dividend_ratio(model: Model | Solution, state: State) -> Array:
    """The ratio of the index to its annual dividend. Equation (2.28) of Yang (2022)."""
    return _ratios(model, state)


def equity_premium(model: Model | Solution, state: State) -> Array:
    """The index's expected return over the short rate, jumps included, as an annual decimal.

    In continuous time it is instantaneous: equation (2.31) of Yang (2022).
    """
    return _premia(model, state)


@claim(Equity)
def _ratios(solution: Equity, state: StateValues) -> Array:
    return solution._price_dividend_ratio(state)


@claim(Equity)
def _premia(solution: Equity, state: StateValues) -> Array:
    return solution._equity_premium(state)
