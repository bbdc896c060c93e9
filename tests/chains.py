"""Chains that a model made, written as vendors write them."""

import numpy as np
import pandas as pd
from scipy.stats import norm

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


def quoted_by(model, state, date=DATE, underlying="SPX", strikes=12, noise=0.0):
    """A chain of the model's own vols, plus `noise`."""
    maturity, place = DAYS[:, None] / 365, np.linspace(0, 1, strikes)
    if underlying == "VIX":
        forward = np.asarray(vj.vix_forward(model, state, maturity))
        ratio = 0.9 + 1.3 * place
        vol = vj.vix_implied_vol(model, state, ratio * forward, maturity)
    else:
        forward, ratio = 4000.0, np.exp((4 * place - 2.7) * 0.18 * np.sqrt(maturity))
        vol = vj.index_implied_vol(model, state, ratio, maturity)
    columns = {
        "maturity": maturity, "strike": ratio * forward, "forward": forward,
        "kind": np.where(ratio < 1, "put", "call"),
        "bid_vol": vol + noise - 0.003, "ask_vol": vol + noise + 0.003,
    }  # fmt: skip
    table = dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))
    return pd.DataFrame(table).assign(date=date, underlying=underlying)


def long_table(date="2024-03-01", expiries=("2024-03-28", "2024-04-05"), vol=0.2, step=25):
    """Black prices of afternoon-settled SPX options on a spot of 4,000, with rates at 5%."""
    strike, tables = np.arange(3000.0, 5301.0, step), []
    for expiry in expiries:
        years = (pd.Timestamp(expiry) - pd.Timestamp(date)).days / 365
        discount, total = np.exp(-0.05 * years), vol * np.sqrt(years)
        d1 = np.log(4000 / discount / strike) / total + total / 2
        for kind, sign in (("call", 1), ("put", -1)):
            paid = discount * strike * norm.cdf(sign * (d1 - total))
            price = sign * (4000 * norm.cdf(sign * d1) - paid)
            spread = np.minimum(price / 50, 0.5)
            terms = {"underlying": "SPX", "date": date, "expiry": expiry, "strike": strike}
            sides = {"kind": kind, "bid": price - spread, "ask": price + spread}
            tables.append(pd.DataFrame(terms | sides).round(4))
    return pd.concat(tables, ignore_index=True)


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
