import jax
import numpy as np
from numpy.testing import assert_allclose
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from vrpjax.numerics import kalman
from vrpjax.numerics.fusion import in_one_kernel
from vrpjax.numerics.sandwich import long_run_covariance


def test_the_filter_and_smoother_against_statsmodels_with_gaps_and_an_exact_series():
    rng = np.random.default_rng(0)
    transition, loadings, root = (0.3 * rng.normal(size=(3, 3)) for _ in range(3))
    intercept, noise, errors = rng.normal(size=3), root @ root.T, np.array([0.0, 0.2, 0.5])
    values = np.where(rng.random((60, 3)) < 0.3, np.nan, rng.normal(size=(60, 3)))

    def measure(mean, row):
        value, loading, error = row
        return kalman.Measurement(value - loading @ mean, loading, error, value == value)

    def step(belief, row):
        predicted = kalman.predict(belief, intercept, transition, noise)
        belief, innovations = kalman.update(predicted, measure, (row, loadings, errors))
        return belief, (predicted, belief, innovations)

    def run(values):
        return jax.lax.scan(step, kalman.Belief(np.zeros(3), np.eye(3)), values)[1]

    predicted, filtered, innovations = jax.jit(lambda x: in_one_kernel(run, x))(values)
    smoothed = kalman.smooth(predicted, filtered, np.broadcast_to(transition, (60, 3, 3)))

    peer = KalmanSmoother(
        3, 3, design=loadings, obs_cov=np.diag(errors), transition=transition,
        state_intercept=intercept, selection=np.eye(3), state_cov=noise,
    )  # fmt: skip
    peer.bind(values)
    peer.initialize_known(intercept, transition @ transition.T + noise)
    theirs = peer.smooth()
    assert_allclose(innovations.log_densities(~np.isnan(values)).sum(1), theirs.llf_obs, atol=1e-9)
    assert_allclose(filtered.mean, theirs.filtered_state.T, atol=1e-9)
    assert_allclose(smoothed.mean, theirs.smoothed_state.T, atol=1e-8)
    assert_allclose(smoothed.covariance, theirs.smoothed_state_cov.T, atol=1e-8)


def test_a_kernel_whose_argument_turns_out_not_to_be_needed():
    """An index into one element is dropped, and XLA aborted the process on that."""

    def total(only, places, start):
        return jax.lax.scan(lambda x, place: (x + only[place], x), start, places)[0]

    assert jax.jit(lambda *x: in_one_kernel(total, *x))(np.ones(1), np.zeros(50, int), 2.0) == 52


def test_newey_and_wests_sum_against_statsmodels():
    rows = np.random.default_rng(1).normal(size=(80, 3)).cumsum(axis=0)
    for lags in (0, 7):
        assert_allclose(long_run_covariance(rows, lags), S_hac_simple(rows - rows.mean(0), lags))
