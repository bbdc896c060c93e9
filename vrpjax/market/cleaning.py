"""From quotes as a file gives them to quotes that are each usable or have a reason."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from jax import Array

from ..core.black import black_price, black_vol
from .forwards import find_forwards, stated_terms
from .reasons import duplicates, give_reasons
from .twins import IN_THE_MONEY, NO_TIME_VALUE, bid_has_time_value, in_the_money, yields_to_twin

COLUMNS = [
    "underlying", "date", "expiry", "maturity", "strike", "kind", "bid", "ask", "forward",
    "discount", "bid_vol", "ask_vol", "reason",
]  # fmt: skip

NO_FORWARD = "no forward"
_EARLY_EXERCISE = "American put in the money"
SOUND = ("", IN_THE_MONEY, "no bid", NO_TIME_VALUE, _EARLY_EXERCISE)
"""The reasons of quotes that could be traded at their prices, whether or not they give a vol."""


def clean(quotes: pd.DataFrame) -> pd.DataFrame:
    """Sorted by the number of their `chain`, then by maturity, strike and kind."""
    smile = quotes.groupby(["chain", "maturity"], dropna=False).ngroup()
    quotes = quotes.assign(
        smile=smile, reason=quotes["reason"].fillna("") if "reason" in quotes else ""
    )
    in_vols = quotes["bid_vol"].notna() | quotes["ask_vol"].notna()
    in_vols = (in_vols | quotes["kind"].isna()).groupby(smile).transform("any")
    parts = [(_clean_vols, in_vols), (_clean_prices, ~in_vols)]
    cleaned = pd.concat(method(quotes[rows]) for method, rows in parts if rows.any())
    order = np.lexsort((cleaned["kind"] == "put", cleaned["strike"], cleaned["smile"]))
    return cleaned[["chain", *COLUMNS]].iloc[order].astype({"kind": str, "reason": str})


def _clean_vols(quotes: pd.DataFrame) -> pd.DataFrame:
    """Black vols and a forward. A row with no kind stands for the one that is out of the money."""
    quotes = quotes if "forward" in quotes else quotes.assign(forward=np.nan)
    usual = pd.Series(np.where(quotes["strike"] < quotes["forward"], "put", "call"), quotes.index)
    quotes = quotes.assign(kind=quotes["kind"].fillna(usual))
    quotes["discount"] = stated_terms(quotes)["discount"].fillna(1.0)
    for side in ("bid", "ask"):
        vol = quotes[f"{side}_vol"].where(quotes[f"{side}_vol"] > 0)
        price = _of_columns(black_price, vol, *_terms(quotes), quotes["kind"] == "call")
        quotes[side] = quotes["discount"] * price
    bid, ask = quotes["bid_vol"], quotes["ask_vol"]
    faults = _faults(quotes, bid, ask) | {
        NO_FORWARD: ~(quotes["forward"] > 0),
        IN_THE_MONEY: yields_to_twin(quotes, bid, ask, has_time_value=bid > 0),
        "no bid": ~(bid > 0),
    }
    return give_reasons(quotes, faults)


def _clean_prices(quotes: pd.DataFrame) -> pd.DataFrame:
    quotes = give_reasons(quotes, _faults(quotes, quotes["bid"], quotes["ask"]))
    market = ["smile", "strike", "kind", "bid", "ask", "is_american"]
    sound = quotes.loc[quotes["reason"] == "", market].fillna({"bid": 0.0})
    forward, discount, off_parity = find_forwards(quotes, sound)
    quotes = quotes.assign(forward=forward, discount=discount)

    calls = quotes["kind"] == "call"
    for side in ("bid", "ask"):
        price = quotes[side].where(quotes[side] > 0)
        vol = _of_columns(black_vol, price, *_terms(quotes), quotes["discount"], calls)
        quotes[f"{side}_vol"] = vol
    is_inside = in_the_money(quotes)
    intrinsic = quotes["discount"] * abs(quotes["forward"] - quotes["strike"])
    has_time_value = bid_has_time_value(quotes, intrinsic)
    is_too_cheap = is_inside & (quotes["ask"] < intrinsic * (1 - 1e-12))
    return give_reasons(
        quotes,
        {
            NO_FORWARD: ~(quotes["forward"] > 0),
            "below intrinsic value": is_too_cheap & ~quotes["is_american"],
            "stale": quotes.index.isin(np.append(off_parity, _out_of_order(sound))),
            IN_THE_MONEY: yields_to_twin(quotes, quotes["bid"], quotes["ask"], has_time_value),
            "no bid": ~(quotes["bid"] > 0),
            NO_TIME_VALUE: is_inside & ~has_time_value,
            _EARLY_EXERCISE: is_inside & ~calls & quotes["is_american"],
            "price above its arbitrage bound": quotes["ask_vol"].isna(),
        },
    )


def _out_of_order(sound: pd.DataFrame) -> np.ndarray:
    """Quotes bid above the asks of the two next better strikes, or offered under two worse."""
    is_put = sound["kind"] == "put"
    order = np.lexsort((sound["strike"].where(~is_put, -sound["strike"]), is_put, sound["smile"]))
    ladder = sound[["bid", "ask"]].assign(rung=2 * sound["smile"] + is_put).iloc[order]
    bids, asks = (ladder.groupby("rung")[side] for side in ("bid", "ask"))
    too_dear = (ladder["bid"] > asks.shift(1)) & (ladder["bid"] > asks.shift(2))
    too_cheap = (ladder["ask"] < bids.shift(-1)) & (ladder["ask"] < bids.shift(-2))
    return ladder.index[too_dear | too_cheap].to_numpy()


def _terms(quotes: pd.DataFrame) -> list[pd.Series]:
    return [quotes[name] for name in ("forward", "strike", "maturity")]


def _of_columns(formula: Callable[..., Array], *columns: pd.Series) -> np.ndarray:
    return np.asarray(formula(*(column.to_numpy() for column in columns)))


def _faults(
    quotes: pd.DataFrame, bid: pd.Series, ask: pd.Series
) -> dict[str, pd.Series | np.ndarray]:
    # A row that its reader has set aside is no rival of the others.
    contract = quotes[["smile", "strike", "kind"]].assign(is_aside=quotes["reason"] != "")
    return {
        "expired": quotes["maturity"] <= 0,
        **duplicates(contract, pd.concat([bid, ask], axis=1)),
        "negative quote": (bid < 0) | (ask < 0),
        "no quote": ~(bid > 0) & ~(ask > 0),
        "no ask": ~(ask > 0),
        "crossed": bid > ask,
    }
