from functools import partial

import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose

from vrpjax.calibration.search.minimisers import descend, levenberg_marquardt

DESIGN, OBSERVED = np.array([[1.0, 0], [1, 1], [1, 2]]), np.array([1.0, 2, 4])


class Line:
    def residuals(self, x):
        return DESIGN @ x - OBSERVED

    def jacobian(self, x):
        return DESIGN

    def traced_loss(self, x):
        return (self.residuals(x) ** 2).sum() / 2

    def is_spent(self, values):
        return False


@pytest.mark.parametrize(
    "minimise",
    [levenberg_marquardt, partial(descend, optax.lbfgs()), partial(descend, optax.adam(0.05))],
    ids=["levenberg-marquardt", "lbfgs", "adam"],
)
def test_each_optimiser_finds_the_least_squares_line(minimise):
    outcome = minimise(Line(), np.zeros(2), 1e-10, 1000)
    assert outcome.failure == ""
    assert_allclose(outcome.x, [5 / 6, 3 / 2], rtol=1e-4)
