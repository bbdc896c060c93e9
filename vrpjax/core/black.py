"""Black's (1976) formula and its inverse.

Both work on the time value as a share of its ceiling, min(forward, strike). With distance
x = |ln(forward / strike)| and total vol s, write h = x / s and t = s / 2. That share is

    density(h - t) [R(h - t) - R(h + t)],

where R is Mills's ratio, and the factor before the bracket is its derivative in s. No term
underflows before the price does, so the far wings keep their precision.
"""

from __future__ import annotations

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..numerics.checks import Numbers, Years, as_floats, nan_unless
from ..numerics.domain import NON_NEGATIVE, POSITIVE
from ..numerics.memory import require_memory
from ..numerics.special import mills_ratio
from ..numerics.tiles import Elementwise
from .arguments import Kind, is_call, require_broadcast
from .units import DISCOUNT, MATURITY, check_ratio

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_ROUNDING = 4 * 2.0**-53
_ITERATIONS = 3


def implied_vol(
    price: Numbers,
    forward: Numbers,
    strike: Numbers,
    maturity: Years,
    discount: Numbers = 1.0,
    kind: Kind = "call",
) -> Array:
    """The Black implied volatility of European options, from their prices.

    It needs no model, and can be differentiated. All arguments broadcast. The price, the forward
    and the strike must share one unit.

    Args:
        price: the option's price today.
        forward: the underlying's forward price to the option's expiry.
        strike: the option's strike.
        maturity: the time to expiry, in years or as a duration.
        discount: the discount factor to expiry, such as 0.99. It is not a rate.
        kind: "call" or "put", or an array of those.

    Returns:
        An annualised decimal for each option. A price at its intrinsic value has vol 0. A price
        that no vol gives is NaN, and spoils no other; `implied_vol_reason` says why.

    References:
        Black (1976).

    Example:
        >>> print(f"{vj.implied_vol(price=4.0, forward=100, strike=100, maturity=0.25):.4f}")
        0.2006
    """
    return black_vol(*_checked_terms(price, forward, strike, maturity, discount, kind))


def implied_vol_reason(
    price: Numbers,
    forward: Numbers,
    strike: Numbers,
    maturity: Years,
    discount: Numbers = 1.0,
    kind: Kind = "call",
) -> np.ndarray:
    """Why each option's price has no positive Black implied volatility.

    All arguments broadcast. The price, the forward and the strike must share one unit.

    Args:
        price: the option's price today.
        forward: the underlying's forward price to the option's expiry.
        strike: the option's strike.
        maturity: the time to expiry, in years or as a duration.
        discount: the discount factor to expiry, such as 0.99. It is not a rate.
        kind: "call" or "put", or an array of those.

    Returns:
        A NumPy array of text, which is empty where the option has a positive vol. Elsewhere it is
        "at intrinsic value", "below intrinsic value", "at or above the upper bound", "expired" or
        "no price".

    Example:
        >>> vj.implied_vol_reason([12, 9, 101], forward=100, strike=90, maturity=0.25).tolist()
        ['', 'below intrinsic value', 'at or above the upper bound']
    """
    terms = _checked_terms(price, forward, strike, maturity, discount, kind)
    price, forward, strike, maturity, discount, calls = terms
    vol = black_vol(*terms)
    reasons = {
        "": vol > 0,
        "no price": jnp.isnan(price),
        "at intrinsic value": vol == 0,
        "below intrinsic value": price / discount < _bounds(forward, strike, calls)[2],
        "expired": maturity == 0,
    }
    return np.select(
        [*map(np.asarray, reasons.values())], [*reasons], "at or above the upper bound"
    )


def vol_of_time_value(time_value: Array, forward: Array, strike: Array, maturity: Array) -> Array:
    """The vol of an undiscounted out-of-the-money price."""
    return black_vol(time_value, forward, strike, maturity, jnp.ones(()), strike >= forward)


def _checked_terms(*arguments: Any) -> tuple[Array, ...]:
    *numbers, kind = arguments
    names = ("price", "forward", "strike", "maturity", "discount")
    readers = {"maturity": MATURITY.years, "discount": DISCOUNT.floats}
    terms: dict[str, Any] = {
        n: readers.get(n, as_floats)(x, n) for n, x in zip(names, numbers, strict=True)
    }
    for name in names[1:]:
        (NON_NEGATIVE if name in ("strike", "maturity") else POSITIVE).require(terms[name], name)
    terms["kind"] = is_call(kind)
    require_memory(8 * (count := math.prod(require_broadcast(terms))), f"{count:,} vols")
    check_ratio(terms["strike"], terms["forward"], "forward", "give both in one unit")
    return tuple(terms.values())


@Elementwise
def black_vol(
    price: Array, forward: Array, strike: Array, maturity: Array, discount: Array, calls: Array
) -> Array:
    """`implied_vol` without the checks."""
    ceiling, high, intrinsic = _bounds(forward, strike, calls)
    time_value = price / discount - intrinsic
    noise = _ROUNDING * jnp.where(intrinsic > 0, high, 0.0)
    live = (time_value > noise) & (time_value < ceiling) & (maturity > 0)
    valid = (live | (abs(time_value) <= noise)) & (discount > 0) & (ceiling > 0) & (maturity >= 0)

    # Quotes without a vol get a harmless stand-in, so that their neighbours' gradients survive.
    ceiling, high = jnp.where(live, ceiling, 1.0), jnp.where(live, high, 1.0)
    share, distance = jnp.where(live, time_value, 0.25) / ceiling, _distance(ceiling, high)
    vol = _total_vol(share, distance) / jnp.sqrt(jnp.where(live, maturity, 1.0))
    return nan_unless(valid, jnp.where(live, vol, 0.0))


@Elementwise
def black_price(vol: Array, forward: Array, strike: Array, maturity: Array, calls: Array) -> Array:
    """The undiscounted price."""
    total = jnp.maximum(vol * jnp.sqrt(maturity), 1e-100)
    ceiling, high, intrinsic = _bounds(forward, strike, calls)
    h, t = _distance(ceiling, high) / total, total / 2
    upper = t - h > 0.5
    part = jnp.exp(-((h - t) ** 2) / 2 - _LOG_ROOT_TWO_PI) * _bracket(h, t, upper)
    share = jnp.where(upper, 1 - part, part)
    return share * ceiling + intrinsic


def _bounds(forward: Array, strike: Array, calls: Array) -> tuple[Array, Array, Array]:
    """The lesser and the greater of forward and strike, and the intrinsic value."""
    # One test decides all three, so that their kinks cancel in derivatives at the money.
    above = forward > strike
    low, high = jnp.where(above, strike, forward), jnp.where(above, forward, strike)
    return low, high, jnp.where(above == calls, high - low, 0.0)


def _distance(low: Array, high: Array) -> Array:
    return jnp.log1p((high - low) / low)


def _bracket(h: Array, t: Array, upper: Array) -> Array:
    """Over the vega: the price, or where `upper` its shortfall from the largest possible."""
    small = (t < 0.02) & ~upper
    near = mills_ratio(jnp.maximum(jnp.where(upper, t - h, jnp.where(small, h, h - t)), -1.0))
    far = mills_ratio(h + t)
    # The difference would cancel for small t, so it is expanded; R' = h R - 1.
    h = jnp.minimum(h, 50.0)
    derivatives = [near, h * near - 1]
    for n in range(1, 9):
        derivatives.append(h * derivatives[n] + n * derivatives[n - 1])
    series = -2 * sum(derivatives[n] * t**n / math.factorial(n) for n in (9, 7, 5, 3, 1))
    return jnp.where(upper, near + far, jnp.where(small, series, near - far))


@jax.custom_jvp
def _total_vol(share: Array, distance: Array) -> Array:
    """The s at which the time value is this share of its largest possible."""
    upper = share > 0.5
    target = jnp.log(jnp.where(upper, 1 - share, share)) + _LOG_ROOT_TWO_PI

    def improve(_: int, s: Array) -> Array:
        # Householder's fourth-order step on the log of the price or of its shortfall.
        h, t = distance / s, s / 2
        bracket = _bracket(h, t, upper)
        run = jnp.where(upper, -bracket, bracket) / s
        newton = (target + (h - t) ** 2 / 2 - jnp.log(bracket)) * run
        bend, slope = h**2 - t**2, 1 / run
        second = bend - slope
        third = second * (second - slope) - 3 * h**2 - t**2
        step = newton * (1 + second * newton / 2) / (1 + newton * (second + third * newton / 6))
        return s * (1 + step)

    return jax.lax.fori_loop(0, _ITERATIONS, improve, _first_guess(share, target, distance, upper))


def _first_guess(share: Array, target: Array, distance: Array, upper: Array) -> Array:
    """Within about 20%: from Bachelier's formula near the money, else from the leading normal."""
    distance = jnp.maximum(distance, 1e-9 * share)
    depth = jnp.log(share + 0.4 * distance) - (target - _LOG_ROOT_TWO_PI) + distance / 2
    bachelier = distance / depth * jnp.sqrt(1 + depth / 2 + depth / (1 + 0.2 * depth))
    tail = jnp.sqrt(2 * (_LOG_ROOT_TWO_PI - target))
    quantile = tail - 1.9 / (1 + 0.52 * tail)
    d1 = jnp.where(upper, quantile + 1 / (tail + 0.3 + 2 * distance), -quantile)
    root = jnp.sqrt(d1**2 + 2 * distance)
    return jnp.where(upper, d1 + root, jnp.maximum(bachelier, 2 * distance / (root - d1)))


@_total_vol.defjvp
def _total_vol_tangent(
    primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    (share, distance), (share_tangent, distance_tangent) = primals, tangents
    s = _total_vol(share, distance)
    h, t = distance / s, s / 2
    per_vega = jnp.exp((h - t) ** 2 / 2 + _LOG_ROOT_TWO_PI)
    return s, per_vega * share_tangent + mills_ratio(h + t) * distance_tangent
