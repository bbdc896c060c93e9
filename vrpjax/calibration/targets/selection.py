"""Which of a chain's quotes to fit."""

from collections import Counter

import numpy as np
import pandas as pd

from ...market.chain import Chain
from ...market.reasons import give_reasons
from ...market.twins import IN_THE_MONEY, in_the_money
from .options import QuoteOptions, Range
from .weights import mid_vols

_VIX_MONEYNESS = (0.75, 2.5)
_INDEX_DEVIATIONS = (-5.0, 2.5)
_DEVIATIONS = "deviations from the forward"


def select(
    chain: Chain, speaks: np.ndarray, options: QuoteOptions, is_joint: bool
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Each strike's quote, with a reason if it is not to be fitted, and its twins' reasons."""
    twins = Counter(reason or IN_THE_MONEY for reason in chain.quotes["reason"].to_numpy()[~speaks])
    quotes = chain.quotes[speaks].reset_index(drop=True)
    return _limited(quotes, chain.underlying, options, is_joint), dict(twins)


def without_stand_ins(
    selected: pd.DataFrame, underlying: str, options: QuoteOptions, is_joint: bool
) -> pd.DataFrame:
    """The selection that fits before format 4 were made on, with no quote in the money."""
    quotes = selected[~in_the_money(selected)]
    # Deviations are measured in the vol at the money, on which the stand-ins bear.
    reason = quotes["reason"].mask(quotes["reason"].str.endswith(_DEVIATIONS), "")
    return _limited(quotes.assign(reason=reason), underlying, options, is_joint)


def _limited(
    quotes: pd.DataFrame, underlying: str, options: QuoteOptions, is_joint: bool
) -> pd.DataFrame:
    min_days, max_days = options.min_days, options.max_days
    moneyness, deviations = options.moneyness, options.deviations
    if is_joint or (moneyness is None and deviations is None):
        if underlying == "VIX":
            moneyness, deviations = moneyness or _VIX_MONEYNESS, None
        else:
            moneyness, deviations = None, deviations or _INDEX_DEVIATIONS

    maturity = quotes["maturity"].to_numpy()
    with np.errstate(all="ignore"):
        ratio = quotes["strike"].to_numpy() / quotes["forward"].to_numpy()
    faults = {f"under {min_days:g} days to expiry": 365 * maturity < min_days - 0.5}
    if max_days is not None:
        faults[f"over {max_days:g} days to expiry"] = 365 * maturity > max_days + 0.5
    if moneyness is not None:
        faults |= _outside(ratio, moneyness, "times the forward")
    if deviations is not None:
        faults |= _outside(_deviations(quotes, ratio), deviations, _DEVIATIONS)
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
    mid, deviations = mid_vols(quotes), np.full(len(quotes), np.nan)
    for years in np.unique(maturity[usable]):
        rows = np.flatnonzero(usable & (maturity == years))
        rows = rows[np.argsort(ratio[rows])]
        at_the_money = np.interp(1.0, ratio[rows], mid[rows])
        deviations[rows] = np.log(ratio[rows]) / (at_the_money * np.sqrt(years))
    return deviations
