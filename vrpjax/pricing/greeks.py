"""First and second derivatives of option prices, in a trader's units."""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..models.base import Model
from ..models.state import State
from ..numerics.checks import Numbers, as_floats, nan_unless, require_known
from ..numerics.domain import POSITIVE
from .arguments import Kind, checked, is_call, solved
from .index import index_smiles
from .vix import mean_vix_at, vix_smiles
from .vix_law import POINTS

_DAY = 1 / 365
_SPOT, _VIX, _TIME = range(3)


class Greeks(NamedTuple):
    """In the unit of the price. The underlying is the index, or that maturity's VIX future."""

    price: Array
    delta: Array
    """Per point of the underlying."""
    gamma: Array
    """Change in delta per point of the underlying."""
    vega: Array
    """Per point of the spot VIX."""
    vanna: Array
    """Change in delta per point of the spot VIX."""
    volga: Array
    """Change in vega per point of the spot VIX."""
    theta: Array
    """Per calendar day that passes, with the state unchanged."""
    charm: Array
    """Change in delta per calendar day."""
    rho: Array
    """Per percentage point added to interest rates."""


def greeks(
    model: Model | Solution,
    state: State,
    strike: Numbers,
    maturity: Numbers,
    kind: Kind,
    *,
    underlying: Literal["index", "vix"] = "index",
    spot: Numbers = 1.0,
    factor: str | None = None,
) -> Greeks:
    """The price and Greeks of index options at this `spot`, or of VIX options.

    The VIX is moved through one state variable, `factor`, by default the model's first.
    """
    require_known([underlying], ("index", "vix"), "there is no underlying")
    solution = solved(model)
    names = [name for name, _ in solution._state_domains if name in solution.vix_squared]
    factor = factor or next(iter(names), "")
    require_known([factor], names, "the VIX does not move with")
    for name, value in (("spot", spot), ("maturity", maturity)):
        POSITIVE.require(as_floats(value, name), name)
    terms = {"strike": strike, "maturity": maturity, "kind": is_call(kind), "spot": spot}
    return _compiled_greeks(underlying == "vix", factor)(solution, state, **terms)


@cache
def _compiled_greeks(on_vix: bool, factor: str) -> Callable[..., Greeks]:
    def greeks(
        solution: Solution,
        state: Loadings,
        strike: Array,
        maturity: Array,
        kind: Array,
        spot: Array,
    ) -> Greeks:
        def price_and_underlying(move: Array) -> tuple[Array, Array]:
            moved = _with_vix_moved(solution, state, factor, move[_VIX])
            left, level = maturity - move[_TIME] * _DAY, spot + move[_SPOT]
            if on_vix:
                future = mean_vix_at(solution, moved, left, discounted=False)
                return vix_smiles(solution, moved, strike, left).price(kind), future
            return level * index_smiles(solution, moved, strike / level, left).price(kind), level

        axis = _VIX if on_vix else _SPOT

        def first_order(move: Array) -> tuple[tuple[Array, Array], Any]:
            (slopes, shifts), (price, _) = _with_value(price_and_underlying)(move)
            delta = slopes[..., axis] / shifts[..., axis]
            return (delta, slopes[..., _VIX]), (price, delta, slopes, shifts[..., axis])

        (of_delta, of_vega), rest = jax.jacfwd(first_order, has_aux=True)(jnp.zeros(3))
        price, delta, slopes, shift = rest
        # Higher rates discount more. They also raise the index's forward, but not the VIX's.
        rho = maturity * ((0.0 if on_vix else spot * delta) - price) / 100
        result = Greeks(
            price=price,
            delta=delta,
            gamma=of_delta[..., axis] / shift,
            vega=slopes[..., _VIX],
            vanna=of_delta[..., _VIX],
            volga=of_vega[..., _VIX],
            theta=slopes[..., _TIME],
            charm=of_delta[..., _TIME],
            rho=rho,
        )
        return nan_unless((spot > 0) & (maturity > 0), result)

    return checked(greeks)


def _with_value(function: Callable[[Array], Any]) -> Callable[[Array], Any]:
    return jax.jacfwd(lambda x: (function(x),) * 2, has_aux=True)


def _with_vix_moved(solution: Solution, state: Loadings, factor: str, points: Array) -> Loadings:
    level, change = jnp.sqrt(solution.vix_squared(state)), points / POINTS
    return {
        **state,
        factor: state[factor] + change * (2 * level + change) / solution.vix_squared[factor],
    }
