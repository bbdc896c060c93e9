import numpy as np
import pandas as pd
import pytest
from arch.data import sp500, vix
from numpy.testing import assert_allclose

import vrpjax as vj

INDEX, VIX = sp500.load()["Close"]["2012":], vix.load()["vix"].dropna()


def test_a_months_premium_by_hand():
    month = vj.premium_history(INDEX, VIX).monthly.loc["2018-02"]
    realized = 12e4 * (np.log(INDEX).diff()["2018-02"] ** 2).sum()
    implied = VIX["2018-01-31"] ** 2
    assert_allclose(month, [implied, realized, implied - realized])
    in_logs = vj.premium_history(INDEX, VIX, logs=True).monthly.loc["2018-02", "premium"]
    assert_allclose(in_logs, np.log(implied / realized))


@pytest.mark.parametrize("forecast", ["last", "har", "har-vix", "garch"])
def test_later_data_leave_every_earlier_forecast_as_it_was(forecast):
    noise = np.random.default_rng(0).lognormal(0, 0.05, len(INDEX))
    changed = INDEX.where(INDEX.index <= "2016-06-30", INDEX * noise)
    before, after = (
        vj.premium_history(index, VIX, start="2015-09", end="2016-08", forecast=forecast).monthly
        for index in (INDEX, changed)
    )
    assert before["premium"][:"2016-07"].equals(after["premium"][:"2016-07"])
    assert before["premium"].iloc[-1] != after["premium"].iloc[-1]


def test_no_daily_har_forecast_looks_ahead():
    variance = vj.realized_variance(INDEX)
    whole, early = vj.har_forecast(variance), vj.har_forecast(variance[:"2015-08-21"])
    assert_allclose(early, whole[:"2015-08-21"], rtol=1e-12)


def test_a_har_forecast_against_a_plain_regression():
    variance, today = vj.realized_variance(INDEX), pd.Timestamp("2016-06-30")

    def log_rate(day, first, last):
        days = slice(day + pd.Timedelta(days=first), day + pd.Timedelta(days=last))
        return np.log(variance[days].sum() / 252 * 365 / (last - first + 1))

    def regressors(day):
        logs = np.array([log_rate(day, 1 - span, 0) for span in (1, 6, 30, 60, 90, 120)])
        return np.append(1, np.maximum(logs, logs[-1] + np.log(0.01)))

    days = variance[: today - pd.Timedelta(days=30)].index[-252:]
    slopes, squares = np.linalg.lstsq(
        [*map(regressors, days)], [log_rate(day, 1, 30) for day in days]
    )[:2]
    expected = np.exp(regressors(today) @ slopes + squares / (252 - 7) / 2)
    assert_allclose(vj.har_forecast(variance)[today], expected, rtol=1e-6)


def test_the_vix_is_one_more_regressor():
    variance, today = vj.realized_variance(INDEX), pd.Timestamp("2017-06-30")

    def log_rates(span, ahead=0):
        totals = variance.asfreq("D", fill_value=0).rolling(span).sum().shift(-ahead)
        return np.log((totals / 252 * 365 / span).clip(1e-300))

    past = pd.concat([log_rates(span) for span in (1, 6, 30, 60, 90, 120)], axis=1)
    design = past.clip(lower=past.iloc[:, -1] + np.log(0.01), axis=0).assign(one=1, vix=np.log(VIX))
    days = VIX[: today - pd.Timedelta(days=30)].index
    slopes, squares = np.linalg.lstsq(design.loc[days], log_rates(30, ahead=30)[days])[:2]
    expected = np.exp(design.loc[today] @ slopes + squares / (len(days) - 8) / 2)
    assert_allclose(vj.har_forecast(variance, window=None, vix=VIX)[today], expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("days", [30, 182])
def test_a_spike_sends_no_forecast_beyond_all_experience(seed, days):
    calm = pd.Series(0.01 * np.random.default_rng(seed).chisquare(1, 900), INDEX.index[:900])
    variance = calm.where(calm.index != calm.index[800], 12.0)
    highest = variance.rolling("30D").sum().max() / 252 * 365 / 30
    forecasts = vj.har_forecast(variance, days)
    assert 0.002 < forecasts.min() <= forecasts.max() <= highest * (1 + 1e-9)


def test_garch_finds_a_constant_variance():
    days = pd.bdate_range("2010", periods=2000)
    prices = pd.Series(np.exp(np.random.default_rng(1).normal(0, 0.01, 2000).cumsum()), days)
    assert_allclose(vj.garch_forecast(prices, dates=days[-1:]), 252e-4, rtol=0.1)


def test_averages_around_crises():
    history = vj.premium_history(INDEX, VIX)
    assert [*map(str, history.crises())] == ["2015-08", "2018-02"]
    after = history.monthly.loc[["2015-09", "2018-03"], "premium"]
    assert_allclose(
        history.around().loc[1, ["premium", "premium_error"]], [after.mean(), after.sem()]
    )


def test_a_vix_in_decimals_is_refused():
    with pytest.raises(ValueError, match="must be in index points"):
        vj.premium_history(INDEX, VIX / 100)


def test_newey_west_errors_against_the_formula():
    rng, months = np.random.default_rng(2), pd.period_range("2000-01", periods=200, freq="M")
    x, y = (pd.Series(rng.normal(size=200), months) for _ in range(2))
    found = vj.predictive_regression(y, x, 3).iloc[0]
    future = np.array([y.iloc[t + 1 : t + 4].mean() for t in range(197)])
    centred = x.to_numpy()[:197] - x.iloc[:197].mean()
    slope = centred @ future / (centred @ centred)
    scores = centred * (future - future.mean() - slope * centred)
    spread = scores @ scores + 2 * sum((1 - n / 7) * scores[n:] @ scores[:-n] for n in range(1, 7))
    assert_allclose(found[["slope", "standard_error"]], [slope, spread**0.5 / (centred @ centred)])
