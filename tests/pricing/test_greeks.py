import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gamma, norm

import vrpjax as vj


@pytest.mark.slow
def test_index_greeks_are_black_scholes_when_variance_is_constant():
    model = vj.Heston(kappa=1e-9, theta=0.04, sigma=0, rate=0.03)
    strike, root = np.array([90.0, 100.0, 115.0]), np.sqrt(0.5)
    found = vj.greeks(model, model.state(variance=0.04), strike, 0.5, "call", spot=100)
    d1 = (np.log(100 / strike) + 0.05 * 0.5) / (0.2 * root)
    d2, density = d1 - 0.2 * root, norm.pdf(d1)
    paid = strike * np.exp(-0.015) * norm.cdf(d2)
    expected = {
        "price": 100 * norm.cdf(d1) - paid,
        "delta": norm.cdf(d1),
        "gamma": density / (20 * root),
        "vega": density * root,
        "vanna": -density * d2 / 20,
        "volga": density * root * d1 * d2 / 20,
        "theta": -(10 * density / root + 0.03 * paid) / 365,
        "charm": -density * (0.03 / (0.2 * root) - d2) / 365,
        "rho": 0.5 * paid / 100,
    }
    for name, values in expected.items():
        assert_allclose(getattr(found, name), values, rtol=1e-6, err_msg=name)


@pytest.mark.slow
def test_vix_greeks_are_against_the_future():
    model = vj.Heston(sigma=0.9, rate=0.02)
    states = model.state(variance=0.04 + np.array([-1e-4, 0, 1e-4]))
    price, future = vj.vix_option(model, states, 22, 0.2), vj.vix_future(model, states, 0.2)
    found = vj.greeks(model, model.state(variance=0.04), 22, 0.2, "call", underlying="vix")
    for level, first, second in (
        (future, found.delta, found.gamma),
        (vj.vix(model, states), found.vega, found.volga),
    ):
        curve = np.polyfit(level - level[1], price, 2)
        assert_allclose([first, second], [curve[1], 2 * curve[0]], rtol=1e-3)
    assert_allclose(found.rho, -0.2 * price[1] / 100)
    with pytest.raises(ValueError, match="does not move with 'vol'"):
        vj.greeks(model, states, 22, 0.2, "call", factor="vol")


def stationary_gamma(kappa, theta, sigma, strike):
    """A VIX call's gamma once the variance has all but forgotten its start.

    The variance is a Poisson mixture of gamma laws, and the start sets the Poisson mean. So the
    derivatives in it are differences over the gamma law's shape.
    """
    share = -np.expm1(-kappa * 30 / 365) / (kappa * 30 / 365)

    def differences(strike):
        laws = (
            gamma(2 * kappa * theta / sigma**2 + n, scale=sigma**2 / 2 / kappa) for n in range(3)
        )
        lowest = max(theta + ((strike / 100) ** 2 - theta) / share, 0)
        means = [
            law.expect(lambda v: 100 * np.sqrt(theta + share * (v - theta)) - strike, lb=lowest)
            for law in laws
        ]
        return np.diff(means)[0], np.diff(means, 2)[0]

    call, future = differences(strike), differences(0)
    return (call[1] * future[0] - call[0] * future[1]) / future[0] ** 3


def test_vix_gamma_long_after_the_variance_has_reverted():
    model = vj.Heston(kappa=50, sigma=2)
    state, years = model.state(variance=0.03), np.array([0.5, 0.75, 1])
    expected = stationary_gamma(50, 0.04, 2, 20)
    assert_allclose(expected, 0.084838, atol=1e-6)
    for multiple in (1, 4):
        found = vj.greeks(model, state, 20, multiple * years, "call", underlying="vix")
        assert_allclose(found.gamma, expected, rtol=1e-5)
    with pytest.raises(ValueError, match="no longer responds to the factor"):
        vj.greeks(model.replace(kappa=1000), state, 20, years, "call", underlying="vix")
