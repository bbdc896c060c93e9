"""The variance that one expiry's strip of out-of-the-money options replicates."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

Method = Literal["cboe", "dew-becker"]

_UNREADABLE = ("duplicate", "conflicting duplicate", "negative quote", "crossed")
_LEAST_OPTIONS = {"cboe": 1, "dew-becker": 4}


class Strip(NamedTuple):
    forward: float
    central_strike: float
    puts: int
    calls: int
    """These counts leave out the central strike."""
    lowest_strike: float
    highest_strike: float
    edge: float
    """The dearer of the outermost options, as a share of the dearest of all."""
    stale: int
    variance: float
    """Annualised."""


class StripPrices(NamedTuple):
    """The strip's options, undiscounted and per unit of the forward."""

    strike: np.ndarray
    price: np.ndarray
    """Of the one that is out of the money."""
    half_spread: np.ndarray
    masses: np.ndarray
    """Each strike's dK Q(K) in Cboe's sum, with its correction taken from the central one."""


class NoStripError(ValueError):
    """Says what the expiry lacks."""


def strip(quotes: pd.DataFrame, discount: float, method: Method) -> tuple[Strip, StripPrices]:
    """2/T sum(dK / K^2 Q(K) / discount) - (F / K0 - 1)^2 / T, from Cboe's VIX white paper.

    Dew-Becker, Giglio, Le and Rodriguez (A.1) go on past zero bids, and have no K0.
    """
    quotes = quotes[~quotes["reason"].isin(_UNREADABLE)]
    bid, ask = quotes["bid"].fillna(0), quotes["ask"].fillna(0)
    quotes = quotes.assign(mid=((bid + ask) / 2).where(ask > 0), is_bid=(bid > 0) & (ask > 0))
    calls, puts = (quotes[quotes["kind"] == kind].set_index("strike") for kind in ("call", "put"))
    forward = _forward(quotes, calls["mid"] - puts["mid"], discount)

    if method == "cboe":
        centre, price = _centre(calls["mid"], puts["mid"], forward, discount)
        below = _until_two_zero_bids(puts[puts.index < centre].iloc[::-1]).iloc[::-1]
        above = _until_two_zero_bids(calls[calls.index > centre])
        middle = [pd.Series({centre: price})]
    else:
        below, above = puts[puts.index < forward], calls[calls.index >= forward]
        centre, middle = np.nan, []
    below, above = below[below["is_bid"]], above[above["is_bid"]]
    if min(len(below), len(above)) < (least := _LEAST_OPTIONS[method]):
        raise NoStripError(
            f"{len(below)} puts and {len(above)} calls are bid out of the money, where it takes "
            f"{least} of each"
        )
    prices = pd.concat([below["mid"], *middle, above["mid"]])
    strikes = prices.index.to_numpy(float)
    paid, carry = prices.to_numpy() / discount, np.where(strikes == centre, forward - strikes, 0.0)
    masses = np.gradient(strikes) * paid - carry**2 / 2
    total = 2 * np.sum(masses / strikes**2)
    if not total > 0:
        raise NoStripError("the strikes are too far apart to give a positive variance")
    stale = int((pd.concat([below, above])["reason"] == "stale").sum())
    variance = total / quotes["maturity"].iloc[0]
    spreads = pd.concat([side["ask"] - side["bid"] for side in (below, above)]).reindex(strikes)
    half_spread = spreads.interpolate().to_numpy() / (2 * discount)
    scaled = (x / forward for x in (strikes, paid - carry / 2, half_spread, masses / forward))
    return Strip(
        forward,
        centre,
        len(below),
        len(above),
        strikes[0],
        strikes[-1],
        prices.iloc[[0, -1]].max() / prices.max(),
        stale,
        variance,
    ), StripPrices(*scaled)


def _forward(quotes: pd.DataFrame, gaps: pd.Series, discount: float) -> float:
    """Parity at the strike where call and put are nearest; with no such pair, the chain's own."""
    is_dead = ~quotes.groupby("strike")["is_bid"].any()
    if len(gaps := gaps.drop(is_dead.index[is_dead]).dropna()):
        nearest = gaps.abs().round(10).to_numpy().argmin()
        return gaps.index[nearest] + gaps.iloc[nearest] / discount
    if not (forward := quotes["forward"].max()) > 0:
        raise NoStripError("no strike has both a call and a put, so there is no forward")
    return forward


def _centre(
    calls: pd.Series, puts: pd.Series, forward: float, discount: float
) -> tuple[float, float]:
    """K0 and its average price. Parity stands in for a leg that the file does not have."""
    both = pd.DataFrame({"call": calls, "put": puts}).sort_index().dropna(how="all")
    if (both := both[both.index <= forward]).empty:
        raise NoStripError("no strike is quoted under the forward")
    strike, (call, put) = float(both.index[-1]), both.iloc[-1]
    carry = discount * (forward - strike)
    pair = (put + carry if np.isnan(call) else call, call - carry if np.isnan(put) else put)
    return strike, sum(pair) / 2


def _until_two_zero_bids(outward: pd.DataFrame) -> pd.DataFrame:
    """A row with neither bid nor ask is missing, not a zero bid, so it does not end the strip."""
    outward = outward[outward["mid"].notna()]
    is_zero = ~outward["is_bid"]
    return outward[~(is_zero & is_zero.shift(fill_value=False)).cummax()]
