"""Figures printed in chapter 2 of Aoxiang Yang's dissertation (2022), written with Bjorn Eraker."""

import numpy as np
import pandas as pd

from ..market.chain import Chain
from ..market.cleaning import COLUMNS, clean_vols

MEAN_VIX = 19.3
"""In the data (section 2.5.1)."""

MONTHS = (1, 2, 3, 6)
MARKET_VOLS = {
    12: (0.72, 0.59, 0.53, 0.48),
    14: (0.79, 0.66, 0.60, 0.52),
    16: (0.90, 0.74, 0.66, 0.52),
    18: (0.98, 0.80, 0.70, 0.54),
    20: (1.04, 0.83, 0.73, 0.56),
    22: (1.11, 0.88, 0.77, 0.58),
    24: (1.15, 0.92, 0.80, 0.59),
    26: (1.19, 0.96, 0.82, 0.61),
    28: (1.23, 0.99, 0.85, 0.62),
    30: (1.26, 1.01, 0.87, 0.63),
    32: (1.27, 1.03, 0.89, 0.64),
    34: (1.30, 1.05, 0.90, 0.65),
    36: (1.30, 1.07, 0.92, 0.66),
    38: (1.32, 1.09, 0.93, 0.67),
    40: (1.35, 1.11, 0.95, 0.67),
}
"""Table 2.1, left panel: mean Black vols of VIX options, January 2006 to June 2020, by strike."""


def market_surface() -> Chain:
    """Table 2.1 as if it were one day. It gives no forwards, so the mean VIX stands for them."""
    vols = np.transpose([*MARKET_VOLS.values()]).ravel()
    quotes = pd.DataFrame(
        {
            "underlying": "VIX",
            "date": pd.NaT,
            "expiry": pd.NaT,
            "maturity": np.repeat(MONTHS, len(MARKET_VOLS)) / 12,
            "strike": np.tile([*MARKET_VOLS], len(MONTHS)).astype(float),
            "forward": MEAN_VIX,
            "bid_vol": vols,
            "ask_vol": vols,
        }
    )
    return Chain(clean_vols(quotes)[COLUMNS])
