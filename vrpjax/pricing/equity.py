"""The claim to dividends, in equilibrium models."""

from jax import Array

from ..affine.equilibrium import Equilibrium
from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..core.model import Model
from ..core.state import State
from ..numerics.surface import map_keys
from .checked import Checked


def price_dividend_ratio(model: Model | Solution, state: State) -> Array:
    """The exact ratio of the index to its annual dividend (2.28)."""
    return _price_dividend_ratio(model, state)


def equity_premium(model: Model | Solution, state: State) -> Array:
    """The instantaneous expected excess return on the index, jumps included, a year (2.31)."""
    return _equity_premium(model, state)


@Checked
def _price_dividend_ratio(solution: Solution, state: Loadings) -> Array:
    return map_keys(_as_equilibrium(solution)._dividend_claim.ratio, state)


@Checked
def _equity_premium(solution: Solution, state: Loadings) -> Array:
    return map_keys(_as_equilibrium(solution)._equity_premium, state)


def _as_equilibrium(solution: Solution) -> Equilibrium:
    if not isinstance(solution, Equilibrium):
        raise TypeError("this needs an equilibrium model, such as ErakerYang")
    return solution
