"""Overnight variance, for daily realized variances that run only from open to close."""

import numpy as np
import pandas as pd

from ..numerics.checks import warn
from .series import TRADING_DAYS

_LEAST_WINDOW = 20  # sessions


def scaled_to_whole_days(variances: pd.Series, closes: pd.Series) -> pd.Series:
    """Each day's variance, times the past year's squared returns over that year's variances.

    The window looks only back, so forecasts made from the result do too. Opening prices would
    not serve: an index opens at its last close, until its stocks have traded.
    """
    squares = closes.transform(np.log).diff() ** 2
    both = pd.DataFrame({"whole": squares, "open": variances}).dropna()
    sums = both.rolling(TRADING_DAYS, min_periods=_LEAST_WINDOW).sum()
    ratio = (sums["whole"] / sums["open"].where(sums["open"] > 0)).reindex(variances.index)
    scaled = (variances * ratio.ffill(limit=_LEAST_WINDOW)).dropna()
    if scaled.empty:
        raise ValueError(f"nights needs closes on at least {_LEAST_WINDOW} days of the variances")
    if lost := len(variances) - len(scaled):
        warn(f"{lost} day(s) of variance have too few closes up to them, and are left out")
    return scaled
