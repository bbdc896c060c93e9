"""First and second derivatives of option prices, in a trader's units."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..core.arguments import Kind, is_call, solved
from ..core.model import Model
from ..core.state import State
from ..core.units import MATURITY, VIX_MATURITY, VIX_STRIKE, check_ratio
from ..numerics.checks import Numbers, Years, as_floats, nan_unless, require_known
from ..numerics.domain import POSITIVE
from ..numerics.programs import Bound
from ..transforms.vix import POINTS
from .checked import Checked
from .index import index_smiles
from .vix import mean_vix_at, vix_smiles

_DAY = 1 / 365
_SPOT, _FACTOR, _TIME = range(3)
_SHARPEST_GAMMA = 1e7  # times the spot; a narrower spike is finer than the pricer resolves
_UNRESOLVED = (
    "the Greeks cannot be resolved at {place}: there is no reliable price there, the price has a "
    "kink at that strike, or the VIX future no longer responds to the factor (choose a slower one "
    "with factor=)"
)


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
    """Per calendar day that passes, with the state unchanged and the model's calendar moving on."""
    charm: Array
    """Change in delta per calendar day."""
    rho: Array
    """Per percentage point added to interest rates."""


def greeks(
    model: Model | Solution,
    state: State,
    strike: Numbers,
    maturity: Years,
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
    on_vix = underlying == "vix"
    if on_vix:
        strike = VIX_STRIKE.floats(strike, "strike")
    else:
        check_ratio(strike, spot, "spot", "give spot= in the unit of the strikes")
    maturity = (VIX_MATURITY if on_vix else MATURITY).years(maturity, "maturity")
    POSITIVE.require(as_floats(spot, "spot"), "spot")
    POSITIVE.require(maturity, "maturity")
    terms = {"strike": strike, "maturity": maturity, "kind": is_call(kind), "spot": spot}
    priced = Checked(Bound(_greeks, (on_vix, factor)), failure=_UNRESOLVED)
    return priced(solution, state, **terms)


def _greeks(
    choices: tuple[bool, str],
    solution: Solution,
    state: Loadings,
    strike: Array,
    maturity: Array,
    kind: Array,
    spot: Array,
) -> Greeks:
    on_vix, factor = choices

    def price_and_underlying(move: Array) -> tuple[Array, Array]:
        # The factor moves in a straight line. Along a curve, gamma would be the difference of
        # two terms that dwarf it once the factor has reverted.
        moved = {**state, factor: state[factor] + move[_FACTOR]}
        later = solution._after(move[_TIME] * _DAY)
        left, level = maturity - move[_TIME] * _DAY, spot + move[_SPOT]
        if on_vix:
            future = mean_vix_at(later, moved, left, discounted=False)
            return vix_smiles(later, moved, strike, left).price(kind), future
        return level * index_smiles(later, moved, strike / level, left).price(kind), level

    axis = _FACTOR if on_vix else _SPOT

    def first_order(move: Array) -> tuple[tuple[Array, Array], Any]:
        (slopes, shifts), (price, _) = _with_value(price_and_underlying)(move)
        delta = slopes[..., axis] / shifts[..., axis]
        return (delta, slopes[..., _FACTOR]), (price, delta, slopes, shifts[..., axis])

    (of_delta, of_slope), rest = jax.jacfwd(first_order, has_aux=True)(jnp.zeros(3))
    price, delta, slopes, shift = rest
    # The factor's first and second derivatives in the spot VIX.
    bend = 2 / (POINTS**2 * solution.vix_squared[factor])
    per_point = bend * POINTS * jnp.sqrt(solution.vix_squared(state))
    # Higher rates discount more. They also raise the index's forward, but not the VIX's.
    rho = maturity * ((0.0 if on_vix else spot * delta) - price) / 100
    result = Greeks(
        price=price,
        delta=delta,
        gamma=of_delta[..., axis] / shift,
        vega=slopes[..., _FACTOR] * per_point,
        vanna=of_delta[..., _FACTOR] * per_point,
        volga=of_slope[..., _FACTOR] * per_point**2 + slopes[..., _FACTOR] * bend,
        theta=slopes[..., _TIME],
        charm=of_delta[..., _TIME],
        rho=rho,
    )
    if on_vix:
        resolved = abs(shift) > _faintest_response(solution)
    else:
        resolved = abs(result.gamma * spot) < _SHARPEST_GAMMA
    return nan_unless((spot > 0) & (maturity > 0) & resolved, result)


def _with_value(function: Callable[[Array], Any]) -> Callable[[Array], Any]:
    return jax.jacfwd(lambda x: (function(x),) * 2, has_aux=True)


def _faintest_response(solution: Solution) -> float:
    """The least change in a future, per unit of a factor, whose square can be relied on."""
    transform = solution._transform(discounted=False)
    # The general solver's tolerance is absolute. The others lose nothing until they underflow.
    return 1e-5 if transform.needs_general_solver(solution.vix_squared.loadings) else 1e-130
