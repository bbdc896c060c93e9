"""The made-up daily history that `vj.example_history()` reads, simulated from Heston's model."""

import numpy as np
import pandas as pd
from exchange_calendars import get_calendar

import vrpjax as vj

MARKET = vj.Heston(
    kappa=2.0, theta=0.05, sigma=0.4, rho=-0.7, return_premium=2.0, variance_premium=2.0
)
RETURNS_A_DAY, QUOTE_ERROR = 13, 0.01  # half-hourly; a share of each vol
MATURITIES = {"vix": 30 / 365, "1m": 1 / 12, "3m": 3 / 12, "6m": 6 / 12, "12m": 1.0}


def daily_history(seed: int = 0) -> pd.DataFrame:
    dates = get_calendar("XNYS", start="2014-03-03", end="2024-03-01").sessions.rename("date")
    times = np.arange(len(dates) * RETURNS_A_DAY + 1) / (252 * RETURNS_A_DAY)
    path = vj.simulate(MARKET, MARKET.steady_state(), times, seed=seed)
    closes = np.s_[0, RETURNS_A_DAY::RETURNS_A_DAY]
    squares = np.diff(np.log(path.index[0])).reshape(len(dates), -1) ** 2
    states = MARKET.state(variance=path.state.variance[closes][:, None])
    vols = 100 * np.sqrt(vj.variance_swap(MARKET, states, [*MATURITIES.values()]))
    vols *= 1 + QUOTE_ERROR * np.random.default_rng(seed).standard_normal(vols.shape)
    columns = {
        "index": np.round(2000 * np.asarray(path.index[closes]), 2),
        "realized_variance": np.round(252 * squares.sum(axis=1), 6),
        **dict(zip(MATURITIES, np.round(vols.T, 2), strict=True)),
        "true_premium": np.round(np.ravel(vj.variance_risk_premium(MARKET, states, 30 / 365)), 6),
    }
    return pd.DataFrame(columns, dates)


if __name__ == "__main__":
    print(daily_history().to_csv(), end="")
