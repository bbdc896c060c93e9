"""Options that may be exercised early, for which put-call parity does not hold."""

import pandas as pd

from ..numerics.checks import warn
from .reasons import listing

_AMERICAN = ("SPY", "QQQ", "IWM", "DIA", "OEX", "VXX", "UVXY", "SVXY")


def with_exercise(quotes: pd.DataFrame) -> pd.DataFrame:
    """With `is_american`: by the file's own flag, or else by the underlying."""
    is_american = quotes["underlying"].isin(_AMERICAN)
    if "is_american" in quotes:
        is_american = quotes["is_american"].fillna(is_american.astype(float)) == 1
    if is_american.any():
        warn(
            f"the options on {listing(quotes.loc[is_american, 'underlying'].unique())} are "
            "American, so put-call parity is not trusted: it gives no rate, and forwards only "
            "near the money. Their vols include the value of early exercise"
        )
    return quotes.assign(is_american=is_american)
