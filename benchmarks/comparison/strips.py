"""How far a fit's strip of index options is from the market's."""

from contextlib import suppress

import numpy as np
import pandas as pd

import vrpjax as vj
from vrpjax.core.black import black_price
from vrpjax.measures.strip import NoStripError, strip

_FIRST_DAY, _LAST_DAY = 7, 365
_WORTHLESS = 1e-12  # above 0, which would end the strip as a zero bid does


def strip_misses(fit: vj.Fit, chain: vj.Chain) -> pd.Series:
    """By maturity, Cboe's strip from the model's prices less that from the mids, as a vol.

    Both take the strikes that the market bids, whether or not they were fitted.
    """
    own = fit.quotes[fit.quotes["underlying"] == chain.underlying]
    vols = own.drop_duplicates(["maturity", "strike"])[["maturity", "strike", "model_vol"]]
    quotes = chain.quotes.merge(vols, how="left")
    quotes = quotes[(365 * quotes["maturity"]).round().between(_FIRST_DAY, _LAST_DAY)]
    terms = (quotes[name].to_numpy() for name in ("model_vol", "forward", "strike", "maturity"))
    # A fit's table has no vol where the model's time value is lost in rounding.
    price = np.nan_to_num(black_price(*terms, (quotes["kind"] == "call").to_numpy()))
    quotes = quotes.assign(price=price * quotes["discount"].fillna(1.0) + _WORTHLESS)

    misses = {}
    for maturity, market in quotes.groupby("maturity"):
        is_bid, discount = market["bid"] > 0, market["discount"].fillna(1.0).iloc[0]
        sides = {side: market[side].mask(is_bid, market["price"]) for side in ("bid", "ask")}
        with suppress(NoStripError):
            fitted, quoted = (
                strip(x, discount, "cboe")[0] for x in (market.assign(**sides), market)
            )
            misses[maturity] = fitted.variance**0.5 - quoted.variance**0.5
    return pd.Series(misses, dtype=float)
