import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj

CALENDAR = {"times": [0, 0.05, 0.2], "shift": [0.01, 0.0, 0.02], "pace": [0.5, 2.0, 1.2]}
MODEL = vj.Joint(rate=0.04, dividend=0.01, variance_premium=1.0, **CALENDAR)
STATE = MODEL.state(variance_1=0.015, variance_2=0.012, variance_3=0.004)


@pytest.mark.slow
def test_one_set_of_paths_prices_both_markets():
    vix_strikes, index_strikes = np.array([18.0, 22, 30]), np.array([0.85, 1.0, 1.05])

    def payoffs(run):
        vix, index = run.vix[:, None], run.index[:, None]
        calls, puts = (vix - vix_strikes).clip(0), (index_strikes - index).clip(0)
        return jnp.hstack([calls, puts, index])

    value, error = vj.monte_carlo(MODEL, STATE, payoffs, 0.25, key=0, paths=60_000)
    exact = [
        *vj.vix_option(MODEL, STATE, vix_strikes, 0.25),
        *vj.index_option(MODEL, STATE, index_strikes, 0.25),
        np.exp(-0.01 * 0.25),
    ]
    assert (abs(value - np.array(exact)) < 3.5 * error).all()


def test_the_vix_is_the_strip_of_the_models_own_index_options():
    years, logs = 30 / 365, np.linspace(-1.6, 0.6, 4001)
    forward = np.exp(0.03 * years)
    strikes = forward * np.exp(logs)
    prices = vj.index_option(MODEL, STATE, strikes, years, np.where(logs < 0, "put", "call"))
    variance = 2 / years * np.exp(0.04 * years) * np.trapezoid(prices / strikes, logs)
    assert_allclose(vj.vix(MODEL, STATE), 100 * variance**0.5, rtol=2e-5)


@pytest.mark.slow
def test_a_pace_is_a_change_of_clock_and_a_shift_adds_variance():
    plain, fast = vj.Joint(variance_premium=1.0), vj.Joint(variance_premium=1.0, pace=2, shift=0.01)
    assert_allclose(
        vj.variance_swap(fast, STATE, 0.3), 2 * vj.variance_swap(plain, STATE, 0.6) + 0.01
    )
    assert_allclose(
        vj.variance_risk_premium(fast, STATE, 0.3), 2 * vj.variance_risk_premium(plain, STATE, 0.6)
    )
    parts = vj.forward_variance(MODEL, STATE, [0, 0.1], [0.1, 0.3])
    assert_allclose(parts @ np.array([1, 2]) / 3, vj.variance_swap(MODEL, STATE, 0.3))


@pytest.mark.slow
@pytest.mark.parametrize(("price", "strike"), [(vj.vix_option, 22.0), (vj.index_option, 0.93)])
def test_derivatives_against_finite_differences(price, strike):
    rng = np.random.default_rng(0)
    move = jax.tree.map(lambda x: x * rng.normal(size=x.shape), (MODEL, STATE))
    slopes = jax.jit(jax.grad(lambda point: price(*point, strike, 0.25)))((MODEL, STATE))
    up, down = (
        price(*jax.tree.map(lambda x, d, h=h: x + h * d, (MODEL, STATE), move), strike, 0.25)
        for h in (1e-4, -1e-4)
    )
    along = sum(jax.tree.leaves(jax.tree.map(jnp.vdot, slopes, move)))
    assert_allclose(along, (up - down) / 2e-4, rtol=2e-5)


@pytest.mark.parametrize(
    ("calendar", "message"),
    [
        ({"shift": -0.01}, "shift must be non-negative"),
        ({"pace": 0}, "pace must be positive"),
        ({"times": [0.1, 0.2], "shift": 0.01}, "times must start at 0 and rise"),
        ({"shift": [0.01, 0.02]}, "shift has 2 values"),
    ],
)
def test_a_calendar_that_would_allow_arbitrage_is_refused(calendar, message):
    with pytest.raises(ValueError, match=message):
        vj.Joint(**calendar)


def test_a_dated_model_has_no_stationary_moments():
    with pytest.raises(ValueError, match="ties the model to one date"):
        vj.moments(MODEL, "mean(vix)")
