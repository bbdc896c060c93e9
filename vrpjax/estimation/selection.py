"""Which of a chain's quotes to fit."""

import numpy as np
import pandas as pd

from ..market.chain import Chain
from ..market.cleaning import give_reasons, in_the_money
from ..numerics.domain import NON_NEGATIVE

Range = tuple[float, float]

_VIX_MONEYNESS = (0.75, 2.5)
_INDEX_DEVIATIONS = (-5.0, 2.5)


def select(
    chain: Chain,
    min_days: float,
    max_days: float | None,
    moneyness: Range | None,
    deviations: Range | None,
) -> pd.DataFrame:
    """The out-of-the-money quotes, each with a reason if it is not to be fitted."""
    for name, ends in (("moneyness", moneyness), ("deviations", deviations)):
        if ends is not None and not (len(ends) == 2 and ends[0] < ends[1]):
            raise ValueError(f"{name} must be a rising pair of numbers, not {ends}")
    if moneyness is None and deviations is None:
        if chain.underlying == "VIX":
            moneyness = _VIX_MONEYNESS
        else:
            deviations = _INDEX_DEVIATIONS

    quotes = chain.quotes[~in_the_money(chain.quotes)].reset_index(drop=True)
    maturity = quotes["maturity"].to_numpy()
    with np.errstate(all="ignore"):
        ratio = quotes["strike"].to_numpy() / quotes["forward"].to_numpy()
    NON_NEGATIVE.require(min_days, "min_days")
    faults = {f"under {min_days:g} days to expiry": 365 * maturity < min_days - 0.5}
    if max_days is not None:
        NON_NEGATIVE.require(max_days, "max_days")
        faults[f"over {max_days:g} days to expiry"] = 365 * maturity > max_days + 0.5
    if moneyness is not None:
        faults |= _outside(ratio, moneyness, "times the forward")
    if deviations is not None:
        faults |= _outside(_deviations(quotes, ratio), deviations, "deviations from the forward")
    return give_reasons(quotes, faults)


def _outside(values: np.ndarray, ends: Range, unit: str) -> dict[str, np.ndarray]:
    low, high = ends
    # The slack keeps a strike that is on the limit but for rounding.
    return {
        f"strike under {low:g} {unit}": values < low - 1e-12,
        f"strike over {high:g} {unit}": values > high + 1e-12,
    }


def _deviations(quotes: pd.DataFrame, ratio: np.ndarray) -> np.ndarray:
    """ln(strike / forward) over the at-the-money vol times the root of the maturity."""
    usable, maturity = quotes["reason"].to_numpy() == "", quotes["maturity"].to_numpy()
    mid = (quotes["bid_vol"].to_numpy() + quotes["ask_vol"].to_numpy()) / 2
    deviations = np.full(len(quotes), np.nan)
    for years in np.unique(maturity[usable]):
        rows = np.flatnonzero(usable & (maturity == years))
        rows = rows[np.argsort(ratio[rows])]
        at_the_money = np.interp(1.0, ratio[rows], mid[rows])
        deviations[rows] = np.log(ratio[rows]) / (at_the_money * np.sqrt(years))
    return deviations
