"""From quotes as a file gives them to quotes that are each usable or have a reason."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..pricing.black import black_vol
from .parity import forward_and_discount

IN_THE_MONEY = "in the money"
COLUMNS = [
    "underlying", "date", "expiry", "maturity", "strike", "kind", "forward", "discount",
    "bid_vol", "ask_vol", "reason",
]  # fmt: skip


def clean_vols(quotes: pd.DataFrame) -> pd.DataFrame:
    """Quotes given as Black vols and a forward. Each stands for the out-of-the-money kind."""
    kind = np.where(quotes["strike"] < quotes["forward"], "put", "call")
    quotes = quotes.assign(kind=kind, discount=1.0, reason="")
    quotes = give_reasons(quotes, _faults(quotes, quotes["bid_vol"], quotes["ask_vol"]))
    return give_reasons(
        quotes, {"no forward": ~(quotes["forward"] > 0), "no bid": ~(quotes["bid_vol"] > 0)}
    )


def clean_prices(quotes: pd.DataFrame) -> pd.DataFrame:
    """Quotes given as bid and ask prices of calls and puts."""
    quotes = quotes.assign(forward=np.nan, discount=np.nan, reason="")
    quotes = give_reasons(quotes, _faults(quotes, quotes["bid"], quotes["ask"]))
    sound = quotes[quotes["reason"] == ""].fillna({"bid": 0.0})
    for maturity in sound["maturity"].unique():
        parity = forward_and_discount(sound[sound["maturity"] == maturity], maturity)
        quotes.loc[quotes["maturity"] == maturity, ["forward", "discount"]] = parity

    calls = (quotes["kind"] == "call").to_numpy()
    terms = [quotes[name].to_numpy() for name in ("forward", "strike", "maturity", "discount")]
    for side in ("bid", "ask"):
        price = quotes[side].where(quotes[side] > 0).to_numpy()
        quotes[f"{side}_vol"] = np.asarray(black_vol(price, *terms, calls))
    return give_reasons(
        quotes,
        {
            "no forward": ~(quotes["forward"] > 0),
            IN_THE_MONEY: in_the_money(quotes),
            "no bid": ~(quotes["bid"] > 0),
            "price above its arbitrage bound": quotes["ask_vol"].isna(),
        },
    )


def in_the_money(quotes: pd.DataFrame) -> np.ndarray:
    """False where the forward is unknown. At the forward, the call counts as out of the money."""
    strike, forward, kind = (quotes[name].to_numpy() for name in ("strike", "forward", "kind"))
    return np.where(kind == "call", strike < forward, strike >= forward) & (forward > 0)


def give_reasons(quotes: pd.DataFrame, faults: Mapping[str, Any]) -> pd.DataFrame:
    """Give each quote that has no reason yet the first that applies to it."""
    reasons = quotes["reason"].to_numpy(dtype=object, copy=True)
    for fault, applies in faults.items():
        reasons[(reasons == "") & np.asarray(applies)] = fault
    return quotes.assign(reason=reasons)


def _faults(quotes: pd.DataFrame, bid: pd.Series, ask: pd.Series) -> dict[str, pd.Series]:
    contract = quotes[["maturity", "strike", "kind"]]
    repeated = contract.assign(bid=bid, ask=ask).duplicated()
    conflicting = contract[~repeated].duplicated(keep=False).reindex(quotes.index, fill_value=False)
    return {
        "expired": quotes["maturity"] <= 0,
        "duplicate": repeated,
        "conflicting duplicate": conflicting,
        "negative quote": (bid < 0) | (ask < 0),
        "no quote": ~(bid > 0) & ~(ask > 0),
        "no ask": ~(ask > 0),
        "crossed": bid > ask,
    }
