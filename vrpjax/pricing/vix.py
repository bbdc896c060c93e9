"""The VIX, its futures and its options. Prices are in index points, maturities in years.

Equation numbers are those of Yang (2022).
"""

from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array

from ..core.arguments import Kind, solved
from ..core.capabilities import VarianceCurve, VixSmiles
from ..core.model import Model
from ..core.smile import LEAST_VIX_TIME_VALUE
from ..core.solution import Solution
from ..core.state import State, StateValues
from ..core.units import POINTS, VIX_MATURITY, VIX_STRIKE
from ..numerics.checks import Numbers, Years, require_known
from ..numerics.domain import POSITIVE
from .claim import claim, of_kind, on_device
from .options import Options, readable_vols


def vix(model: Model | Solution, state: State) -> Array:
    """The VIX, in index points, under the model's definition of it."""
    return _levels(model, state)


def vix_future(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The VIX future, in index points: the risk-neutral mean of the VIX at `maturity` (B.110)."""
    return vix_futures(model, state, maturity=_years(maturity))


def vix_forward(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The VIX's forward, in index points: the strike at which call and put cost the same.

    With random rates it is not the future.
    """
    return _forwards(model, state, maturity=_years(maturity))


def vix_option(
    model: Model | Solution, state: State, strike: Numbers, maturity: Years, kind: Kind = "call"
) -> Array:
    """The price of a European call (2.39) or put (2.40) on the VIX, in index points.

    `strike`, `maturity`, `kind` and the state broadcast. `strike[None, :]` with
    `maturity[:, None]` is a surface, and solves one transform for each maturity.
    """
    options = vix_options.evaluate(model, state, vix_terms(strike, maturity), kind)
    return on_device(of_kind(kind, options.call, options.put))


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
    solution, terms = solved(model, VixSmiles), vix_terms(strike, maturity)
    options = vix_options.evaluate(solution, state, terms)
    if against == "forward":
        return readable_vols(options, options.forward, *terms.values())
    future = vix_futures(solution, state, maturity=terms["maturity"])
    return readable_vols(options, future, *terms.values())


def vvix(model: Model | Solution, state: State, maturity: Years = 30 / 365) -> Array:
    """The VIX's own VIX, in points: Cboe's formula on a continuum of strikes at one maturity."""
    POSITIVE.require(maturity := _years(maturity), "maturity")
    return _vvix(model, state, maturity=maturity)


def vix_terms(strike: Numbers, maturity: Years) -> dict[str, Array]:
    return {"strike": VIX_STRIKE.floats(strike, "strike"), "maturity": _years(maturity)}


def _years(maturity: Years) -> Array:
    return VIX_MATURITY.years(maturity, "maturity")


@claim(VixSmiles)
def vix_options(solution: VixSmiles, state: StateValues, strike: Array, maturity: Array) -> Options:
    squared = jax.lax.stop_gradient(solution._least_vix_squared(maturity))
    floor = POINTS * jnp.sign(squared) * jnp.sqrt(abs(squared))
    # Under the floor a time value of zero is exact, and gives a vol of zero.
    least = jnp.where(strike <= floor, -LEAST_VIX_TIME_VALUE, LEAST_VIX_TIME_VALUE)
    return Options.of(solution._vix_smiles(state, strike, maturity), least)


@claim(VarianceCurve, is_algebra=True)
def _levels(solution: VarianceCurve, state: StateValues) -> Array:
    return POINTS * jnp.sqrt(solution._spot_vix_squared(state))


@claim(VixSmiles)
def vix_futures(solution: VixSmiles, state: StateValues, maturity: Array) -> Array:
    return solution._mean_vix(state, maturity, discounted=False)


@claim(VixSmiles)
def _forwards(solution: VixSmiles, state: StateValues, maturity: Array) -> Array:
    return solution._mean_vix(state, maturity, discounted=True)


@claim(VixSmiles)
def _vvix(solution: VixSmiles, state: StateValues, maturity: Array) -> Array:
    variance = solution._vix_log_contract(state, maturity)
    return POINTS * jnp.sqrt(jnp.maximum(variance, 0) / maturity)
