"""How much each quote's vol error counts beside the others of its market."""

import reprlib
from collections.abc import Callable, Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...market.reasons import give_reasons
from ...numerics.checks import as_floats, require_known

Scheme = Literal["equal", "spread", "vega"]
Weights = Scheme | ArrayLike | Callable[[pd.DataFrame], ArrayLike]

SCHEMES = get_args(Scheme)
OWN = "own"
"""What a saved fit calls weights that the user gave."""
_SPREAD_FLOOR = 0.25  # of the market's median half-spread


def as_weights(value: Weights | None) -> Weights | None:
    """None if they are equal."""
    if isinstance(value, str):
        require_known([value], SCHEMES, "quotes cannot be weighted by")
        return None if value == "equal" else value
    if value is None or callable(value):
        return value
    return _vector(value, "weights")


def split_by_market(
    weights: Weights | None, speakers: Sequence[np.ndarray]
) -> Sequence[Weights | None]:
    """`speakers` mark, in each chain, the quotes that have a row in a fit's table."""
    if not isinstance(weights, np.ndarray):
        return [weights] * len(speakers)
    counts = [int(speaks.sum()) for speaks in speakers]
    if len(weights) == sum(counts):
        return np.split(weights, np.cumsum(counts)[:-1])
    if len(speakers) == 1 and len(weights) == len(speakers[0]):
        return [weights[speakers[0]]]
    of_chain = f" or of chain.quotes ({len(speakers[0])})" if len(speakers) == 1 else ""
    raise ValueError(
        f"there are {len(weights)} weights; give one for each row of fit.quotes ({sum(counts)})"
        f"{of_chain}, or a function of that table"
    )


def with_weights(quotes: pd.DataFrame, weights: Weights | None) -> pd.DataFrame:
    """Unless they are equal, in a column `weight`, scaled to be about 1 for a usual quote.

    So a market's error is still in vol points, and the weights between targets keep their meaning.
    """
    used = quotes["reason"].to_numpy() == ""
    if weights is None or not used.any():
        return quotes
    scaled = np.zeros(len(quotes))
    if not isinstance(weights, str):
        scaled[used] = _of_unit_mean_square(_own(quotes, weights, used))
    elif weights == "vega":
        scaled[used] = _of_unit_mean_square(_vegas(quotes[used]))
    else:
        sharpness = per_half_spread(quotes[used])
        scaled[used] = sharpness / np.median(sharpness)
    return give_reasons(quotes, {"no weight": scaled == 0}).assign(weight=scaled)


def quote_weights(quotes: pd.DataFrame) -> np.ndarray:
    return quotes["weight"].to_numpy() if "weight" in quotes else np.ones(len(quotes))


def mid_vols(quotes: pd.DataFrame) -> np.ndarray:
    return (quotes["bid_vol"].to_numpy() + quotes["ask_vol"].to_numpy()) / 2


def black_terms(quotes: pd.DataFrame, vol: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Black's d1 and d2."""
    total = vol * np.sqrt(quotes["maturity"].to_numpy())
    centre = np.log(quotes["forward"].to_numpy() / quotes["strike"].to_numpy()) / total
    return centre + total / 2, centre - total / 2


def through_vega_weights(quotes: pd.DataFrame, loadings: np.ndarray) -> np.ndarray:
    """The derivative of sum_i loadings_i ln(weight_i) in each mid vol, which moves its vega."""
    d1, d2 = black_terms(quotes, vol := mid_vols(quotes))
    shares = quotes["weight"].to_numpy() ** 2 / len(quotes)
    return (d1 * d2 / vol)[:, None] * (loadings - np.outer(shares, loadings.sum(axis=0)))


def per_half_spread(quotes: pd.DataFrame) -> np.ndarray:
    """One over each half-spread, in vol, with a floor. The quotes are all that are used."""
    half = (quotes["ask_vol"].to_numpy() - quotes["bid_vol"].to_numpy()) / 2
    if not (half > 0).any():
        raise ValueError(
            f"the {quotes['underlying'].iloc[0]} quotes have no spreads to be weighted by: each "
            "bid equals its ask"
        )
    return 1 / np.maximum(half, _SPREAD_FLOOR * np.median(half[half > 0]))


def _of_unit_mean_square(weights: np.ndarray) -> np.ndarray:
    """Among those that are not zero."""
    if not weights.any():
        return weights
    shares = weights / weights.max()  # so that no square overflows
    return shares / np.sqrt(np.mean(shares[shares > 0] ** 2))


def _vegas(quotes: pd.DataFrame) -> np.ndarray:
    d1, _ = black_terms(quotes, mid_vols(quotes))
    size = quotes["forward"].to_numpy() * np.sqrt(quotes["maturity"].to_numpy())
    return size * np.exp(-(d1**2) / 2)


def _own(quotes: pd.DataFrame, weights: Weights, used: np.ndarray) -> np.ndarray:
    values = weights(quotes.copy()) if callable(weights) else weights
    if len(values := _vector(values, "what the weights' function returns")) != len(quotes):
        raise ValueError(f"the weights' function gave {len(values)} for {len(quotes)} quotes")
    if len(bad := np.flatnonzero(used & ~(np.isfinite(values) & (values >= 0)))):
        quote = quotes.iloc[bad[0]]
        raise ValueError(
            f"weights must be finite and 0 or more, but that of the {quote['underlying']} "
            f"{quote['kind']} at {quote['strike']:g}, of {365 * quote['maturity']:.0f} days, is "
            f"{values[bad[0]]:g}"
        )
    return values[used]


def _vector(value: object, name: str) -> np.ndarray:
    if isinstance(value, pd.Series):
        is_shuffled = {*value.index} == {*range(len(value))}
        value = (value.sort_index() if is_shuffled else value).to_numpy()
    if (vector := np.array(as_floats(value, name))).ndim != 1:
        raise ValueError(f"{name} must be one number for each quote, not {reprlib.repr(value)}")
    return vector
