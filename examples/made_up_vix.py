"""The made-up VIX chain that `vj.example_chain()` reads: a calm day, with a steep call skew.

No model of vrpjax made it. At each expiry the VIX is a floor plus a mixture of three lognormals,
which leaves no arbitrage between strikes.
"""

import numpy as np
import pandas as pd
from scipy.stats import norm

DATE, RATE, FLOOR = pd.Timestamp("2024-03-01"), 0.04, 9.5
EXPIRIES = pd.to_datetime(
    ["2024-03-20", "2024-04-17", "2024-05-22", "2024-06-18", "2024-07-17", "2024-08-21"]
)
STRIKES = np.r_[10:20:0.5, 20:40, 40:50:2.5, 50:81:5]


def calls(years: float) -> tuple[float, np.ndarray]:
    """The future, and the undiscounted call at each strike."""
    future = 20.6 - 3.9 * np.exp(-3.0 * years)
    spread = np.sqrt((1 - np.exp(-7.0 * years)) / 7.0)  # mean reversion slows its growth
    chance = np.array([0.0, 0.62 * spread, 0.10 * spread])  # of calm, of a scare, of a crisis
    chance[0] = 1 - chance.sum()
    mean = np.array([1.0, 1.35 + 1.6 * spread, 2.8 + 4.0 * spread])
    mean *= (future - FLOOR) / (chance @ mean)
    deviation = np.array([1.5 * spread, 0.25 + 0.7 * spread, 0.5])
    excess = STRIKES[:, None] - FLOOR
    d1 = np.log(mean / excess) / deviation + deviation / 2
    return future, (mean * norm.cdf(d1) - excess * norm.cdf(d1 - deviation)) @ chance


def vix_quotes() -> pd.DataFrame:
    random, tables = np.random.default_rng(0), []
    for expiry in EXPIRIES:
        years = ((expiry - DATE).days - 6.5 / 24) / 365  # they settle at the open
        future, call = calls(years)
        for kind, payoff in (("call", call), ("put", call - future + STRIKES)):
            price = np.exp(-RATE * years) * payoff
            half_spread = np.minimum(0.012 + 0.022 * np.sqrt(price.clip(0)), 0.1)
            mid = price + 0.25 * half_spread * random.uniform(-1, 1, len(price))
            tick = np.where(price < 3, 0.01, 0.05)
            bid = tick * np.floor((mid - half_spread).clip(0) / tick)
            ask = tick * np.ceil((mid + half_spread) / tick)
            rows = {"expiry": expiry, "strike": STRIKES, "kind": kind, "bid": bid, "ask": ask}
            tables.append(pd.DataFrame(rows).round({"bid": 2, "ask": 2}))
    return pd.concat(tables).assign(underlying="VIX", date=DATE)


if __name__ == "__main__":
    print(vix_quotes().to_csv(index=False), end="")
