import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.chains import long_table

DAYS = pd.bdate_range("2022-01-01", "2022-12-31")
RATES = {1: pd.Series(20.0, DAYS), 3: pd.Series(22.0, DAYS)}
REALIZED = pd.Series(0.03, pd.period_range("2022-01", "2022-12", freq="M"))


def test_a_variance_swap_with_and_without_its_spread():
    trades = vj.variance_claim_returns(RATES, REALIZED, spread=1)
    assert len(trades) == 11
    expected = [0.03 / 0.2**2 - 1, 0.03 / 0.205**2 - 1, 1 - 0.03 / 0.195**2]
    assert_allclose(trades[["mid", "long", "short"]], [expected] * 11)


def test_a_forward_rolls_down_the_curve():
    one, three = 0.2**2, 3 * 0.22**2
    trades = vj.variance_claim_returns(RATES, REALIZED, (1, 2))
    assert_allclose(trades["mid"], one / ((three - one) / 2) - 1)
    with pytest.raises(ValueError, match="needs a 6-month rate"):
        vj.variance_claim_returns(RATES, REALIZED, (3, 6))


def test_a_future_held_to_settlement():
    table = pd.DataFrame(
        {"date": ["2024-02-16", "2024-02-20", "2024-03-20"], "settle": [15, 16, 13]}
    )
    trades = vj.future_returns(vj.read_futures(table.assign(expiry="2024-03-20")), spread=0.1)
    assert_allclose(
        trades[["mid", "long", "short"]], [[13 / 16 - 1, 13 / 16.05 - 1, 1 - 13 / 15.95]]
    )


@pytest.mark.parametrize(("kind", "payoffs"), [("call", [150, 0]), ("put", [0, 100])])
def test_options_held_to_expiry(kind, payoffs):
    terms = {"2024-02-27": "2024-03-28", "2024-03-06": "2024-04-05"}
    table = pd.concat(long_table(date, [expiry], step=100) for date, expiry in terms.items())
    settlements = pd.Series([4150, 3900], pd.to_datetime([*terms.values()]))
    trades = vj.option_returns(vj.read_chains(table), settlements, kind=kind)
    quoted = table[(table["strike"] == 4000) & (table["kind"] == kind)].reset_index()
    assert_allclose(trades["long"], payoffs / quoted["ask"] - 1)
    assert_allclose(trades["short"], 1 - payoffs / quoted["bid"])


def test_the_sharpe_ratio_is_annualised():
    realized = REALIZED * np.random.default_rng(0).lognormal(0, 0.5, 12)
    trades = vj.variance_claim_returns(RATES, realized)
    summary = vj.return_summary(trades)
    monthly = trades["mid"].mean() / trades["mid"].std()
    assert_allclose(summary["sharpe"], np.sqrt(12) * monthly * np.array([1, 1, -1]), rtol=0.005)
    assert_allclose(summary.loc["mid", "standard_error"], trades["mid"].sem(ddof=0))


def test_horizons_may_be_durations_but_not_dates():
    rates = {np.timedelta64(1, "M"): RATES[1], pd.Timedelta(days=91): RATES[3]}
    months = (pd.Timedelta(days=30), np.timedelta64(2, "M"))
    pd.testing.assert_frame_equal(
        vj.variance_claim_returns(rates, REALIZED, months, hold=np.timedelta64(31, "D")),
        vj.variance_claim_returns(RATES, REALIZED, (1, 2)),
    )
    with pytest.raises(ValueError, match="hold must be in whole months"):
        vj.variance_claim_returns(RATES, REALIZED, hold=np.timedelta64(2, "W"))
    table = pd.DataFrame(
        {"date": ["2024-02-21", "2024-03-15", "2024-03-20"], "settle": [15, 16, 13]}
    )
    futures = vj.read_futures(table.assign(expiry="2024-03-20"))
    assert vj.future_returns(futures, np.timedelta64(4, "W"))["price"].tolist() == [15]
    with pytest.raises(ValueError, match=r"days must be .* not a date"):
        vj.future_returns(futures, np.datetime64("2024-02-21"))


def test_a_lone_call_that_is_bid_under_its_intrinsic_value_can_still_be_bought():
    table = long_table("2024-02-27", ["2024-03-28"], step=100).query("kind == 'call'")
    chains = vj.read_chains(table.assign(spot=4000, rate=0.05))
    settlements = pd.Series([4150], pd.to_datetime(["2024-03-28"]))
    assert chains[0].quotes["reason"][0] == "bid at or below intrinsic value"
    assert vj.option_returns(chains, settlements, moneyness=0.74)["strike"].tolist() == [3000]
