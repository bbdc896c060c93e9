"""The skew-stickiness ratio, against repricing, its limits and regressions on simulated moves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.transform_models import Merton

MATURITY = 0.25


def atm_vol(model, state, log_strike=0.0, maturity=MATURITY):
    strike = np.exp(log_strike) * vj.index_forward(model, state, maturity)
    return np.asarray(vj.index_implied_vol(model, state, strike, maturity))


def skew(model, state):
    return (atm_vol(model, state, 1e-4) - atm_vol(model, state, -1e-4)) / 2e-4


def test_heston_matches_repricing_and_goes_from_two_to_one():
    model = vj.Heston(kappa=6.0, theta=0.04, sigma=0.3, rho=-0.7, rate=0.03)
    state = model.state(variance=0.04)
    up, down = (atm_vol(model, model.state(variance=0.04 + x)) for x in (1e-6, -1e-6))
    truth = -0.7 * 0.3 * (up - down) / 2e-6 / skew(model, state)
    short, middle, long = vj.skew_stickiness_ratio(model, state, [1e-4, MATURITY, 20])
    assert_allclose(middle, truth, rtol=1e-6)
    assert_allclose(short, 2, atol=0.002)
    assert_allclose(long, 1, atol=0.03)


def test_it_is_refused_where_it_has_no_meaning():
    with pytest.raises(ValueError, match="the smile has no skew"):
        vj.skew_stickiness_ratio(vj.Heston(rho=0.0), vj.Heston().steady_state(), [1, 2, 3])
    with pytest.raises(ValueError, match="does not price this claim"):
        vj.skew_stickiness_ratio(Merton(), Merton().steady_state(), 1)
    with pytest.raises(ValueError, match="maturity must be positive"):
        vj.skew_stickiness_ratio(vj.Heston(), vj.Heston().steady_state(), 0)


@pytest.mark.slow
def test_jumps_count_with_the_smile_repriced_after_each():
    from scipy.integrate import quad

    model = vj.SVJJ(jump_intensity=0.8, variance_jump_mean=0.1)
    x, state = {k: float(v) for k, v in model.parameters.items()}, model.state(variance=0.02)
    mean, slope = x["variance_jump_mean"], x["rho_jump"]
    centre = np.log1p(x["jump_mean"]) - x["jump_sd"] ** 2 / 2 + np.log1p(-slope * mean)

    def change(jump):
        return atm_vol(model, model.state(variance=0.02 + jump)) - atm_vol(model, state)

    smooth = x["rho"] * x["sigma"] * 0.02 * (change(1e-6) - change(-1e-6)) / 2e-6
    sudden = quad(lambda e: change(mean * e) * (centre + slope * mean * e) * np.exp(-e), 0, 28)[0]
    square = (centre + slope * mean) ** 2 + (slope * mean) ** 2 + x["jump_sd"] ** 2
    truths = np.array([(smooth + 0.8 * sudden) / (0.02 + 0.8 * square), smooth / 0.02])
    ratios = [vj.skew_stickiness_ratio(model, state, MATURITY, jumps=j) for j in (True, False)]
    assert_allclose(ratios, truths / skew(model, state), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        vj.QuinticOU(paths=256),
        vj.Joint(times=[0, 0.1], shift=[0.01, 0], pace=[2, 0.5]),
        vj.ErakerYang(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_it_is_the_slope_of_a_regression_on_simulated_moves(model):
    state, instant = model.steady_state(), 1e-9
    run = vj.simulate(model, state, instant, key=0, paths=4000, measure="risk-neutral")
    returns = np.log(run.index)
    # Over so short a time the vol is linear in the state, so one regressed move stands for all.
    slopes = {n: np.polyfit(returns, x, 1)[0] for n, x in run.state.as_dict().items()}
    up, down = (
        atm_vol(model, model.state(**{n: state[n] + move * x for n, x in slopes.items()}))
        for move in (1e-4, -1e-4)
    )
    ratio = vj.skew_stickiness_ratio(model, state, MATURITY, jumps=False)
    assert_allclose(ratio, (up - down) / 2e-4 / skew(model, state), rtol=0.07)


@pytest.mark.slow
def test_a_dealer_with_fixed_wealth_and_no_inventory_has_the_ratio_of_his_variance_alone():
    idle = dict(inventory_level=0.0, inventory_slope=0.0, ruin="fixed", paths=4096)
    model = vj.Inventory(**idle, eta=1.0)
    state = model.state(variance=0.04, inventory=0.0)
    up, down = (atm_vol(model, model.state(variance=0.04 + x, inventory=0)) for x in (1e-6, -1e-6))
    truth = model.rho * model.sigma * 0.2 * (up - down) / 2e-6 / skew(model, state)
    assert_allclose(vj.skew_stickiness_ratio(model, state, MATURITY), truth, rtol=0.02)
    with pytest.raises(ValueError, match="too few steps"):
        vj.skew_stickiness_ratio(model, state, 5 / 365)
