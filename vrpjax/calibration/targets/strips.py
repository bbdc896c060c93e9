"""The variances that a chain's strips replicate, quickly and roughly, for the start of a fit."""

import numpy as np
import pandas as pd

from ...core.black import black_price
from ...core.parameters import QuotedVariance
from ...core.units import CBOE_WINDOW, POINTS
from .weights import mid_vols

_DEVIATIONS = np.linspace(-12, 12, 241)


def strip_variances(quotes: pd.DataFrame, on_vix: bool) -> list[QuotedVariance]:
    """One for each expiry that is fitted, from its quotes, even those outside the fitted strikes.

    Vols are interpolated, and flat beyond the last quotes. VIX options replicate the VIX's square.
    """
    reason, maturity = quotes["reason"], quotes["maturity"].to_numpy()
    is_sound = ((reason == "") | reason.str.startswith(("strike under", "strike over"))).to_numpy()
    forwards, mids = quotes["forward"].to_numpy(), mid_vols(quotes)
    found = []
    for years in np.unique(maturity[reason == ""]):
        rows = np.flatnonzero(is_sound & (maturity == years))
        logs = np.log(quotes["strike"].to_numpy()[rows] / forwards[rows])
        logs, vols = np.sort(logs), mids[rows][np.argsort(logs)]
        grid = _DEVIATIONS * np.interp(0.0, logs, vols) * np.sqrt(years)
        ratio = np.exp(grid)
        prices = np.asarray(black_price(np.interp(grid, logs, vols), 1.0, ratio, years, grid >= 0))
        if on_vix:
            square = (forwards[rows[0]] / POINTS) ** 2 * (
                1 + 2 * np.trapezoid(prices * ratio, grid)
            )
            found.append(QuotedVariance(years, years + CBOE_WINDOW, float(square)))
        else:
            total = 2 * np.trapezoid(prices / ratio, grid)
            found.append(QuotedVariance(0.0, years, float(total / years)))
    return found
