"""Moments of users' series, against pandas, SciPy, statsmodels and autoregressions' own errors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats
from statsmodels.api import OLS, add_constant

import vrpjax as vj
from vrpjax.statistics.finite_samples import influence, sample_value

MONTHS = pd.period_range("1990-01", periods=360, freq="M")
RETURN = "excess_return(months=1)"


def autoregression(rng, rho=0.8, count=360):
    """With unit variance."""
    return signal.lfilter([(1 - rho**2) ** 0.5], [1, -rho], rng.normal(size=count + 100))[100:]


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    vix = 18 * np.exp(0.3 * autoregression(rng))
    returns = 0.04 * rng.normal(size=360) + 0.001 * np.roll(vix - 18, 1)
    return pd.DataFrame({"vix": vix, RETURN: returns, "an unrelated note": 1.0}, MONTHS)


def values_of(found):
    return [moment.value for moment in found]


def test_values_are_the_usual_statistics(table):
    vix, returns = table["vix"], table[RETURN]
    line = stats.linregress(vix[:-3], returns[3:])
    wanted = {
        "mean(vix)": vix.mean(),
        "sd(vix)": vix.std(),
        "skewness(vix)": stats.skew(vix),
        "kurtosis(vix)": stats.kurtosis(vix, fisher=False),
        "autocorrelation(vix)": vix.autocorr(),
        f"correlation(vix, {RETURN})": vix.corr(returns),
        f"slope({RETURN}, vix, skip=2)": line.slope,
        f"r_squared({RETURN}, vix, skip=2)": line.rvalue**2,
    }
    assert_allclose(values_of(vj.sample_moments(table, [*wanted])), [*wanted.values()], rtol=1e-10)


@pytest.mark.parametrize("lags", [0, 7])
def test_with_lags_the_covariance_is_that_of_statsmodels(table, lags):
    def hac(outcome, design):
        options = {"maxlags": lags, "use_correction": False}
        return OLS(outcome.to_numpy(), design).fit(cov_type="HAC", cov_kwds=options).bse[-1]

    mean, slope = (
        vj.sample_moments(table, name, lags=lags).moments[0].standard_error
        for name in ("mean(vix)", f"slope({RETURN}, vix)")
    )
    assert_allclose(mean, hac(table["vix"], np.ones(360)), rtol=1e-10)
    assert_allclose(slope, hac(table[RETURN][1:], add_constant(table["vix"].to_numpy()[:-1])))


@pytest.mark.parametrize(
    "name", ["mean", "sd", "skewness", "kurtosis", "correlation", "slope", "r_squared"]
)
def test_influence_is_the_derivative_in_a_count(name):
    first, second = np.random.default_rng(1).gamma(3, size=(2, 5000))
    pairs, nudges = (first + second, second), 1e-3 * np.eye(5000)[:20]
    up, down = (sample_value(name, *pairs, 1 + sign * nudges) for sign in (1, -1))
    assert_allclose(influence(name, *pairs)[:20], (up - down) / 2e-3, rtol=2e-3, atol=1e-7)


@pytest.mark.parametrize(("covariance", "count"), [("newey-west", 150), ("bootstrap", 30)])
def test_usual_errors_are_unbiased_for_a_persistent_series(covariance, count):
    rng, lags = np.random.default_rng(2), abs(np.arange(360)[:, None] - np.arange(360))
    samples = ({"x": pd.Series(autoregression(rng, 0.85), MONTHS)} for _ in range(count))
    found = [vj.sample_moments(x, "mean(x)", covariance=covariance).covariance for x in samples]
    assert_allclose(np.mean(found), np.mean(0.85**lags), rtol=1.2 / count**0.5)


def test_series_of_different_years_and_frequencies():
    """A year's sum of monthly noise, beside the last half of those months."""
    rng, found = np.random.default_rng(3), []
    months = pd.period_range("1900-01", periods=1440, freq="M")
    for _ in range(40):
        noise = pd.Series(0.01 * rng.normal(size=1440), months)
        series = {"consumption_growth": noise.rolling(12).sum()[11::12], RETURN: noise[720:]}
        found.append(vj.sample_moments(series, ["mean(consumption_growth)", f"mean({RETURN})"]))
    exact = 1e-4 * np.array([[12 / 120, 1 / 120], [1 / 120, 1 / 720]])
    assert_allclose(np.mean([x.covariance for x in found], axis=0), exact, rtol=0.2)


def test_daily_closes_are_taken_at_the_ends_of_months_and_a_gap_is_not_bridged():
    days = pd.bdate_range("2000-01-01", "2010-01-08")
    closes = pd.Series(
        20 * np.exp(0.2 * autoregression(np.random.default_rng(4), 0.99, len(days))), days
    )
    closes = closes[days.year != 2004]
    ends = closes[:"2009"].resample("ME").last()
    names = ["autocorrelation(vix)", "sd(index_return(months=3))"]
    found = vj.sample_moments({"vix": closes, "index": closes}, names)
    assert_allclose(values_of(found), [ends.autocorr(), np.log(ends).diff(3).std()])
    (modelled,) = vj.sample_moments({"vix": closes}, "mean(vix)", covariance="model")
    assert (modelled.value, modelled.sample_months) == (pytest.approx(ends.mean()), 108)


@pytest.mark.parametrize(
    ("change", "names", "options", "message"),
    [
        (lambda x: x, "mean(vix_vol)", {}, "needs a series vix_vol of 1 months"),
        (lambda x: x, "mean(excess_return)", {}, "excess_return of 12 months"),
        (lambda x: x, "mean(vx)", {}, "no series 'vx'"),
        (lambda x: x, [], {}, "at least one moment"),
        (lambda x: x, "mean(vix)", {"covariance": "hac"}, "no covariance 'hac'"),
        (lambda x: x, "mean(vix)", {"lags": 300}, "under half the shortest sample"),
        (lambda x: x, "mean(vix)", {"lags": -1}, "at least 0"),
        (lambda x: x, "mean(vix)", {"lags": 3, "covariance": "model"}, "lags are for"),
        (lambda x: x[:20], "mean(vix)", {}, "has 20 months of data"),
        (lambda x: x[::3], "autocorrelation(vix)", {}, "has 0 months of data"),
        (lambda x: x[::3], "mean(vix)", {"covariance": "model"}, "observed every 3 months"),
        (lambda x: x / 100, "mean(vix)", {}, "index points"),
        (lambda x: x * 100, f"mean({RETURN})", {}, "not percent"),
        (lambda x: x * 0 + 20, "mean(vix)", {}, "never moves"),
        (lambda x: x.reset_index(drop=True), "mean(vix)", {}, "indexed by date"),
        (
            lambda x: x.set_axis(pd.date_range("2000", periods=360, freq="W")),
            f"sd({RETURN})",
            {},
            "one value a month",
        ),
    ],
)
def test_series_that_will_not_do(table, change, names, options, message):
    with pytest.raises(ValueError, match=message):
        vj.sample_moments(change(table), names, **options)
