"""Riskless bonds."""

from jax import Array

from ..core.capabilities import Bonds
from ..core.model import Model
from ..core.solution import Solution
from ..core.state import State, StateValues
from ..core.units import BOND_MATURITY
from ..numerics.checks import Years
from .claim import claim


def bond(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The price of 1 paid for sure after `maturity` years."""
    return _bonds(model, state, maturity=BOND_MATURITY.years(maturity, "maturity"))


@claim(Bonds)
def _bonds(solution: Bonds, state: StateValues, maturity: Array) -> Array:
    return solution._bond(state, maturity)
