"""Chains that a model made, written as vendors write them."""

import numpy as np
import pandas as pd

import vrpjax as vj

DATE = pd.Timestamp("2024-03-01")
DAYS = np.array([12, 33, 75, 166])
MONEYNESS = np.linspace(0.8, 2.4, 16)


def vol_layout(model, state, half_spread=0.02):
    """The model's own vols. Strikes at which it gives no time value are quoted without a bid."""
    maturity = DAYS[:, None] / 365.25
    forward = np.asarray(vj.vix_forward(model, state, maturity))
    strike = np.round(forward * MONEYNESS * 2) / 2
    vol = np.nan_to_num(vj.vix_implied_vol(model, state, strike, maturity))
    return _table(maturity, forward, strike, vol, half_spread, vol > 0.2)


def index_vol_layout(model, state, half_spread=0.005):
    """On a forward of 4,000, whatever the model's rates."""
    maturity = DAYS[:, None] / 365.25
    ratio = np.exp(np.linspace(-3, 1.5, 16) * 0.18 * np.sqrt(maturity))
    strike = ratio * vj.index_forward(model, state, maturity)
    vol = np.asarray(vj.index_implied_vol(model, state, strike, maturity))
    return _table(maturity, 4000.0, 4000 * ratio, vol, half_spread, True)


def _table(maturity, forward, strike, vol, half_spread, has_bid):
    columns = {
        "Expiry": np.array([f"{DATE + pd.Timedelta(days=d):%Y%m%d}" for d in DAYS])[:, None],
        "Texp": maturity,
        "Strike": strike,
        "Bid": np.where(has_bid, vol - half_spread, np.nan),
        "Ask": vol + half_spread,
        "Fwd": forward,
    }
    return pd.DataFrame(
        dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))
    )
