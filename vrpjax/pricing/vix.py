"""The VIX, its futures and its options. Prices are in index points, maturities in years."""

from typing import Literal

import jax.numpy as jnp
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..models.base import Model
from ..models.state import State
from ..numerics.checks import Numbers, as_floats, nan_unless, require_known
from ..numerics.surface import map_keys, map_rows
from .arguments import Kind, checked, is_call, solved
from .black import implied_vol
from .vix_law import POINTS, Smile, VixLaw, mean_vix, smile

_LEAST_TIME_VALUE = 1e-7  # below this, a vol would be read from the pricing error


def vix(model: Model | Solution, state: State) -> Array:
    """The index itself (2.36), under the model's definition of it."""
    return _vix(model, state)


def vix_future(model: Model | Solution, state: State, maturity: Numbers) -> Array:
    """The risk-neutral mean of the VIX at `maturity` (B.110)."""
    return _vix_future(model, state, maturity=maturity)


def vix_forward(model: Model | Solution, state: State, maturity: Numbers) -> Array:
    """The strike at which call and put cost the same. With random rates it is not the future."""
    return _vix_forward(model, state, maturity=maturity)


def vix_option(
    model: Model | Solution, state: State, strike: Numbers, maturity: Numbers, kind: Kind = "call"
) -> Array:
    """A European call (2.39) or put (2.40) on the VIX.

    `strike`, `maturity`, `kind` and the state broadcast. `strike[None, :]` with
    `maturity[:, None]` is a surface, and solves one transform for each maturity.
    """
    calls = is_call(kind)
    if calls.ndim == 0:
        price = _vix_call if calls else _vix_put
        return price(model, state, strike=strike, maturity=maturity)
    prices = _smiles(model, state, strike=strike, maturity=maturity)
    return prices.bond * jnp.where(calls, prices.call, prices.put)


def vix_implied_vol(
    model: Model | Solution,
    state: State,
    strike: Numbers,
    maturity: Numbers,
    *,
    against: Literal["forward", "future"] = "forward",
) -> Array:
    """The model's Black vol, as a decimal.

    Against the "forward", calls and puts have one vol, as they do in the market. Against the
    "future" it is the call's vol, as in the paper (B.137). An option with no time value at all has
    vol 0; one with less than 1e-7 points of it, or a negative amount, has NaN.
    """
    require_known([against], ("forward", "future"), "vols cannot be read against")
    solution, strike = solved(model), as_floats(strike, "strike")
    prices = _smiles(solution, state, strike=strike, maturity=maturity)
    level = prices.forward if against == "forward" else vix_future(solution, state, maturity)
    time_value = jnp.where(strike < level, prices.put + (prices.forward - level), prices.call)
    vol = implied_vol(time_value, *_as_call(level, strike), maturity)
    below_floor = strike <= POINTS * jnp.sqrt(solution.vix_squared.constant)
    return nan_unless((time_value > _LEAST_TIME_VALUE) | below_floor, vol)


def _as_call(forward: Array, strike: Array) -> tuple[Array, Array]:
    """Black's put is his call with the forward and the strike exchanged."""
    swap = strike < forward
    return jnp.where(swap, strike, forward), jnp.where(swap, forward, strike)


def smiles(solution: Solution, state: Loadings, strike: Array, maturity: Array) -> Smile:
    """Everything that one pass over a surface gives, unchecked."""
    return map_rows(
        lambda key, row: smile(VixLaw.of(solution, key[0], key[1], discounted=True), row),
        (state, maturity),
        strike,
    )


_smiles = checked(smiles)


@checked
def _vix_call(solution: Solution, state: Loadings, strike: Array, maturity: Array) -> Array:
    prices = smiles(solution, state, strike, maturity)
    return prices.bond * prices.call


@checked
def _vix_put(solution: Solution, state: Loadings, strike: Array, maturity: Array) -> Array:
    prices = smiles(solution, state, strike, maturity)
    return prices.bond * prices.put


@checked
def _vix(solution: Solution, state: Loadings) -> Array:
    return POINTS * jnp.sqrt(solution.vix_squared(state))


@checked
def _vix_future(solution: Solution, state: Loadings, maturity: Array) -> Array:
    return _means(solution, state, maturity, discounted=False)


@checked
def _vix_forward(solution: Solution, state: Loadings, maturity: Array) -> Array:
    return _means(solution, state, maturity, discounted=True)


def _means(solution: Solution, state: Loadings, maturity: Array, discounted: bool) -> Array:
    return map_keys(
        lambda key: mean_vix(VixLaw.of(solution, key[0], key[1], discounted)), (state, maturity)
    )
