"""Forwards and discount factors from put-call parity: call - put = discount (forward - strike).

Every expiry of every day is fitted at once, so the work is linear in the number of quotes.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

_LEAST_PAIRS_FOR_DISCOUNT = 4
_RATES = (-0.03, 0.20)
_LARGEST_DISCOUNT_ERROR = 0.01
_MOST_ROUNDS = 60
_NEAR_THE_WORST = 0.8


class Parity(NamedTuple):
    forward: np.ndarray
    """For each smile; NaN if none of its strikes has both kinds."""
    discount: np.ndarray
    """NaN where the strikes are too few or too close to show it."""
    stale: np.ndarray
    """The index of each quote that is to blame for a pair off the line."""


def fit_parity(pairs: pd.DataFrame, maturity: np.ndarray, known: np.ndarray) -> Parity:
    """Each smile has a `maturity`, and a `known` discount or NaN.

    Pairs are weighted by their tightness. One that lies off the line by more than its own
    spread allows is set aside, worst first, so that a stale quote cannot tilt the line.
    """
    smile, strike, gap, slack = (pairs[n].to_numpy() for n in ("smile", "strike", "gap", "slack"))
    count = len(maturity)
    fewest = np.maximum(2, np.bincount(smile, minlength=count) // 2)
    forward, discount = np.full((2, count), np.nan)
    kept = np.arange(len(pairs))
    for _ in range(_MOST_ROUNDS):
        own = smile[kept]
        line = _lines(own, strike[kept], gap[kept], slack[kept], maturity, known)
        forward[own], discount[own] = line[0][own], line[1][own]
        carry = _or_one(discount[own]) * (forward[own] - strike[kept])
        miss = abs(gap[kept] - carry) / slack[kept]
        worst = np.zeros(count)
        np.maximum.at(worst, own, miss)
        stays = miss <= np.maximum(1, _NEAR_THE_WORST * worst[own])
        goes_on = (worst > 1) & (np.bincount(own[stays], minlength=count) >= fewest)
        if not len(kept := kept[stays & goes_on[own]]):
            break
    stale = _to_blame(pairs, forward[smile], _or_one(discount[smile]))
    return Parity(forward, discount, stale)


def near_the_money(pairs: pd.DataFrame, discounts: pd.Series) -> pd.Series:
    """By smile, the median forward of the three strikes at which call and put are nearest."""
    nearest = pairs.sort_values("gap", key=abs).groupby("smile").head(3)
    forwards = nearest["strike"] + nearest["gap"] / nearest["smile"].map(discounts)
    return forwards.groupby(nearest["smile"]).median()


def reach(pairs: pd.DataFrame) -> pd.Series:
    """By smile, how far the spreads let the line move; NaN where they are too few to say.

    Single prices may be trades of different hours, so only pairs with spreads are evidence.
    """
    has_spreads = (pairs["ask_call"] > pairs["bid_call"]) & (pairs["ask_put"] > pairs["bid_put"])
    slack = pairs[has_spreads].groupby("smile")["slack"]
    return slack.median().where(slack.count() >= _LEAST_PAIRS_FOR_DISCOUNT)


def _or_one(discount: np.ndarray) -> np.ndarray:
    return np.nan_to_num(discount, nan=1.0)


def pairs_of(quotes: pd.DataFrame) -> pd.DataFrame:
    """The call and put of each strike, from sound `smile, strike, kind, bid, ask`."""
    sides = quotes[["smile", "strike", "bid", "ask"]].assign(row=quotes.index)
    calls, puts = sides[quotes["kind"] == "call"], sides[quotes["kind"] == "put"]
    pairs = calls.merge(puts, on=["smile", "strike"], suffixes=("_call", "_put"), sort=True)
    pairs = pairs[(pairs["bid_call"] > 0) | (pairs["bid_put"] > 0)]
    lowest, highest = pairs["bid_call"] - pairs["ask_put"], pairs["ask_call"] - pairs["bid_put"]
    least_slack = 1e-4 * pairs.groupby("smile")["strike"].transform("median")
    return pairs.assign(
        gap=(lowest + highest) / 2, slack=np.maximum((highest - lowest) / 2, least_slack)
    )


def _lines(
    smile: np.ndarray,
    strike: np.ndarray,
    gap: np.ndarray,
    slack: np.ndarray,
    maturity: np.ndarray,
    known: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    def total(values: np.ndarray | float) -> np.ndarray:
        return np.bincount(smile, values / slack**2, minlength=len(maturity))

    with np.errstate(all="ignore"):
        mean_strike, mean_gap = total(strike) / total(1.0), total(gap) / total(1.0)
        centred = strike - mean_strike[smile]
        leverage = total(centred**2)
        slope = total(centred * gap) / leverage
    enough = np.bincount(smile, minlength=len(maturity)) >= _LEAST_PAIRS_FOR_DISCOUNT
    # Over a few days the slope is mostly rounding, so it is kept to rates that occur.
    plausible = np.clip(-slope, np.exp(-_RATES[1] * maturity), np.exp(-_RATES[0] * maturity))
    discount = np.where(enough & (leverage > _LARGEST_DISCOUNT_ERROR**-2), plausible, np.nan)
    discount = np.where(np.isnan(known), discount, known)
    return mean_strike + mean_gap / _or_one(discount), discount


def _to_blame(pairs: pd.DataFrame, forward: np.ndarray, discount: np.ndarray) -> np.ndarray:
    """The leg in the money, which trades less, unless the neighbours clearly side with it."""
    strike, smile = pairs["strike"], pairs["smile"]
    carry = discount * (forward - strike)
    # A price with no spread has still been rounded, by up to a cent.
    prices = pairs[["bid_call", "ask_call", "bid_put", "ask_put"]].to_numpy()
    is_rounded = (prices[:, ::2] == prices[:, 1::2].round(2)).all(axis=1)
    is_off = abs(pairs["gap"] - carry) > np.maximum(pairs["slack"], 0.02 * is_rounded)
    call = (pairs["bid_call"] + pairs["ask_call"]) / 2
    by_put = (pairs["bid_put"] + pairs["ask_put"]) / 2 + carry
    call_is_out = strike >= forward
    outer, inner = call.where(call_is_out, by_put), by_put.where(call_is_out, call)

    sound = pd.DataFrame({"strike": strike, "price": outer}).where(~is_off).groupby(smile)
    below, above = sound.ffill(), sound.bfill()
    share = (strike - below["strike"]) / (above["strike"] - below["strike"])
    between = below["price"] + share * (above["price"] - below["price"])
    blames_outer = abs(outer - between) > 2 * abs(inner - between)
    return np.where(blames_outer == call_is_out, pairs["row_call"], pairs["row_put"])[is_off]
