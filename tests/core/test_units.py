"""Durations, dates, slips of unit, and requests too large to hold."""

import datetime
import warnings

import jax
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj

MONTH = datetime.timedelta(days=30)
HESTON = vj.Heston()
STATE = HESTON.state(variance=0.03)
TAKE_A_TIME = {
    "implied_vol": lambda t: vj.implied_vol(2.0, 20.0, 20.0, t),
    "bond": lambda t: vj.bond(HESTON.replace(rate=0.04), STATE, t),
    "index_forward": lambda t: vj.index_forward(HESTON.replace(rate=0.04), STATE, t),
    "index_option": lambda t: vj.index_option(HESTON, STATE, 1.0, t),
    "index_implied_vol": lambda t: vj.index_implied_vol(HESTON, STATE, 1.0, t),
    "vix_future": lambda t: vj.vix_future(HESTON, STATE, t),
    "vix_forward": lambda t: vj.vix_forward(HESTON, STATE, t),
    "vix_option": lambda t: vj.vix_option(HESTON, STATE, 20.0, t),
    "vix_implied_vol": lambda t: vj.vix_implied_vol(HESTON, STATE, 20.0, t),
    "vvix": lambda t: vj.vvix(HESTON, STATE, t),
    "variance_swap": lambda t: vj.variance_swap(HESTON, STATE, t),
    "forward_variance": lambda t: vj.forward_variance(HESTON, STATE, t, 2 * t),
    "premium": lambda t: vj.variance_risk_premium(HESTON.replace(variance_premium=1), STATE, t),
    "simulate": lambda t: vj.simulate(HESTON, STATE, t, key=0, step=t / 10).index,
    "times": lambda t: vj.Joint(times=[0, t]).times,
    "after": lambda t: vj.Joint(times=[0, 1]).after(t).times,
}


@pytest.mark.parametrize(
    "duration",
    [
        MONTH,
        np.timedelta64(30, "D"),
        np.timedelta64(720, "h"),
        pd.Timedelta(MONTH),
        pa.scalar(MONTH),
        [MONTH, 30 / 365],
        [np.timedelta64(30, "D"), 30 / 365],
        np.array([[MONTH]]),
        np.array([MONTH], "timedelta64[ns]"),
        pa.array([MONTH]),
        pd.to_timedelta([MONTH]),
        pd.Series([MONTH]),
        pd.Series([MONTH], dtype="duration[s][pyarrow]"),
        pd.Series([MONTH], dtype="category"),
    ],
    ids=lambda duration: type(duration).__name__,
)
def test_durations_of_every_type(duration):
    assert_allclose(vj.implied_vol(2.0, 20.0, 20.0, duration), 0.87663, atol=1e-5)


@pytest.mark.parametrize(
    "date",
    [
        datetime.date(2024, 3, 15),
        np.datetime64("2024-03-15"),
        [pd.Timestamp("2024-03-15")],
        pd.Series(pd.to_datetime(["2024-03-15"], utc=True)),
        pd.period_range("2024-03", periods=2, freq="M"),
        pa.array([datetime.date(2024, 3, 15)]),
    ],
    ids=lambda date: type(date).__name__,
)
def test_dates_of_every_type_are_refused(date):
    with pytest.raises(ValueError, match=r"maturity must be .* not a date"):
        vj.implied_vol(2.0, 20.0, 20.0, date)


@pytest.mark.parametrize("function", TAKE_A_TIME.values(), ids=TAKE_A_TIME)
def test_wherever_a_time_is_taken(function):
    assert_allclose(function(np.timedelta64(720, "h")), function(30 / 365), rtol=1e-12)


def test_counts_of_days_and_months_take_durations():
    days = pd.bdate_range("2020-01-01", periods=500)
    variance = pd.Series(np.random.default_rng(0).lognormal(-3, 0.5, 500), days)
    assert vj.har_forecast(variance, MONTH).equals(vj.har_forecast(variance, 30))
    with pytest.raises(ValueError, match="window must be a number, not a duration"):
        vj.har_forecast(variance, window=np.timedelta64(365, "D"))
    with pytest.raises(ValueError, match="months must be a whole number"):
        vj.simulated_moments(HESTON, "mean(vix)", key=0, months=np.timedelta64(50_000, "D"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vj.index_option(HESTON, STATE, MONTH, 1), "strike must be a number, not a dur"),
        (lambda: vj.bond(HESTON, STATE, np.timedelta64(3)), "timedelta64 with no unit"),
        (lambda: vj.bond(HESTON, STATE, np.timedelta64("NaT", "D")), "but is nan"),
        (lambda: vj.greeks(HESTON, STATE, 1, datetime.date.max, "put"), "not a date"),
        (lambda: vj.average_vix_vol(HESTON, 20, datetime.date.max), "not a date"),
        (lambda: vj.variance_sharpe_ratio(HESTON, STATE, datetime.date.max), "not a date"),
        (lambda: vj.Heston(kappa=10**400), "kappa is too large"),
        (lambda: HESTON.after(-1), "time must be non-negative"),
        (lambda: vj.simulate(HESTON, STATE, 1, key=0, paths=10**12), "GB of memory"),
        (lambda: vj.simulate(HESTON, STATE, 1, key=0, paths=10**400), "paths must be at most"),
        (lambda: vj.implied_vol(np.ones(10**6), np.ones((10**6, 1)), 1, 1), "GB of memory"),
        (lambda: vj.average_vix_vol(HESTON, np.full(10**5, 20), 1), "at most 10,000 vols"),
        (
            lambda: vj.vix_option(HESTON, STATE, np.full(10**6, 20), np.ones((10**6, 1))),
            "1,000,000,000,000 prices would need",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("price", "ends"), [(vj.index_option, (0.5, 1.5)), (vj.vix_option, (10, 60))]
)
def test_a_long_row_of_strikes_is_priced_in_pieces(price, ends):
    strikes = np.linspace(*ends, 10_007)
    whole = price(HESTON, STATE, strikes, 0.25)
    for place in (0, 3335, 3336, 10_006):
        assert_allclose(whole[place], price(HESTON, STATE, strikes[place], 0.25), atol=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vj.index_option(HESTON, STATE, 4000, 0.25), "strike is 4000.*per unit of spot"),
        (lambda: vj.index_option(HESTON, STATE, 1, 30), "maturity is 30.*in years"),
        (lambda: vj.vix_option(HESTON, STATE, 0.2, 0.25), "strike is 0.2.*index points"),
        (lambda: vj.vix_future(HESTON, STATE, 30), "maturity is 30"),
        (lambda: vj.implied_vol(100, 1, 4000, 0.25), "strike over forward is 4000"),
        (lambda: vj.implied_vol(2, 20, 20, 0.25, 0.04), "discount is 0.04"),
        (lambda: HESTON.state(variance=20), "variance is 20.*decimals"),
        (lambda: HESTON.replace(theta=4), "theta is 4"),
        (lambda: vj.SVJJ(rate=4), "rate is 4.*4% is 0.04"),
        (lambda: vj.Joint(times=[0, 7, 45]), "times is 45"),
        (lambda: vj.ErakerYang(beta=0.99), "beta is 0.99"),
        (lambda: vj.TermStructure().state(short=0.04), "percent squared"),
        (lambda: jax.eval_shape(lambda s: vj.index_option(HESTON, s, 90, 1), STATE), "is 90"),
        (lambda: jax.eval_shape(lambda s: vj.greeks(HESTON, s, 4000, 1, "put"), STATE), "spot="),
    ],
)
def test_a_slip_of_unit_warns_at_the_users_line(call, message):
    with pytest.warns(UserWarning, match=message) as caught:
        call()
    assert caught[0].filename == __file__


def test_a_crisis_and_a_wide_strip_do_not_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = vj.Heston(theta=0.5, sigma=5, rate=0.2, dividend=-0.02)
        state = model.state(variance=1.5)
        assert vj.index_option(model, state, [0, 0.001, 10], 15).shape == (3,)
        assert vj.vix_option(model, state, [0, 1, 200], 2).shape == (3,)


def test_float32_warns():
    with jax.enable_x64(False), pytest.warns(UserWarning, match="float64 is switched off"):
        vj.Heston()
    solution = HESTON.solve()
    with jax.enable_x64(False), pytest.warns(UserWarning, match="float64 is switched off"):
        vj.vix(solution, STATE)
