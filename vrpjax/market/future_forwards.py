"""VIX futures as the forwards of expiries whose options do not show one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .chain import Chain
from .cleaning import NO_FORWARD, clean
from .forwards import rates_shown


def lacks_vix_forwards(chain: Chain) -> bool:
    return chain.underlying == "VIX" and bool((chain.quotes["reason"] == NO_FORWARD).any())


def with_futures(chain: Chain, futures: pd.DataFrame) -> Chain:
    """Each such expiry takes the usable future of its own day and expiry, if there is one."""
    if not lacks_vix_forwards(chain):
        return chain
    quotes = chain.quotes.reset_index(drop=True)
    own = futures[(futures["date"] == quotes["date"].iloc[0]) & (futures["reason"] == "")]
    prices = own.groupby("expiry")["price"].first().reindex(quotes["expiry"]).to_numpy(float)
    takes = (quotes["reason"] == NO_FORWARD) & ~np.isnan(prices)
    if not takes.any():
        return chain
    shown = quotes[quotes["discount"] != 1].groupby("maturity", as_index=False)["discount"].first()
    rate = rates_shown(shown["discount"], shown["maturity"]).dropna().median()
    rows = quotes.assign(forward=prices, rate=rate, reason="", chain=0, is_american=False)[takes]
    quotes.loc[takes] = clean(rows).reindex(columns=quotes.columns)
    return replace(chain, quotes=quotes)
