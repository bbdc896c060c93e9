"""First and second derivatives of option prices, in a trader's units."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..core.arguments import Kind, solved
from ..core.capabilities import SmoothPrices, VixSmiles
from ..core.model import Model
from ..core.showing import brief_repr
from ..core.solution import Solution, require
from ..core.state import State, StateValues
from ..core.units import MATURITY, POINTS, VIX_MATURITY, VIX_STRIKE, check_ratio
from ..numerics.arrays import PyTree, Real
from ..numerics.checks import Numbers, Years, as_floats, nan_unless, require_known
from ..numerics.domain import POSITIVE
from ..numerics.programs import Bound
from .claim import Claim, of_kind, on_device

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DAY = 1 / 365
_SPOT, _FACTOR, _TIME = range(3)
_SHARPEST_GAMMA = 1e7  # times the spot; a narrower spike is finer than the pricer resolves
_UNRESOLVED = (
    "the Greeks cannot be resolved at {place}: there is no reliable price there, the price has a "
    "kink at that strike, or the VIX future no longer responds to the factor (choose a slower one "
    "with factor=)"
)
_MEANINGS = {
    "price": "in the unit of the strike",
    "delta": "price per point of the underlying",
    "gamma": "delta per point of the underlying",
    "vega": "price per point of the spot VIX",
    "vanna": "delta per point of the spot VIX",
    "volga": "vega per point of the spot VIX",
    "theta": "price per calendar day",
    "charm": "delta per calendar day",
    "rho": "price per percentage point of rates",
}


class Greeks(NamedTuple):
    """An option's price and its sensitivities, as `greeks` returns them.

    It is a named tuple of arrays of one shape. The underlying is the index or, for a VIX option,
    the VIX future of that maturity.

    Attributes:
        price: today's price, in the unit of the strike.
        delta: the change in price per point of the underlying.
        gamma: the change in delta per point of the underlying.
        vega: the change in price per point of the spot VIX, and not of the option's own vol.
        vanna: the change in delta per point of the spot VIX.
        volga: the change in vega per point of the spot VIX.
        theta: the change in price per calendar day that passes, with the state unchanged and the
            model's calendar moving on.
        charm: the change in delta per calendar day that passes.
        rho: the change in price per percentage point added to interest rates.

    Example:
        >>> model, strikes = vj.Heston(), [4500, 5000]
        >>> risk = vj.greeks(model, model.steady_state(), strikes, 0.25, "put", spot=5000)
        >>> print(risk.delta.round(3))
        [-0.122 -0.403]
        >>> figure = risk.plot(strikes, label="strike")
    """

    price: Array
    delta: Array
    gamma: Array
    vega: Array
    vanna: Array
    volga: Array
    theta: Array
    charm: Array
    rho: Array

    def plot(
        self,
        x: Numbers | None = None,
        *,
        label: str | None = None,
        rows: Sequence[object] | None = None,
    ) -> Figure:
        """Draw the price and each Greek in a panel of its own.

        The last axis of the arrays runs along the horizontal axis, and a surface has a line for
        each row. A single column is drawn as one line.

        Args:
            x: the values along that axis, such as the strikes. By default it counts from 0.
            label: the name of that axis, such as "strike".
            rows: a name for each line of a surface, such as its maturity, for the legend.

        Returns:
            A Matplotlib figure.
        """
        from ..core.pictures import lines_figure  # Matplotlib is slow to load

        return lines_figure("Price and Greeks", self._asdict(), _MEANINGS, x, label, rows)

    def __repr__(self) -> str:
        return brief_repr("Greeks", self._asdict())

    def _repr_html_(self) -> str:
        from ..core.views import elements_card  # pandas is slow to load

        return elements_card("Price and Greeks", self._asdict(), _MEANINGS)


def greeks(
    model: Model | Solution,
    state: State,
    strike: Numbers,
    maturity: Years,
    kind: Kind,
    *,
    underlying: Literal["index", "vix", "VIX"] = "index",
    spot: Numbers = 1.0,
    factor: str | None = None,
) -> Greeks:
    """The price and Greeks of European options on the index or the VIX, in a trader's units.

    They are derivatives by automatic differentiation. Vega, vanna and volga are per point of the
    spot VIX, which is moved through one state variable. An index option's delta and gamma hold the
    state fixed. A VIX option's are per point of that maturity's future, which is moved through that
    same variable.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        strike: the strike, in the unit of `spot` for an index option and in index points for a VIX
            option.
        maturity: the time to expiry, in years or as a duration. It must be positive.
        kind: "call" or "put", or an array of those.
        underlying: "index" or "vix", in either letter case.
        spot: today's level of the stock index. At 1, strikes and prices are per unit of spot. VIX
            options do not depend on it.
        factor: the state variable that moves the VIX; by default the first on which the VIX
            depends. `QuinticOU` by default scales its forward variance curve instead, and a
            `TransformModel` with no state runs its clock faster.

    Returns:
        `Greeks`, whose fields are `price`, `delta`, `gamma`, `vega`, `vanna`, `volga`, `theta` and
        `charm` (both per calendar day), and `rho` (per percentage point). Each is in the broadcast
        shape of the arguments and the state.

    Raises:
        ValueError: where the Greeks cannot be resolved, as at a kink in the price or once the VIX
            future no longer responds to the factor. Under `jit` or `vmap` they are NaN instead.

    Example:
        >>> model = vj.Heston()
        >>> risk = vj.greeks(model, model.steady_state(), 5000, 0.25, "put", spot=5000)
        >>> print(f"{risk.price:.1f} {risk.delta:.3f} {risk.vega:.2f} {risk.theta:.2f}")
        188.7 -0.403 8.72 -0.95
    """
    require_known([market := str(underlying).lower()], ("index", "vix"), "there is no underlying")
    on_vix = market == "vix"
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
