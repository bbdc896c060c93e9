import numpy as np
import scipy.special
from numpy.testing import assert_allclose

from vrpjax.numerics import special

RNG = np.random.default_rng(0)


def polar(low, high, widest):
    return 10 ** RNG.uniform(low, high, 5000) * np.exp(1j * RNG.uniform(-widest, widest, 5000))


def test_erfcx_throughout_its_sector():
    x = polar(-6, 7, np.pi / 4)
    assert_allclose(special.sector_erfcx(x), scipy.special.erfcx(x), rtol=5e-12)


def test_complex_exp_and_log_in_every_direction():
    z = np.append(polar(-8, 2, np.pi), [1, -1, 1j, -1j, 1 + 1j])
    assert_allclose(special.complex_exp(z), np.exp(z), rtol=1e-13)
    assert_allclose(special.complex_log(z), np.log(z), rtol=1e-15, atol=1e-15)


def test_mills_ratio_also_where_jax_erfcx_is_wrong():
    x = np.concatenate([np.linspace(-1, 50, 2000), np.sqrt(2) * np.linspace(26.5, 26.7, 50), [1e9]])
    expected = np.sqrt(np.pi / 2) * scipy.special.erfcx(x / np.sqrt(2))
    assert_allclose(special.mills_ratio(x), expected, rtol=5e-14)


def test_ratios_on_both_sides_of_their_series():
    x = polar(-12, -0.1, np.pi)
    for z in (x, x.real):
        assert_allclose(special.expm1_ratio(z), scipy.special.expm1(z) / z, rtol=1e-13)
        assert_allclose(special.log1p_ratio(z), scipy.special.log1p(z) / z, rtol=1e-13)


def test_complex_sqrt_is_the_principal_root():
    z = np.append(polar(-30, 30, np.pi), [-4, 9, 2j])
    assert_allclose(special.complex_sqrt(z), np.sqrt(z), rtol=1e-15)
