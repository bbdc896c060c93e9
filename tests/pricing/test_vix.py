import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.oracle import Oracle, random_case

STRIKES = np.linspace(10, 100, 22)


def test_reference_prices(model, reference):
    strikes = reference["ErakerYang"]["vix_strikes"]
    for case in reference["ErakerYang"]["cases"]:
        state, maturity = model.state(**case["state"]), case["days"] / 365
        assert_allclose(vj.vix(model, state), case["vix"], rtol=0, atol=1e-8)
        for name in ("bond", "vix_future", "vix_forward"):
            assert_allclose(
                getattr(vj, name)(model, state, maturity), case[name], rtol=0, atol=1e-7
            )
        calls = vj.vix_option(model, state, strikes, maturity)
        assert_allclose(calls, case["vix_calls"], rtol=0, atol=1e-7)


def assert_matches(oracle, model, values, strikes, maturity):
    state = model.state(variance=values[0], intensity=values[1])
    calls, future = (
        oracle.calls(*values, strikes, maturity),
        oracle.mean_vix(*values, maturity, False),
    )
    assert_allclose(vj.vix_option(model, state, strikes, maturity), calls, rtol=0, atol=1e-6)
    assert_allclose(vj.vix_future(model, state, maturity), future[1], rtol=0, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("days", [2, 45, 730])
@pytest.mark.parametrize("multiple", [0, 1, 10])
def test_the_corners_of_the_published_model_against_the_oracle(model, days, multiple):
    oracle = Oracle()
    strikes = np.append(100 * np.sqrt(oracle.a) + np.array([-1e-3, 1e-5, 1e-2]), STRIKES[3:])
    assert_matches(oracle, model, multiple * np.array(oracle.steady), strikes, days / 365)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_models_against_the_oracle(seed):
    parameters, oracle, values, strikes, maturity = random_case(seed, spread=2.5)
    assert_matches(oracle, vj.ErakerYang(**parameters), values, strikes, maturity)


def test_rare_huge_jumps_whose_transform_nearly_explodes():
    parameters = {
        "gamma": 29.398, "kappa_v": 14.0737, "theta_v": 0.000296189, "sigma_v": 0.454682,
        "mu_xi": 0.0186147, "kappa_lambda": 0.890862, "theta_lambda": 0.00242295,
        "sigma_lambda": 0.117911, "sigma_d": 0.13289,
    }  # fmt: skip
    oracle, model = Oracle(**parameters), vj.ErakerYang(**parameters)
    assert_matches(oracle, model, (1.34e-5, 0.00174), STRIKES, 126 / 365.25)


def test_the_general_solver_gives_the_same_prices(model, state):
    general = vj.vix_option(model.solve(solver="general"), state, STRIKES, 0.5)
    assert_allclose(vj.vix_option(model, state, STRIKES, 0.5), general, rtol=0, atol=1e-7)


def test_without_randomness_options_are_worth_their_payoff():
    model = vj.ErakerYang(sigma_v=0, sigma_lambda=0, mu_xi=0, theta_v=0.002, mu_d=-0.1)
    state = model.state(variance=0.01)
    final = vj.vix(model, model.state(variance=0.002 + 0.008 * np.exp(-2.5 * 0.3)))
    expected = vj.bond(model, state, 0.3) * np.maximum(final - STRIKES, 0)
    assert_allclose(vj.vix_option(model, state, STRIKES, 0.3), expected, atol=1e-7)


def test_at_expiry_options_are_worth_their_payoff(model, state):
    spot = vj.vix(model, state)
    assert_allclose(vj.vix_future(model, state, 0), spot)
    calls = vj.vix_option(model, state, STRIKES, 0)
    assert_allclose(calls, np.maximum(spot - STRIKES, 0), atol=1e-7)


@given(
    gamma=st.floats(11, 16),
    variance=st.floats(0, 0.014),
    intensity=st.floats(0, 5),
    maturity=st.floats(1e-4, 2),
)
def test_prices_admit_no_static_arbitrage(gamma, variance, intensity, maturity):
    model = vj.ErakerYang(gamma=gamma)
    state = model.state(variance=variance, intensity=intensity)
    calls, puts = (vj.vix_option(model, state, STRIKES, maturity, kind) for kind in ("call", "put"))
    bond, forward = vj.bond(model, state, maturity), vj.vix_forward(model, state, maturity)
    assert_allclose(calls - puts, bond * (forward - STRIKES), atol=1e-6)
    assert min(calls.min(), puts.min()) >= 0
    assert puts[0] == 0  # under the floor
    assert np.diff(calls).max() < 1e-6
    assert np.diff(calls, 2).min() > -1e-6


@pytest.mark.slow
def test_strikes_maturities_kinds_and_states_broadcast(model, state):
    strikes, maturities = np.array([15, 20, 30]), np.array([0.1, 0.5])
    surface = vj.vix_option(model, state, strikes[None, :], maturities[:, None])
    one_by_one = [[vj.vix_option(model, state, k, t) for k in strikes] for t in maturities]
    assert_allclose(surface, one_by_one, rtol=0, atol=1e-7)
    mixed = vj.vix_option(model, state, 20, 0.1, kind=["call", "put"])
    assert_allclose(mixed, [surface[0, 1], vj.vix_option(model, state, 20, 0.1, "put")], atol=1e-7)
    futures = vj.vix_future(model, model.state(variance=[0.0014, 0.0]), 0.1)
    assert_allclose(futures[0], vj.vix_future(model, state, 0.1))
    assert futures[1] < futures[0]


def test_vols_against_the_future_and_the_forward(model):
    """In a crisis the paper's convex left wing comes from reading vols against the future."""
    crisis, strikes = model.state(variance=0.014, intensity=5), [12, 15, 20, 25, 30]
    against_future = vj.vix_implied_vol(model, crisis, strikes, 0.25, against="future")
    against_forward = vj.vix_implied_vol(model, crisis, strikes, 0.25)
    assert_allclose(against_future[1:], [1.25, 0.98, 0.84, 0.77], atol=0.005)
    assert_allclose(against_forward, [0, 0.70, 0.75, 0.74, 0.71], atol=0.005)
    assert np.isnan(vj.vix_implied_vol(model, crisis, strikes, 0.001)[1])


@pytest.mark.parametrize(
    ("strike", "maturity", "variance", "message"),
    [
        (20.0, -0.1, 0.001, "maturity must be non-negative and finite, but is -0.1"),
        (20.0, np.inf, 0.001, "maturity must be non-negative and finite"),
        (-20.0, 0.1, 0.001, "strike must be non-negative"),
        (np.nan, 0.1, 0.001, "strike must be non-negative"),
        (20.0, 0.1, -1e-5, "variance must be non-negative"),
    ],
)
def test_bad_terms_raise_or_under_jit_give_nan(model, strike, maturity, variance, message):
    def price(strike, maturity, variance):
        return vj.vix_option(model, model.state(variance=variance), strike, maturity, "put")

    with pytest.raises(ValueError, match=message):
        price(strike, maturity, variance)
    assert np.isnan(jax.jit(price)(strike, maturity, variance))


def test_other_mistakes_are_named(model, state):
    with pytest.raises(ValueError, match="kind must be 'call' or 'put', not 'C'"):
        vj.vix_option(model, state, 20, 0.1, kind="C")
    with pytest.raises(ValueError, match=r"do not broadcast: strike \(3,\), maturity \(2,\)"):
        vj.vix_option(model, state, [15, 20, 25], [0.1, 0.2])
    with pytest.raises(ValueError, match="no reliable price at maturity 50"):
        vj.bond(vj.ErakerYang(gamma=16.1), state, 50)
