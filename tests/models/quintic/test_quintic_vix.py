"""The quintic model's curve and VIX prices, against quadrature from its equations."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.differences import changes_by_leaf
from tests.quintic_oracle import WINDOW, QuinticOracle

CURVE = {"times": [0, 0.03, 0.1, 0.3], "forward_variance": [0.02, 0.05, 0.03, 0.045]}
MODEL = vj.QuinticOU(**CURVE)
ZERO = MODEL.steady_state()
SPARSE = dict(speed_1=31.8, speed_2=0.659, mix=0.964, a0=4e-4, a1=0.0046, a2=0, a3=0.0096, a4=0)
TWO_VALLEYS = dict(speed_1=8, speed_2=1, mix=0.6, a0=0.001, a1=0.02, a2=0, a3=-0.5, a4=0.05)


def random_model(seed):
    rng = np.random.default_rng(seed)
    quintic = rng.normal(size=5) * [0.003, 0.02, 0.06, 0.2, 0.4]
    speeds = np.exp(rng.uniform([2, -2], [5, 2]))
    shape = {f"a{power}": x for power, x in enumerate(quintic)}
    return MODEL.replace(speed_1=speeds[0], speed_2=speeds[1], mix=rng.uniform(0.2, 1), **shape)


@pytest.mark.parametrize(
    ("model", "start", "maturity"),
    [
        (MODEL, (0, 0), 1 / 52),
        (MODEL, (0.1, -0.2), 0.25),
        (MODEL.replace(**SPARSE), (0, 0), 0.08),
        (MODEL.replace(**TWO_VALLEYS), (0, 0), 0.5),
        (MODEL.replace(speed_2=33.754), (0.05, 0), 0.1),
        (MODEL.replace(mix=0.0, a0=0.0), (0, 0), 2.0),
        *((random_model(seed), (0, 0), 0.02 * 2**seed) for seed in range(6)),
    ],
)
def test_futures_and_options_match_an_independent_quadrature(model, start, maturity):
    state = model.state(factor_1=start[0], factor_2=start[1])
    future = float(vj.vix_future(model, state, maturity))
    strikes = future * np.array([0, 0.5, 0.7, 0.85, 1, 1.5, 4])
    truth = QuinticOracle.of(model, start).vix_calls(strikes, maturity)
    assert_allclose(future, truth[0], atol=1e-6, rtol=0)
    assert_allclose(vj.vix_option(model, state, strikes, maturity), truth, atol=1e-5, rtol=0)


def test_the_published_parameters_give_the_reference_futures_and_vols():
    """Those have a window of 30 / 360, which is ours on a clock that runs 360 / 365 as fast."""
    pace, usual = 360 / 365, vj.QuinticOU().parameters
    model = vj.QuinticOU(
        **{name: usual[name] / pace for name in ("speed_1", "speed_2")},
        **{f"a{n}": usual[f"a{n}"] * pace ** ((5 - n) / 2) for n in range(5)},
        **CURVE | {"forward_variance": [0.03] * 4},
    )
    maturities = pace * np.array([1 / 52, 1 / 12, 1 / 4, 1 / 2])
    futures = vj.vix_future(model, ZERO, maturities)
    vols = vj.vix_implied_vol(model, ZERO, futures, maturities) * pace**0.5
    assert_allclose(futures, [16.830, 14.562, 12.000, 10.765], atol=0.01)
    assert_allclose(vols, [1.378, 1.552, 1.398, 1.172], atol=0.003)


@pytest.mark.parametrize("model", [MODEL, MODEL.replace(a0=0.0), random_model(7)])
def test_swap_rates_are_the_curve(model):
    maturities = np.array([1e-4, 0.03, 0.05, 0.3, 1.0, 15.0])
    covered = np.diff(np.minimum([*CURVE["times"], np.inf], maturities[:, None]))
    rates = covered @ CURVE["forward_variance"] / maturities
    assert_allclose(vj.variance_swap(model, ZERO, maturities), rates, rtol=1e-10)
    assert_allclose(
        vj.forward_variance(model, ZERO, [0, 0.03, 0.2]), [0.02, 0.05, 0.03], rtol=1e-10
    )
    assert_allclose(vj.variance_risk_premium(model, ZERO, maturities), 0)


def test_away_from_zero_the_state_moves_the_swap_rates():
    state, oracle = MODEL.state(factor_1=0.15, factor_2=-0.1), QuinticOracle.of(MODEL)
    truth = [oracle.mean_variance(np.array([0.15, -0.1]), 0.0, x) for x in (WINDOW, 0.5, 5.0)]
    assert_allclose(vj.variance_swap(MODEL, state, [WINDOW, 0.5, 5.0]), truth, rtol=1e-7)
    assert_allclose(vj.vix(MODEL, state), 100 * truth[0] ** 0.5, rtol=1e-8)


def test_a_later_model_keeps_its_scale():
    factors = np.array([0.1, 0.2])
    state = MODEL.state(factor_1=factors[0], factor_2=factors[1])
    truth = QuinticOracle.of(MODEL).mean_variance(factors, 0.05, 0.4)
    assert_allclose(vj.variance_swap(MODEL.after(0.02).after(0.03), state, 0.4), truth, rtol=1e-8)


def test_the_strip_of_vix_options_gives_the_curve_and_the_vvix():
    strikes, maturity = np.geomspace(3, 3000, 1024), 0.12
    future = float(vj.vix_future(MODEL, ZERO, maturity))
    kinds = np.where(strikes < future, "put", "call")
    with pytest.warns(UserWarning, match="far outside any market"):
        prices = np.asarray(vj.vix_option(MODEL, ZERO, strikes, maturity, kinds))
    assert_allclose(future**2 + 2 * np.trapezoid(prices, strikes), 1e4 * 0.03, rtol=1e-4)
    variance = 2 * np.trapezoid(prices / strikes**2, strikes) / maturity
    assert_allclose(vj.vvix(MODEL, ZERO, maturity), 100 * variance**0.5, rtol=1e-4)


def test_at_expiry_an_option_is_worth_its_payoff():
    level = float(vj.vix(MODEL, ZERO))
    prices = vj.vix_option(MODEL, ZERO, [0, 15, 25, 40, 80, 200, 500], 0.0, "put")
    assert_allclose(prices, np.maximum([0, 15, 25, 40, 80, 200, 500] - np.array(level), 0))


def test_the_gradient_matches_finite_differences():
    state = MODEL.state(factor_1=0.02, factor_2=-0.05)

    def price(model, state, strike=(9.0, 11.0, 13.0, 18.0, 30.0, 45.0, 60.0), maturity=0.26):
        return vj.vix_option(model, state, np.array(strike), maturity).sum()

    point = MODEL.replace(elapsed=0.01, rate=0.03), state
    for predicted, change in changes_by_leaf(price, *point):
        assert_allclose(predicted, change, rtol=1e-4, atol=2e-11)


@pytest.mark.slow
def test_a_third_derivative_is_nan_and_not_a_wrong_number():
    third = jax.jacfwd(jax.jacfwd(jax.jacfwd(lambda x: vj.vix_option(MODEL, ZERO, x, 0.1))))
    assert np.isnan(jax.jit(third)(16.0))


@pytest.mark.slow
def test_vega_scales_the_curve():
    def priced(scale):
        model = MODEL.replace(forward_variance=scale * MODEL.forward_variance)
        return np.array([vj.vix_option(model, ZERO, 20, 0.25), vj.vix(model, ZERO)])

    change, points = priced(1 + 1e-5) - priced(1 - 1e-5)
    risk = vj.greeks(MODEL, ZERO, 20, 0.25, "call", underlying="vix")
    assert_allclose(risk.vega, change / points, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"rho": 0.3}, "so that the index is a martingale"),
        ({"forward_variance": -0.01}, "forward_variance must be positive"),
        ({"forward_variance": [0.03, 0.04]}, "has 2 values and times has 0"),
        ({"times": [0.1, 0.2], "forward_variance": [0.03, 0.04]}, "start at 0 and rise"),
        ({"paths": 1000}, "power of two"),
        ({"steps": 4}, "steps must be from 32"),
    ],
)
def test_bad_settings_are_refused(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        vj.QuinticOU(**options)
