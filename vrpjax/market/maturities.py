"""Time to expiry, from the moment of the quote to the moment of settlement."""

import numpy as np
import pandas as pd

from ..numerics.checks import warn
from .exchange import (
    FIRST_WEEKLIES,
    MINUTES_A_YEAR,
    ONE_ROOT_SINCE,
    OPEN,
    closing_times,
    is_monthly_expiry,
    last_sessions,
    true_expiries,
)

_SETTLES = pd.Categorical(["by a stated maturity", "at the close", "at the open"])
_SETTLED_AT_THE_OPEN = ("SPX", "NDX", "RUT")


def with_maturities(quotes: pd.DataFrame) -> pd.DataFrame:
    """Fill `maturity` wherever the file does not state it, in years of 525,600 minutes.

    `settles` says how each was found.
    """
    unknown = quotes["maturity"].isna()
    if not unknown.any():
        return quotes.assign(settles=_SETTLES[np.zeros(len(quotes), int)])
    expiry = true_expiries(quotes["expiry"])
    if moved := (unknown & (expiry < quotes["expiry"])).sum():
        warn(f"{moved} Saturday expiries are moved to the day they settled")
    is_closed = unknown & (last_sessions(quotes["date"]) < quotes["date"])
    if (is_closed := is_closed & quotes["underlying"].isin(["SPX", "VIX"])).any():
        day = quotes.loc[is_closed, "date"].iloc[0]
        warn(f"quotes are dated {day:%Y-%m-%d}, when the exchange was shut")

    is_morning = _in_the_morning(quotes, expiry)
    settled = (expiry + OPEN).where(is_morning, closing_times(expiry))
    quoted_at = quotes["quoted_at"].fillna(closing_times(quotes["date"]))
    minutes = (settled - quoted_at) // pd.Timedelta(minutes=1)
    return quotes.assign(
        expiry=expiry.where(unknown, quotes["expiry"]),
        maturity=quotes["maturity"].fillna(minutes / MINUTES_A_YEAR),
        settles=_SETTLES[np.where(unknown, 1 + is_morning, 0)],
    )


def _in_the_morning(quotes: pd.DataFrame, expiry: pd.Series) -> pd.Series:
    """By the file's own flag, else the root, else whether it is a monthly expiry."""
    underlying, root = quotes["underlying"], quotes["root"]
    is_main_root = root.isna() | (root == underlying) | (quotes["date"] < ONE_ROOT_SINCE)
    usual = is_main_root & is_monthly_expiry(expiry) & underlying.isin(_SETTLED_AT_THE_OPEN)
    usual |= root.isin([*FIRST_WEEKLIES]) & (underlying == "SPX")
    return (underlying == "VIX") | (quotes["in_the_morning"].fillna(usual.astype(float)) == 1)
