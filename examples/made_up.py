"""Option quotes that a model made, in the plain table that `vj.read_chain` takes."""

from typing import Any

import numpy as np
import pandas as pd

import vrpjax as vj

MARKET = vj.Heston(kappa=3.0, theta=0.05, sigma=0.8, rho=-0.7, rate=0.04, dividend=0.015)
EXPIRIES = pd.to_datetime(["2024-03-28", "2024-04-05", "2024-05-31", "2024-09-30"])
SPOT, STRIKES, TICK = 5000, np.arange(3800, 5801, 25), 0.05


def spx_quotes(
    date: str = "2024-03-01", variance: float = 0.025, model: Any = MARKET
) -> pd.DataFrame:
    terms = {"expiry": EXPIRIES, "strike": STRIKES, "kind": ["call", "put"]}
    table = pd.MultiIndex.from_product([*terms.values()], names=[*terms]).to_frame(index=False)
    years = (EXPIRIES - pd.Timestamp(date)).days.to_numpy()[:, None, None] / 365
    state = model.state(variance=variance)
    unit = vj.index_option(model, state, STRIKES[:, None] / SPOT, years, terms["kind"])
    price = SPOT * np.ravel(unit)
    half_spread = np.minimum(price / 100, 1.0)
    bid = TICK * np.floor((price - half_spread) / TICK)
    ask = TICK * np.ceil((price + half_spread) / TICK)
    return table.assign(bid=bid.round(2), ask=ask.round(2), underlying="SPX", date=date)


if __name__ == "__main__":
    print(spx_quotes().to_csv(index=False), end="")
