import jax
import mpmath
import numpy as np
import pytest
from jax.test_util import check_grads
from numpy.testing import assert_allclose

import vrpjax as vj
from vrpjax.core.black import black_price


@mpmath.workdps(60)
def exact_call(forward, strike, total_vol):
    d1 = mpmath.log(mpmath.mpf(forward) / strike) / total_vol + mpmath.mpf(total_vol) / 2
    return float(forward * mpmath.ncdf(d1) - strike * mpmath.ncdf(d1 - total_vol))


def test_full_precision_out_to_36_standard_deviations():
    rng = np.random.default_rng(0)
    vol = 10 ** rng.uniform(-5, 0.6, 900)
    depth = np.concatenate([np.zeros(50), 10 ** rng.uniform(-4, 1, 450), rng.uniform(0, 36, 400)])
    strike = np.exp(vol * depth)
    price = np.array([exact_call(1, k, s) for k, s in zip(strike, vol, strict=True)])
    assert_allclose(black_price(vol, 1.0, strike, 1.0, True), price, rtol=1e-11)
    assert_allclose(vj.implied_vol(price, 1, strike, 1), vol, rtol=1e-13)
    assert_allclose(vj.implied_vol(price, strike, 1, 1, kind="put"), vol, rtol=1e-13)


def test_in_the_money_and_discounted():
    call = exact_call(100, 80, 0.3 * 0.5)
    vols = vj.implied_vol([0.9 * call, 0.9 * (call - 20)], 100, 80, 0.25, 0.9, ["call", "put"])
    assert_allclose(vols, 0.3, rtol=1e-12)


def test_a_price_without_a_vol_spoils_no_other():
    prices = [19.99, 20, 21, 100, -1, np.nan]
    vols = vj.implied_vol(prices, 100, 80, 1)
    assert np.isnan(vols).tolist() == [True, False, False, True, True, True]
    assert vols[1] == 0
    assert_allclose(exact_call(100, 80, float(vols[2])), 21)
    with pytest.raises(ValueError, match="forward must be positive"):
        vj.implied_vol(1, -100, 80, 1)
    assert np.isnan(jax.jit(vj.implied_vol)(1.0, 100.0, 120.0, -1.0))


@pytest.mark.parametrize("strike", [95.0, 100.0, 130.0])
def test_derivatives_also_at_the_money(strike):
    check_grads(vj.implied_vol, (9.0, 100.0, strike, 0.5, 0.98), order=2, eps=1e-5)


def test_each_quote_without_a_vol_has_a_reason():
    """The first is a real SPX call, quoted under its discounted intrinsic value."""
    maturity = 133 / 252
    discount = np.exp(-0.01 * maturity)
    forward = 4127.83 / discount
    prices = [1529.75, 1560, discount * (forward - 2600), 5000, np.nan]
    reasons = vj.implied_vol_reason(prices, forward, 2600, maturity, discount)
    assert reasons.tolist() == [
        "below intrinsic value", "", "at intrinsic value", "at or above the upper bound",
        "no price",
    ]  # fmt: skip
    assert vj.implied_vol_reason(1, 100, 100, 0) == "expired"
