"""Riskless bonds."""

from __future__ import annotations

from jax import Array

from ..core.capabilities import Bonds
from ..core.model import Model
from ..core.solution import Solution
from ..core.state import State, StateValues
from ..core.units import BOND_MATURITY
from ..numerics.checks import Years
from .claim import claim


def bond(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The price of a riskless zero-coupon bond that pays 1.

    In an equilibrium model the bond is real: it pays a unit of consumption.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        maturity: when it pays, in years or as a duration.

    Returns:
        A discount factor, in the broadcast shape of the arguments and the state.

    Example:
        >>> model = vj.Heston(rate=0.04)
        >>> print(f"{vj.bond(model, model.steady_state(), 2.0):.4f}")
        0.9231
    """
    return _bonds(model, state, maturity=BOND_MATURITY.years(maturity, "maturity"))


@claim(Bonds)
def _bonds(solution: Bonds, state: StateValues, maturity: Array) -> Array:
    return solution._bond(state, maturity)
