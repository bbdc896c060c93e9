import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import ncx2

import vrpjax as vj
from tests.oracle import Oracle

MATURITIES = np.array([0.0, 0.1, 1.0, 10.0])


def mean_variance(variance, kappa, level):
    """The time average of a variance that reverts to `level`."""
    decay = np.append(1, -np.expm1(-kappa * MATURITIES[1:]) / (kappa * MATURITIES[1:]))
    return level + (variance - level) * decay


def test_heston_swaps_forwards_and_premium():
    model = vj.Heston(kappa=2, theta=0.05, variance_premium=1.5, return_premium=2)
    state = model.state(variance=0.02)
    swaps = mean_variance(0.02, 2, 0.05)
    assert_allclose(vj.variance_swap(model, state, MATURITIES), swaps)
    instant = 0.05 - 0.03 * np.exp(-2 * MATURITIES)
    assert_allclose(vj.forward_variance(model, state, MATURITIES), instant)
    assert_allclose(vj.forward_variance(model, state, 1, 10), (10 * swaps[3] - swaps[2]) / 9)
    premia = swaps - mean_variance(0.02, 3.5, 0.1 / 3.5)
    assert_allclose(vj.variance_risk_premium(model, state, MATURITIES), premia, atol=1e-14)
    assert_allclose(model.steady_state().variance, 0.1 / 3.5)
    with pytest.raises(ValueError, match="end less start must be non-negative"):
        vj.forward_variance(model, state, 2, 1)


def test_jumps_add_their_square_to_swaps_and_less_to_the_vix():
    model = vj.SVJJ(intensity_premium=0.5, jump_premium=0.03, variance_jump_premium=0.2)
    state, centre = model.state(variance=0.02), np.log(0.9 * 1.025) - 0.005

    def swaps(intensity, shift, size):
        square = (centre + shift - 0.5 * size) ** 2 + 0.01 + (0.5 * size) ** 2
        return mean_variance(0.02, 2, 0.04 + intensity * size / 2) + intensity * square

    priced, expected = swaps(0.2, 0, 0.05), swaps(0.2 * np.exp(-0.5), 0.03, 0.05 * np.exp(-0.2))
    assert_allclose(vj.variance_swap(model, state, MATURITIES), priced)
    assert_allclose(vj.variance_risk_premium(model, state, MATURITIES), priced - expected)
    diffusion = 0.045 - 0.025 * -np.expm1(-60 / 365) / (60 / 365)
    assert_allclose(vj.vix(model, state), 100 * np.sqrt(diffusion + 0.4 * (-0.075 - centre)))


def test_both_eraker_yang_premia(model, state):
    """Table B.1 prints a mean of 7.00 basis points a month for the first."""
    assert_allclose(vj.variance_risk_premium(model, state, 1 / 12) * 1e4 / 12, 6.999, atol=5e-4)
    o = Oracle()
    o.b2, o.kq_v, o.kq_lambda, o.gamma = 0, o.kappa_v, o.kappa_lambda, 0  # the physical measure
    physical = np.array(o._vix_squared()) @ [1, *o.steady]
    premium = vj.variance_risk_premium(model, state, 1 / 12, definition="return-variance")
    assert_allclose(premium, (vj.vix(model, state) / 100) ** 2 - physical, rtol=1e-7)


@pytest.mark.parametrize(
    ("variance", "kappa", "theta", "sigma", "future", "vvix", "call"),
    [
        (0.0236, 0.2575, 0.0849, 0.315, 15.4, 105.4, 0.330716),
        (0.0371, 3.449, 0.0497, 1.7522, 15.9, 231.8, 3.685169),
    ],
)
def test_heston_vix_claims(variance, kappa, theta, sigma, future, vvix, call):
    """Futures and VVIX are Healy's (arXiv 2512.19611); calls are by chi-square quadrature."""
    model, month = vj.Heston(kappa=kappa, theta=theta, sigma=sigma), 30 / 365
    state = model.state(variance=variance)
    assert_allclose(vj.vix_future(model, state, month), future, atol=0.05)
    assert_allclose(vj.vvix(model, state), vvix, atol=0.05)
    assert_allclose(vj.vix_option(model, state, 20, month), call, atol=5e-7)

    span = -np.expm1(-kappa * month) / kappa
    scale = sigma**2 * span / 4
    law = ncx2(4 * kappa * theta / sigma**2, variance * np.exp(-kappa * month) / scale, scale=scale)
    floor, slope = theta * (1 - span / month), span / month
    root = (
        floor**0.5 + quad(lambda v: slope * law.sf(v) / (2 * (floor + slope * v) ** 0.5), 0, 9)[0]
    )
    log = np.log(floor) + quad(lambda v: slope * law.sf(v) / (floor + slope * v), 0, 9)[0]
    expected = 100 * np.sqrt((2 * np.log(root) - log) / month)
    assert_allclose(vj.vvix(model, state), expected, rtol=1e-5)
