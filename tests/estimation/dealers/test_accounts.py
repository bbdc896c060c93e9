import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import vrpjax as vj


def call(spot, days, vol=0.2):
    total = vol * np.sqrt(days / 365)
    d1 = np.log(spot / 100) / total + total / 2
    return (
        spot * norm.cdf(d1) - 100 * norm.cdf(d1 - total),
        norm.cdf(d1),
        spot * norm.pdf(d1) * total / vol,
    )


def book(dates, spots, mids, buys=0, sells=0, expiry="2024-04-03"):
    terms = {"date": dates, "expiry": expiry, "strike": 100.0, "kind": "call", "spot": spots}
    return pd.DataFrame(terms).assign(
        bid=np.subtract(mids, 0.05), ask=np.add(mids, 0.05), buys=buys, sells=sells
    )


def test_two_days_worked_by_hand():
    (first, delta, vega), (second, _, later_vega) = call(100, 30), call(101, 29, 0.22)
    quotes = book(["2024-03-04", "2024-03-05"], [100, 101], [first, second], [30, 5], [10, 10])
    accounts = vj.dealer_accounts(quotes)
    assert_allclose(accounts["inventory_risk"], [-2000 * vega, -1500 * later_vega])
    assert_allclose(accounts["hedged_gain"], [0, -2000 * (second - first - delta)])
    assert_allclose(accounts["spread_revenue"], [10 * 9.64, 5 * 9.64])
    assert_allclose(accounts["buying_pressure"].iloc[0], 0.5 * delta)


def test_a_contract_settles_at_expiry_and_a_missing_quote_is_counted():
    mid, delta, _ = call(100, 1)
    held = book(["2024-04-02"], 100, mid, buys=1)
    other = book(["2024-04-03"], 102, 5.0, expiry="2024-06-21")
    assert_allclose(
        vj.dealer_accounts(pd.concat([held, other]))["hedged_gain"].iloc[1],
        -100 * (2 - mid - 2 * delta),
    )
    with pytest.warns(UserWarning, match="has no next quote"):
        accounts = vj.dealer_accounts(pd.concat([held.assign(expiry="2024-05-17"), other]))
    assert accounts["unpriced"].tolist() == [0, 1]


def test_a_simulated_dealer_who_sells_dear_options_earns_their_excess():
    dates, days = pd.date_range("2023-01-01", periods=366), np.arange(365, -1, -1)
    spots = 100 * np.exp(
        np.append(0, np.random.default_rng(0).normal(0, 0.15 / 365**0.5, 365).cumsum())
    )
    mids, _, vegas = call(spots, days.clip(1e-12))
    quotes = book(dates, spots, mids, expiry=dates[-1]).assign(bid=mids, ask=mids, position=-1)
    edge = np.sum(
        vegas[:-1] / (0.2 * days[:-1] / 365) * (0.2**2 / 365 - np.diff(np.log(spots)) ** 2) / 2
    )
    assert_allclose(vj.dealer_accounts(quotes)["wealth_change"].sum(), 100 * edge, rtol=0.05)


def test_the_regression_finds_planted_slopes():
    rng, days = np.random.default_rng(0), pd.bdate_range("2000", periods=3000)
    accounts = pd.DataFrame(
        rng.normal(size=(3000, 2)) * [1e9, 1e7], days, ["inventory_risk", "wealth_change"]
    )
    risk, control = (
        accounts["inventory_risk"].shift().fillna(0) / 1e9,
        pd.Series(rng.normal(size=3000), days),
    )
    change = -0.01 * risk + 0.03 * risk * accounts["wealth_change"] / 1e7 + 0.07 * control
    found = vj.inventory_regression(
        (change + rng.normal(0, 0.02, 3000)).cumsum(), accounts, control.to_frame("return")
    )
    assert_allclose(found["slope"], [-0.01, 0.03, 0.07, 0, 0], atol=0.002)
