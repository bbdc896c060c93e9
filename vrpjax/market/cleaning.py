"""From quotes as a file gives them to quotes that are each usable or have a reason."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from jax import Array

from ..core.black import black_price, black_vol
from ..numerics.checks import warn
from .parity import Parity, fit_parity
from .readers.table import flag
from .twins import IN_THE_MONEY, NO_TIME_VALUE, bid_has_time_value, in_the_money, yields_to_twin

COLUMNS = [
    "underlying", "date", "expiry", "maturity", "strike", "kind", "bid", "ask", "forward",
    "discount", "bid_vol", "ask_vol", "reason",
]  # fmt: skip

SOUND = ("", IN_THE_MONEY, "no bid", NO_TIME_VALUE)
"""The reasons of quotes that could be traded at their prices, whether or not they give a vol."""

_LEAST_YEARS_FOR_A_RATE = 14 / 365
_EUROPEAN = ("SPX", "XSP", "NDX", "RUT", "VIX")


def clean(quotes: pd.DataFrame) -> pd.DataFrame:
    """Sorted by underlying, date, maturity, strike and kind."""
    smile = quotes.groupby(["underlying", "date", "maturity"], dropna=False).ngroup()
    quotes = quotes.assign(smile=smile, reason="")
    in_vols = quotes["bid_vol"].notna() | quotes["ask_vol"].notna()
    in_vols = (in_vols | quotes["kind"].isna()).groupby(smile).transform("any")
    parts = [(_clean_vols, quotes[in_vols]), (_clean_prices, quotes[~in_vols])]
    cleaned = pd.concat(method(part) for method, part in parts if len(part))
    order = np.lexsort((cleaned["kind"] == "put", cleaned["strike"], cleaned["smile"]))
    return cleaned[COLUMNS].iloc[order].astype({"kind": str, "reason": str})


def _clean_vols(quotes: pd.DataFrame) -> pd.DataFrame:
    """Black vols and a forward. A row with no kind stands for the one that is out of the money."""
    usual = pd.Series(np.where(quotes["strike"] < quotes["forward"], "put", "call"), quotes.index)
    quotes = quotes.assign(kind=quotes["kind"].fillna(usual))
    quotes["discount"] = _stated(quotes)["discount"].fillna(1.0)
    for side in ("bid", "ask"):
        vol = quotes[f"{side}_vol"].where(quotes[f"{side}_vol"] > 0)
        price = _of_columns(black_price, vol, *_terms(quotes), quotes["kind"] == "call")
        quotes[side] = quotes["discount"] * price
    bid, ask = quotes["bid_vol"], quotes["ask_vol"]
    faults = _faults(quotes, bid, ask) | {
        "no forward": ~(quotes["forward"] > 0),
        IN_THE_MONEY: yields_to_twin(quotes, bid, ask, has_time_value=bid > 0),
        "no bid": ~(bid > 0),
    }
    return give_reasons(quotes, faults)


def _clean_prices(quotes: pd.DataFrame) -> pd.DataFrame:
    quotes = give_reasons(quotes, _faults(quotes, quotes["bid"], quotes["ask"]))
    sound = quotes[quotes["reason"] == ""].fillna({"bid": 0.0})
    smile = quotes["smile"].to_numpy()
    stated = _stated(quotes)
    parity = _parity(quotes.assign(discount=stated["discount"]), sound)
    forward = _forward(quotes.assign(forward=stated["forward"]), parity)
    discount = stated["discount"].fillna(pd.Series(parity.discount[smile], quotes.index))
    forward = forward.fillna(stated["carried_spot"])
    quotes = quotes.assign(forward=forward, discount=discount.fillna(1.0).where(forward > 0))
    if (discount.isna() & (forward > 0) & (quotes["maturity"] > _LEAST_YEARS_FOR_A_RATE)).any():
        warn(
            "the quotes do not show the interest rate, so it is taken as 0; "
            f"give it with {flag('rate')}"
        )

    calls = quotes["kind"] == "call"
    for side in ("bid", "ask"):
        price = quotes[side].where(quotes[side] > 0)
        vol = _of_columns(black_vol, price, *_terms(quotes), quotes["discount"], calls)
        quotes[f"{side}_vol"] = vol
    is_inside = in_the_money(quotes)
    intrinsic = quotes["discount"] * abs(quotes["forward"] - quotes["strike"])
    has_time_value = bid_has_time_value(quotes, intrinsic)
    return give_reasons(
        quotes,
        {
            "no forward": ~(quotes["forward"] > 0),
            "below intrinsic value": is_inside & (quotes["ask"] < intrinsic * (1 - 1e-12)),
            "stale": quotes.index.isin(np.append(parity.stale, _out_of_order(sound))),
            IN_THE_MONEY: yields_to_twin(quotes, quotes["bid"], quotes["ask"], has_time_value),
            "no bid": ~(quotes["bid"] > 0),
            NO_TIME_VALUE: is_inside & ~has_time_value,
            "price above its arbitrage bound": quotes["ask_vol"].isna(),
        },
    )


def _forward(quotes: pd.DataFrame, parity: Parity) -> pd.Series:
    """The file's own, unless it has none, or its quotes contradict it and are bound by parity."""
    stated, smile = quotes["forward"], quotes["smile"].to_numpy()
    implied = pd.Series(parity.forward[smile], quotes.index)
    is_off = abs(stated - implied) > parity.reach[smile]
    is_european = quotes["underlying"].isin(_EUROPEAN)
    for rows, outcome in (
        (is_off & is_european, "parity's is used"),
        (is_off & ~is_european, "the file's is used, since the options may be American"),
    ):
        if rows.any():
            warn(
                "the file's forward and put-call parity disagree by more than the spreads at "
                f"{len(np.unique(smile[rows]))} expiry(s), first {stated[rows].iloc[0]:g} against "
                f"{implied[rows].iloc[0]:g}; {outcome}"
            )
    return stated.mask(is_off & is_european).fillna(implied)


def _parity(quotes: pd.DataFrame, sound: pd.DataFrame) -> Parity:
    """An expiry that does not show its discount takes the median rate of the day's others."""
    smiles = (
        quotes[["smile", "underlying", "date", "maturity", "discount"]].groupby("smile").first()
    )
    smiles = smiles.reindex(range(smiles.index.max() + 1))
    maturity = smiles["maturity"].to_numpy()
    parity = fit_parity(sound, maturity, smiles["discount"].to_numpy())
    years = smiles["maturity"].where(maturity > _LEAST_YEARS_FOR_A_RATE)
    rates = smiles.assign(rate=-np.log(parity.discount) / years)
    usual = rates.groupby(["underlying", "date"], dropna=False)["rate"].transform("median")
    known = pd.Series(parity.discount).fillna(pd.Series(np.exp(-usual * maturity))).to_numpy()
    is_borrowed = np.isnan(parity.discount) & (known > 0) & (parity.forward > 0)
    return fit_parity(sound, maturity, known) if is_borrowed.any() else parity


def _stated(quotes: pd.DataFrame) -> pd.DataFrame:
    """What the file itself says of each expiry. The VIX cannot be held, so has no carried spot."""
    given = quotes[["forward", "discount", "spot", "rate", "dividend"]]
    given = given.groupby(quotes["smile"]).transform("median")
    discount = given["discount"].where(given["discount"] > 0)
    discount = discount.fillna(np.exp(-given["rate"] * quotes["maturity"]))  # pyright: ignore
    carried = given["spot"] * np.exp(-given["dividend"].fillna(0) * quotes["maturity"]) / discount
    return given.assign(
        forward=given["forward"].where(given["forward"] > 0),
        discount=discount,
        carried_spot=carried.where(quotes["underlying"] != "VIX"),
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


def give_reasons(
    quotes: pd.DataFrame, faults: Mapping[str, pd.Series | np.ndarray]
) -> pd.DataFrame:
    """Give each quote that has no reason yet the first that applies to it."""
    first = np.select([*map(np.asarray, faults.values())], range(len(faults)), len(faults))
    found = pd.Series(pd.array([*faults, ""], dtype=str).take(first), quotes.index)
    return quotes.assign(reason=found.where(quotes["reason"] == "", quotes["reason"]))


def count_reasons(quotes: pd.DataFrame) -> str:
    return list_reasons(
        Counter(quotes.loc[quotes["reason"] != "", "reason"].value_counts().to_dict())
    )


def list_reasons(counts: Counter[Any]) -> str:
    return "; ".join(f"{count} {reason}" for reason, count in counts.most_common())


def duplicates(keys: pd.DataFrame, values: pd.DataFrame) -> dict[str, pd.Series]:
    repeated = pd.concat([keys, values], axis=1).duplicated()
    conflicting = keys[~repeated].duplicated(keep=False).reindex(keys.index, fill_value=False)
    return {"duplicate": repeated, "conflicting duplicate": conflicting}


def _faults(
    quotes: pd.DataFrame, bid: pd.Series, ask: pd.Series
) -> dict[str, pd.Series | np.ndarray]:
    return {
        "expired": quotes["maturity"] <= 0,
        **duplicates(quotes[["smile", "strike", "kind"]], pd.concat([bid, ask], axis=1)),
        "negative quote": (bid < 0) | (ask < 0),
        "no quote": ~(bid > 0) & ~(ask > 0),
        "no ask": ~(ask > 0),
        "crossed": bid > ask,
    }
