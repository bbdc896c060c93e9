import jax
import jax.flatten_util
import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm, poisson

import vrpjax as vj
from benchmarks import quantlib

STRIKES = np.linspace(50, 150, 11)


def heston(variance, kappa, theta, sigma, rho, kind=vj.Heston, **more):
    model = kind(kappa=kappa, theta=theta, sigma=sigma, rho=rho, **more)
    return model, model.state(variance=variance)


def prices(model, state, strikes, maturity, kind="call"):
    """On a spot of 100. One array shape, so that each model compiles once."""
    padded = np.resize(strikes, len(STRIKES)) / 100
    return 100 * vj.index_option(model, state, padded, maturity, kind)[: np.size(strikes)]


def black(forward, strike, variance):
    d1 = np.log(forward / strike) / np.sqrt(variance) + np.sqrt(variance) / 2
    return forward * norm.cdf(d1) - strike * norm.cdf(d1 - np.sqrt(variance))


def test_alan_lewis():
    case = heston(0.04, 4, 0.25, 1, -0.5, rate=0.01, dividend=0.02)
    expected = [26.774758743998854, 16.070154917028834, 9.024913483457836]
    assert_allclose(prices(*case, [80, 100, 120], 1), expected, rtol=0, atol=1e-10)
    case = (case[0], case[0].state(variance=0.01))
    assert_allclose(prices(*case, 90, 0.01, "put"), 4.5183603586861772e-8, rtol=0, atol=1e-11)
    expected = [0.467782671512844263, 2.52744782319470606e-6]
    assert_allclose(prices(*case, [100, 105], 0.01), expected, rtol=0, atol=1e-11)


BATES = {"kind": vj.Bates, "jump_intensity": 0.11, "jump_mean": -0.12, "jump_sd": 0.15}
SVJJ = {
    "kind": vj.SVJJ, "jump_intensity": 0.47, "jump_mean": -0.1, "jump_sd": 1e-4,
    "variance_jump_mean": 0.05, "rho_jump": -0.38,
}  # fmt: skip


@pytest.mark.parametrize(
    ("numbers", "more", "strike", "maturity", "printed", "last_digit"),
    [
        # Kahl and Jaeckel, then Broadie and Kaya's three, then two that broke other libraries.
        ((0.16, 1, 0.16, 2, -0.8), {}, 200, 10, 4.95212, 1e-5),
        ((0.010201, 6.21, 0.019, 0.61, -0.7), {"rate": 0.0319}, 100, 1, 6.8061, 1e-4),
        ((0.008836, 3.99, 0.014, 0.27, -0.79), {"rate": 0.0319, **BATES}, 100, 5, 20.1642, 1e-4),
        ((0.007569, 3.46, 0.008, 0.14, -0.82), {"rate": 0.0319, **SVJJ}, 100, 1, 6.8619, 1e-4),
        ((0.04, 1.5, 0.04, 0.3, -0.7), {"rate": 0.05}, 100, 0.02, 1.177516, 1e-6),
        ((0.007, 0.8, 0.007, 0.1, -0.2), {}, 200, 1 / 365, 0, 0),
    ],
)
def test_published_calls(numbers, more, strike, maturity, printed, last_digit):
    price = prices(*heston(*numbers, **more), strike, maturity)
    assert_allclose(price, printed, rtol=0, atol=last_digit)


def test_eraker_yang_reference_puts(model, reference):
    strikes = reference["ErakerYang"]["index_strikes"]
    for case in reference["ErakerYang"]["cases"]:
        puts = vj.index_option(model, model.state(**case["state"]), strikes, case["days"] / 365)
        assert_allclose(puts, case["index_puts"], rtol=0, atol=1e-9)


@pytest.mark.parametrize("kind", [vj.Heston, vj.Bates])
def test_quantlib_agrees_from_one_day_to_ten_years(kind):
    rng = np.random.default_rng(0)
    for days in np.geomspace(1, 3650, 40).round().astype(int):
        values = {
            "variance": rng.uniform(0.01, 0.3), "kappa": rng.uniform(0.3, 8),
            "theta": rng.uniform(0.01, 0.3), "sigma": rng.uniform(0.1, 2),
            "rho": rng.uniform(-0.95, 0.5), "rate": rng.uniform(0, 0.06),
            "dividend": rng.uniform(0, 0.03),
        }  # fmt: skip
        if kind is vj.Bates:
            jumps = rng.uniform([0.05, -0.2, 0.02], [2, 0.05, 0.25])
            values |= dict(zip(("jump_intensity", "jump_mean", "jump_sd"), jumps, strict=True))
        strikes = 100 * np.exp(np.linspace(-3, 2, 5) * np.sqrt(values["variance"] * days / 365))
        engine = ql.BatesEngine if kind is vj.Bates else ql.AnalyticHestonEngine
        peer = quantlib.call_pricer(engine(quantlib.build(values), 1e-13, 10**6), strikes, days)
        ours = prices(*heston(**values, kind=kind), strikes, days / 365)
        assert_allclose(ours, peer(), rtol=0, atol=1e-8)


def test_ten_years_with_almost_no_moments():
    values = {"variance": 0.04, "kappa": 0.2, "theta": 0.04, "sigma": 3.0, "rho": 0.6}
    engine = ql.AnalyticHestonEngine(quantlib.build(values), 1e-13, 10**6)
    peer = quantlib.call_pricer(engine, STRIKES, np.array(3650))
    assert_allclose(prices(*heston(**values), STRIKES, 10), peer(), rtol=0, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("sigma", [0, 1e-9])
def test_no_vol_of_vol_is_black_scholes_with_right_gradients(sigma):
    case, span = heston(0.09, 2, 0.04, sigma, -0.5), -np.expm1(-2) / 2
    total = 0.04 + 0.05 * span
    assert_allclose(prices(*case, STRIKES, 1), black(100, STRIKES, total), rtol=0, atol=1e-8)
    slopes = jax.grad(vj.index_option, argnums=(0, 1))(*case, 1.0, 1.0)
    assert np.isfinite(jax.tree.leaves(slopes)).all()
    assert_allclose(slopes[1].variance, span * norm.pdf(total**0.5 / 2) / (2 * total**0.5))


def test_many_jumps_of_one_size_are_a_poisson_mixture():
    """The integrand dies away and comes back, so the first silence is not its end."""
    jumps = {"jump_intensity": 20, "jump_mean": -0.05, "jump_sd": 0}
    case, counts = heston(1e-5, 1, 1e-5, 0, 0, vj.Bates, **jumps), np.arange(200)[:, None]
    calls = black(100 * np.exp(20 * 0.05 * 3) * 0.95**counts, STRIKES, 3e-5)
    expected = np.sum(poisson.pmf(counts, 60) * calls, axis=0)
    assert_allclose(prices(*case, STRIKES, 3), expected, rtol=0, atol=1e-9)


@given(
    variance=st.floats(0.002, 0.5),
    sigma=st.floats(0, 2.5),
    rho=st.floats(-0.98, 0.9),
    maturity=st.just(0.0) | st.floats(1e-5, 10),
)
def test_parity_monotonicity_and_convexity(variance, sigma, rho, maturity):
    case = heston(variance, 1.5, 0.04, sigma, rho, vj.SVJJ, rate=0.03, dividend=0.01)
    calls, puts = (prices(*case, STRIKES, maturity, kind) for kind in ("call", "put"))
    parity = 100 * np.exp(-0.01 * maturity) - STRIKES * np.exp(-0.03 * maturity)
    assert_allclose(calls - puts, parity, rtol=0, atol=1e-9)
    assert min(calls.min(), puts.min()) >= 0
    assert np.diff(calls).max() < 1e-9
    assert np.diff(calls, 2).min() > -1e-9


@pytest.mark.slow
@pytest.mark.parametrize("kind", [vj.Heston, vj.SVJJ])
def test_closed_forms_agree_with_the_general_solver(kind):
    model, state = heston(0.03, 1.0, 0.05, 0.9, -0.6, kind, rate=0.02)
    general = prices(model.solve(solver="general"), state, STRIKES, 2.0)
    assert_allclose(prices(model, state, STRIKES, 2.0), general, rtol=0, atol=1e-8)


@pytest.mark.slow
def test_jacobian_matches_finite_differences():
    case = heston(0.03, 1.0, 0.05, 0.9, -0.6, vj.SVJJ, rate=0.02)
    x, unravel = jax.flatten_util.ravel_pytree((*case, 0.7))
    price = jax.jit(lambda x: prices(*unravel(x)[:2], STRIKES, unravel(x)[2]))
    differences = [(price(x + bump) - price(x - bump)) / 2e-5 for bump in 1e-5 * np.eye(len(x))]
    assert_allclose(jax.jit(jax.jacfwd(price))(x).T, differences, rtol=1e-6, atol=1e-6)
