"""First and second derivatives of option prices, in a trader's units."""

from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..core.arguments import Kind, solved
from ..core.capabilities import SmoothPrices, VixSmiles
from ..core.model import Model
from ..core.solution import Solution, require
from ..core.state import State, StateValues
from ..core.units import MATURITY, POINTS, VIX_MATURITY, VIX_STRIKE, check_ratio
from ..numerics.arrays import PyTree, Real
from ..numerics.checks import Numbers, Years, as_floats, nan_unless, require_known
from ..numerics.domain import POSITIVE
from ..numerics.programs import Bound
from .claim import Claim, of_kind, on_device

_DAY = 1 / 365
_SPOT, _FACTOR, _TIME = range(3)
_SHARPEST_GAMMA = 1e7  # times the spot; a narrower spike is finer than the pricer resolves
_UNRESOLVED = (
    "the Greeks cannot be resolved at {place}: there is no reliable price there, the price has a "
    "kink at that strike, or the VIX future no longer responds to the factor (choose a slower one "
    "with factor=)"
)


class Greeks(NamedTuple):
    """What `greeks` returns, in the unit of the price.

    The underlying is the index, or that maturity's VIX future.

    Example: `vj.greeks(model, state, 0.9, 0.25, "put").delta`
    """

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
    A `TransformModel` with no state moves it by running its clock faster, and a model with a
    `forward_variance` curve by scaling that.
    """
    require_known([underlying], ("index", "vix"), "there is no underlying")
    on_vix = underlying == "vix"
    solution = solved(model, SmoothPrices)
    if on_vix:
        require(solution, VixSmiles, type(model).__name__)
    factor = factor or next(iter(solution._vix_factors()), "")
    require_known([factor], solution._vix_factors(), "the VIX does not move with")
    if on_vix:
        strike = VIX_STRIKE.floats(strike, "strike")
    else:
        check_ratio(strike, spot, "spot", "give spot= in the unit of the strikes")
    maturity = (VIX_MATURITY if on_vix else MATURITY).years(maturity, "maturity")
    POSITIVE.require(spot := as_floats(spot, "spot"), "spot")
    POSITIVE.require(maturity, "maturity")
    priced = Claim(Bound(_greeks, (on_vix, factor)), SmoothPrices, failure=_UNRESOLVED)
    terms = {"strike": strike, "maturity": maturity, "spot": spot}
    return on_device(of_kind(kind, *priced.evaluate(solution, state, terms, kind)))


def _greeks(
    choices: tuple[bool, str],
    solution: SmoothPrices,
    state: StateValues,
    strike: Array,
    maturity: Array,
    spot: Array,
) -> list[Greeks]:
    """Of the call and of the put."""
    on_vix, factor = choices

    def prices_and_underlying(move: Array) -> tuple[Array, Array]:
        # The factor moves in a straight line. Along a curve, gamma would be the difference of
        # two terms that dwarf it once the factor has reverted.
        later, moved = solution._after(move[_TIME] * _DAY)._moved(state, factor, move[_FACTOR])
        left, level = maturity - move[_TIME] * _DAY, spot + move[_SPOT]
        if on_vix:
            vix = require(later, VixSmiles)
            smile, unit = vix._vix_smiles(moved, strike, left), jnp.ones_like(level)
            level = vix._mean_vix(moved, left, discounted=False)
        else:
            smile, unit = later._index_smiles(moved, strike / level, left), level
        return jnp.stack([unit * smile.bond * x for x in (smile.call, smile.put)]), level

    axis = _FACTOR if on_vix else _SPOT

    def first_order(move: Array) -> tuple[tuple[Array, Array], PyTree]:
        with_value = jax.jacfwd(lambda x: (prices_and_underlying(x),) * 2, has_aux=True)
        (slopes, shifts), (price, _) = with_value(move)
        delta = slopes[..., axis] / shifts[..., axis]
        return (delta, slopes[..., _FACTOR]), (price, delta, slopes, shifts[..., axis])

    (of_delta, of_slope), rest = jax.jacfwd(first_order, has_aux=True)(jnp.zeros(3))
    price, delta, slopes, shift = rest
    per_point, bend = _factor_in_the_vix(solution, state, factor)
    # Higher rates discount more. They also raise the index's forward, but not the VIX's.
    rho = maturity * ((0.0 if on_vix else spot * delta) - price) / 100
    both = Greeks(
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
        resolved = abs(shift) > require(solution, VixSmiles)._faintest_response()
    else:
        resolved = abs(both.gamma * spot) < _SHARPEST_GAMMA
    both = nan_unless((spot > 0) & (maturity > 0) & resolved, both)
    return [Greeks(*(values[place] for values in both)) for place in range(2)]


def _factor_in_the_vix(
    solution: SmoothPrices, state: StateValues, factor: str
) -> tuple[Array, Array]:
    """The factor's first and second derivatives in the spot VIX. Its square is the smoother."""

    def square(move: Real) -> Array:
        shifted, moved = solution._moved(state, factor, move)
        return POINTS**2 * shifted._spot_vix_squared(moved)

    def with_slope(move: Real) -> tuple[Array, Array]:
        return jax.jvp(square, (move,), (1.0,))

    (level, slope), (_, curvature) = jax.jvp(with_slope, (0.0,), (1.0,))
    return 2 * jnp.sqrt(level) / slope, 2 / slope - 4 * level * curvature / slope**3
