import numpy as np
from numpy.testing import assert_allclose

from vrpjax.numerics.likelihood import maximise

DATA, BOUNDS = np.array([[0.5], [1.5], [2.5]]), np.array([[0.0, np.inf]])


def exploding_beyond_two(x):
    if x[0] > 2:
        return np.full((3, 1), 1e200), np.full(3, 1e6)
    return DATA - x, -((DATA - x)[:, 0] ** 2) / 2


def test_an_exploded_filter_is_never_taken_for_the_maximum():
    found = maximise(exploding_beyond_two, np.array([1.4]), BOUNDS)
    assert found.converged
    assert_allclose(found.x, 1.5, atol=1e-4)

    stuck = maximise(exploding_beyond_two, np.array([3.0]), BOUNDS)
    assert (stuck.value, stuck.converged) == (-np.inf, False)
