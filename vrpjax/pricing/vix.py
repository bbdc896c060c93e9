"""The VIX, its futures and its options. Prices are in index points, maturities in years.

Equation numbers are those of Yang (2022).
"""

from __future__ import annotations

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
    """The spot VIX that the model implies, in index points.

    Most models use Cboe's definition, the price of the 30-day log contract. A continuous-time
    equilibrium model follows its `vix_definition` over 1/12 of a year, and a monthly model takes
    the one-month variance swap rate.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.

    Returns:
        The VIX in points, so that 20 is a volatility of 20%, in the shape of the state.

    Example:
        >>> model = vj.Heston()
        >>> print(vj.vix(model, model.state(variance=[0.01, 0.04, 0.09])).round(2))
        [11.11 20.   29.34]
    """
    return _levels(model, state)


def vix_future(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The price of a VIX future: the risk-neutral mean of the VIX at expiry.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        maturity: the time to expiry, in years or as a duration.

    Returns:
        The price in index points, in the broadcast shape of the arguments and the state.

    References:
        Yang (2022), Essays on Equilibrium Asset Pricing, equation (B.110).

    Example:
        >>> model = vj.Heston()
        >>> print(vj.vix_future(model, model.steady_state(), [1 / 12, 0.25]).round(2))
        [19.05 18.08]
    """
    return vix_futures(model, state, maturity=_years(maturity))


def vix_forward(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The VIX's forward price: the strike at which a VIX call and a VIX put cost the same.

    It equals the future when interest rates are constant. With random rates, as in the equilibrium
    models, the two differ.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        maturity: the time to expiry, in years or as a duration.

    Returns:
        The forward in index points, in the broadcast shape of the arguments and the state.

    Example:
        >>> model = vj.Heston()
        >>> print(f"{vj.vix_forward(model, model.steady_state(), 0.25):.2f}")
        18.08
    """
    return _forwards(model, state, maturity=_years(maturity))


def vix_option(
    model: Model | Solution, state: State, strike: Numbers, maturity: Years, kind: Kind = "call"
) -> Array:
    """The price of a European call or put on the VIX, in index points.

    The strike, maturity, kind and state broadcast. For a surface pass `strike[None, :]` and
    `maturity[:, None]`, so that all strikes of a maturity share their work. A model's VIX may have
    a floor, and a put struck under it is worth 0.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        strike: the strike, in index points.
        maturity: the time to expiry, in years or as a duration.
        kind: "call" or "put", or an array of those.

    Returns:
        Today's price in index points, in the broadcast shape of the arguments and the state.

    Raises:
        ValueError: if an input is outside its domain, or there is no reliable price. Under `jit` or
            `vmap` the price is NaN instead.

    References:
        Yang (2022), Essays on Equilibrium Asset Pricing, equations (2.39) and (2.40).

    Example:
        >>> model = vj.Heston()
        >>> print(vj.vix_option(model, model.steady_state(), [20, 25, 30], 0.25, "call").round(2))
        [2.69 1.23 0.48]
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
    """The Black implied volatility of the model's VIX options.

    For a surface pass `strike[None, :]` and `maturity[:, None]`.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        strike: the strike, in index points.
        maturity: the time to expiry, in years or as a duration.
        against: the underlying in Black's formula. Against the "forward", calls and puts have one
            vol, as they do in the market. Against the "future" it is the call's vol, as in equation
            (B.137) of Yang (2022). The two differ only if rates are random.

    Returns:
        An annualised decimal, in the broadcast shape of the arguments and the state. An option with
        no time value at all, under the VIX's floor, has vol 0. One with less than 1e-7 points of
        it, or a negative amount, has NaN.

    Example:
        >>> model = vj.Heston()
        >>> print(vj.vix_implied_vol(model, model.steady_state(), [20, 25, 30], 0.25).round(3))
        [0.951 0.878 0.816]
    """
    require_known([against], ("forward", "future"), "vols cannot be read against")
    solution, terms = solved(model, VixSmiles), vix_terms(strike, maturity)
    options = vix_options.evaluate(solution, state, terms)
    if against == "forward":
        return readable_vols(options, options.forward, *terms.values())
    future = vix_futures(solution, state, maturity=terms["maturity"])
    return readable_vols(options, future, *terms.values())


def vvix(model: Model | Solution, state: State, maturity: Years = 30 / 365) -> Array:
    """The VVIX: the model-free implied volatility of the VIX itself.

    It is Cboe's formula on a continuum of VIX strikes, at one maturity.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        maturity: the VIX options' time to expiry, in years or as a duration. It must be positive,
            and is 30 days by default.

    Returns:
        The VVIX in points, so that 90 is a volatility of 90%, in the broadcast shape of the
        arguments and the state.

    Example:
        >>> model = vj.Heston()
        >>> print(f"{vj.vvix(model, model.steady_state()):.1f}")
        117.2
    """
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
