"""The VIX, its futures and its options. Prices are in index points, maturities in years."""

from functools import partial
from operator import itemgetter
from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..core.arguments import Kind, is_call, solved
from ..core.black import vol_of_time_value
from ..core.model import Model
from ..core.smile import Smile
from ..core.state import State
from ..core.units import VIX_MATURITY, VIX_STRIKE
from ..numerics.checks import Numbers, Years, nan_unless, require_known
from ..numerics.domain import POSITIVE
from ..numerics.surface import in_pieces, map_keys, map_rows
from ..numerics.tiles import Elementwise
from ..transforms.vix import POINTS, VixLaw, log_contract, mean_vix, smile
from .checked import Checked

LEAST_TIME_VALUE = 1e-7  # below this, a vol would be read from the pricing error


def vix(model: Model | Solution, state: State) -> Array:
    """The index itself (2.36), under the model's definition of it."""
    return _vix(model, state)


def vix_future(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The risk-neutral mean of the VIX at `maturity` (B.110)."""
    return vix_futures(model, state, maturity=_years(maturity))


def vix_forward(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The strike at which call and put cost the same. With random rates it is not the future."""
    return _vix_forward(model, state, maturity=_years(maturity))


def vix_option(
    model: Model | Solution, state: State, strike: Numbers, maturity: Years, kind: Kind = "call"
) -> Array:
    """A European call (2.39) or put (2.40) on the VIX.

    `strike`, `maturity`, `kind` and the state broadcast. `strike[None, :]` with
    `maturity[:, None]` is a surface, and solves one transform for each maturity.
    """
    strike, maturity = VIX_STRIKE.floats(strike, "strike"), _years(maturity)
    return _vix_option(model, state, strike=strike, maturity=maturity, kind=is_call(kind))


def vix_implied_vol(
    model: Model | Solution,
    state: State,
    strike: Numbers,
    maturity: Years,
    *,
    against: Literal["forward", "future"] = "forward",
) -> Array:
    """The model's Black vol, as a decimal.

    Against the "forward", calls and puts have one vol, as they do in the market. Against the
    "future" it is the call's vol, as in the paper (B.137). An option with no time value at all has
    vol 0; one with less than 1e-7 points of it, or a negative amount, has NaN.
    """
    require_known([against], ("forward", "future"), "vols cannot be read against")
    solution, strike, maturity = (
        solved(model),
        VIX_STRIKE.floats(strike, "strike"),
        _years(maturity),
    )
    _, prices, floor = vix_options(solution, state, strike=strike, maturity=maturity, kind=True)
    level = prices.forward if against == "forward" else vix_future(solution, state, maturity)
    return vix_vols(prices, floor, level, strike, maturity)


@Elementwise
def vix_vols(prices: Smile, floor: Array, level: Array, strike: Array, maturity: Array) -> Array:
    """Against `level`, where the VIX never ends below `floor`."""
    time_value = time_value_against(prices, strike, level)
    vol = vol_of_time_value(time_value, level, strike, maturity)
    return nan_unless((time_value > LEAST_TIME_VALUE) | (strike <= floor), vol)


def time_value_against(prices: Smile, strike: Array, level: Array) -> Array:
    """The call's price less what it would pay if the VIX ended at `level`."""
    return jnp.where(strike < level, prices.put + (prices.forward - level), prices.call)


def vvix(model: Model | Solution, state: State, maturity: Years = 30 / 365) -> Array:
    """The VIX's own VIX, in points: Cboe's formula on a continuum of strikes at one maturity."""
    POSITIVE.require(maturity := _years(maturity), "maturity")
    return _vvix(model, state, maturity=maturity)


def _years(maturity: Years) -> Array:
    return VIX_MATURITY.years(maturity, "maturity")


def vix_smiles(solution: Solution, state: Loadings, strike: Array, maturity: Array) -> Smile:
    """Everything that one pass over a surface gives, unchecked."""

    def of_row(key: tuple[Loadings, Array], row: Array) -> Smile:
        return in_pieces(partial(smile, VixLaw.of(solution, *key, discounted=True)), row)

    prices = map_rows(of_row, (state, maturity), strike)
    if solution._calendar is None:
        return prices
    return prices._replace(bond=prices.bond * jnp.exp(-solution._idle_accruals(maturity)[0]))


def _options(
    solution: Solution, state: Loadings, strike: Array, maturity: Array, kind: Array
) -> tuple[Array, Smile, Array]:
    """The prices asked for, their smiles, and the VIX's floor."""
    smiles = vix_smiles(solution, state, strike, maturity)
    squared = jax.lax.stop_gradient(solution._vix_squared_at(maturity).constant)
    return smiles.price(kind), smiles, POINTS * jnp.sign(squared) * jnp.sqrt(abs(squared))


vix_options = Checked(_options, "_vix_option")
_vix_option = vix_options._replace(keep=itemgetter(0))


@partial(Checked, is_algebra=True)
def _vix(solution: Solution, state: Loadings) -> Array:
    return POINTS * jnp.sqrt(solution.vix_squared(state))


def _vix_future(solution: Solution, state: Loadings, maturity: Array) -> Array:
    return mean_vix_at(solution, state, maturity, discounted=False)


vix_futures = Checked(_vix_future)


@Checked
def _vix_forward(solution: Solution, state: Loadings, maturity: Array) -> Array:
    return mean_vix_at(solution, state, maturity, discounted=True)


@Checked
def _vvix(solution: Solution, state: Loadings, maturity: Array) -> Array:
    variance = map_keys(
        lambda key: log_contract(VixLaw.of(solution, key[0], key[1], discounted=True)),
        (state, maturity),
    )
    return POINTS * jnp.sqrt(jnp.maximum(variance, 0) / maturity)


def mean_vix_at(solution: Solution, state: Loadings, maturity: Array, discounted: bool) -> Array:
    return map_keys(
        lambda key: mean_vix(VixLaw.of(solution, key[0], key[1], discounted)), (state, maturity)
    )
