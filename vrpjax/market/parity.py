"""Forwards and discount factors from put-call parity: call - put = discount (forward - strike)."""

import numpy as np
import pandas as pd

_LEAST_PAIRS_FOR_DISCOUNT = 4
_RATES = (-0.03, 0.20)
_LARGEST_DISCOUNT_ERROR = 0.01


def forward_and_discount(quotes: pd.DataFrame, maturity: float) -> tuple[float, float]:
    """From one expiry's sound `strike, kind, bid, ask`; NaN if no strike has both kinds.

    Pairs are weighted by their tightness. One that lies off the line by more than its own
    spread allows is set aside, worst first, so that a stale quote cannot tilt the line.
    """
    calls, puts = (quotes[quotes["kind"] == kind].set_index("strike") for kind in ("call", "put"))
    pairs = calls.add_suffix("_call").join(puts.add_suffix("_put"), how="inner")
    pairs = pairs[(pairs["bid_call"] > 0) | (pairs["bid_put"] > 0)]
    if pairs.empty:
        return np.nan, np.nan
    lowest = (pairs["bid_call"] - pairs["ask_put"]).to_numpy()
    highest = (pairs["ask_call"] - pairs["bid_put"]).to_numpy()
    strike, gap = pairs.index.to_numpy(), (lowest + highest) / 2
    slack = np.maximum((highest - lowest) / 2, 1e-4 * np.median(strike))

    kept = np.ones(len(strike), dtype=bool)
    while True:
        forward, discount = _line(strike[kept], gap[kept], slack[kept], maturity)
        miss = np.where(kept, abs(gap - discount * (forward - strike)) / slack, 0)
        if miss.max() <= 1 or kept.sum() <= max(2, len(kept) // 2):
            return forward, discount
        kept[miss.argmax()] = False


def _line(
    strike: np.ndarray, gap: np.ndarray, slack: np.ndarray, maturity: float
) -> tuple[float, float]:
    weights = slack**-2
    mean_strike, mean_gap = np.average(strike, weights=weights), np.average(gap, weights=weights)
    leverage = weights @ (strike - mean_strike) ** 2
    discount = 1.0
    if len(strike) >= _LEAST_PAIRS_FOR_DISCOUNT and leverage > _LARGEST_DISCOUNT_ERROR**-2:
        slope = weights @ ((strike - mean_strike) * gap) / leverage
        # Over a few days the slope is mostly rounding, so it is kept to rates that occur.
        discount = np.clip(-slope, np.exp(-_RATES[1] * maturity), np.exp(-_RATES[0] * maturity))
    return float(mean_strike + mean_gap / discount), float(discount)
