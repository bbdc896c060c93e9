"""Which of the call and the put at one strike speaks for it.

By parity the twins have one vol. The one that is out of the money is quoted far more tightly, so
the other serves only where that one is missing.
"""

import numpy as np
import pandas as pd

IN_THE_MONEY = "in the money"
NO_TIME_VALUE = "bid at or below intrinsic value"

_DECIMALS = range(8, 1, -1)
_ROUNDING = 1e-12  # of a price made from the forward and the strike, as a share of their sum


def in_the_money(quotes: pd.DataFrame) -> np.ndarray:
    """False where the forward is unknown. At the forward, the call counts as out of the money."""
    strike, forward = quotes["strike"].to_numpy(), quotes["forward"].to_numpy()
    return np.where(quotes["kind"] == "call", strike < forward, strike >= forward) & (forward > 0)


def yields_to_twin(
    quotes: pd.DataFrame, bid: pd.Series, ask: pd.Series, has_time_value: pd.Series
) -> np.ndarray:
    """The quotes in the money whose twin has a price, even a faulty one or an ask alone.

    Beside priced quotes of its kind, a twin quoted at zero may be missing or worthless. It is
    taken for missing if the quote in the money `has_time_value`.
    """
    inside = in_the_money(quotes)
    smile, strike = quotes["smile"].to_numpy(), _group_numbers(quotes, ["smile", "strike"])
    is_priced = ~inside & ((bid.abs() > 0) | (ask.abs() > 0)).to_numpy()
    side = 2 * smile + (quotes["kind"] == "put").to_numpy()
    is_zero = ~inside & (ask == 0).to_numpy() & _any_in(side, is_priced)
    is_worthless = _any_in(strike, is_zero) & ~has_time_value.to_numpy()
    return inside & (_any_in(strike, is_priced) | is_worthless)


def bid_has_time_value(quotes: pd.DataFrame, intrinsic: pd.Series) -> pd.Series:
    """A single price, with no spread, must pass its intrinsic value by more than it is rounded."""
    margin = _ROUNDING * (quotes["forward"] + quotes["strike"])
    if (is_single := quotes["bid"] == quotes["ask"]).any():
        price = quotes["bid"].where(is_single)
        last_place = price * 0
        for decimals in _DECIMALS:
            last_place = last_place.mask(price.round(decimals) == price, 10.0**-decimals)
        margin += last_place.groupby(quotes["smile"]).transform("min").where(is_single, 0.0)
    return quotes["bid"] > intrinsic + margin


def speaks_for_its_strike(quotes: pd.DataFrame) -> np.ndarray:
    """Of a chain's quotes: those out of the money, and those that stand in for a missing twin."""
    if not (inside := in_the_money(quotes)).any():
        return ~inside
    is_usable = (quotes["reason"] == "").to_numpy()
    strike = _group_numbers(quotes, ["maturity", "strike"])
    stands_in = _any_in(strike, inside & is_usable) & ~_any_in(strike, ~inside & is_usable)
    return inside == (stands_in | ~_any_in(strike, ~inside))


def _group_numbers(quotes: pd.DataFrame, keys: list[str]) -> np.ndarray:
    return quotes.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()


def _any_in(group: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """For each row, whether any row of its group is flagged."""
    return np.bincount(group, flags)[group] > 0
