import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from vrpjax.numerics.linear import expm, is_stable, lyapunov, relaxation_time


@pytest.mark.parametrize("seed", range(20))
def test_against_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix = (rng.normal(size=(4, 4)) - 1.5 * np.eye(4)) * 10 ** rng.uniform(-4, 2)
    expected, slowest = scipy.linalg.expm(matrix), -np.linalg.eigvals(matrix).real.max()
    assert_allclose(expm(matrix), expected, atol=1e-12 * max(1, abs(expected).max()))
    assert is_stable(matrix) == (slowest > 0)
    if slowest > 0:
        balance = scipy.linalg.solve_continuous_lyapunov(matrix, -np.eye(4))
        assert_allclose(lyapunov(matrix, np.eye(4)), balance, rtol=1e-8)
        assert 0.5 <= relaxation_time(matrix) * slowest <= 8


def test_a_slow_spiral_takes_long_to_relax():
    assert relaxation_time(np.array([[-0.01, 5.0], [-5.0, -0.01]])) >= 100
