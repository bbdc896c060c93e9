import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose

from vrpjax.calibration.search.minimisers import LevenbergMarquardt, Status, as_minimiser

DESIGN, OBSERVED = np.array([[1.0, 0], [1, 1], [1, 2]]), np.array([1.0, 2, 4])


class Line:
    def residuals(self, x):
        return DESIGN @ x - OBSERVED

    def jacobian(self, x):
        return DESIGN

    def traced_loss(self, x):
        return (self.residuals(x) ** 2).sum() / 2

    def has_converged(self, residuals):
        return False


@pytest.mark.parametrize(
    "optimiser",
    [None, optax.lbfgs(), optax.adam(0.05)],
    ids=["levenberg-marquardt", "lbfgs", "adam"],
)
def test_each_optimiser_finds_the_least_squares_line(optimiser):
    outcome = as_minimiser(optimiser).minimise(Line(), np.zeros(2), 1e-10, 1000)
    assert outcome.status is Status.CONVERGED
    assert_allclose(outcome.x, [5 / 6, 3 / 2], rtol=1e-4)


def test_the_search_stops_at_the_first_point_that_is_good_enough():
    class NearEnough(Line):
        def has_converged(self, residuals):
            return np.linalg.norm(residuals) < 3

    outcome = LevenbergMarquardt().minimise(NearEnough(), np.zeros(2), 1e-10, 1000)
    assert outcome.status is Status.CONVERGED
    assert np.linalg.norm(outcome.x) == pytest.approx(1)  # one step, to the trust region's edge


def test_running_out_of_steps_says_how_many():
    outcome = as_minimiser(optax.adam(0.05)).minimise(Line(), np.zeros(2), 1e-10, 3)
    assert "after 3 steps" in outcome.status.message(3)


def test_a_search_that_stalls_in_a_steep_valley_has_not_converged():
    class Valley(Line):
        def residuals(self, x):
            return np.array([1 - x[0], 1e7 * (x[1] - x[0] ** 2)])

        def jacobian(self, x):
            return np.array([[-1, 0], [-2e7 * x[0], 1e7]])

    outcome = LevenbergMarquardt().minimise(Valley(), np.zeros(2), 1e-2, 300)
    assert outcome.error > 0.9
    assert outcome.status is Status.STALLED
