import jax
import numpy as np
from numpy.testing import assert_allclose
from scipy.integrate import quad

import vrpjax as vj
from vrpjax.affine.moments import variance_rate
from vrpjax.affine.step_moments import after_a_step, local_rates


@jax.jit
def moments(model, state, step):
    solution, names = model.solve(), [*model.state_variables]
    rates = local_rates(solution.physical, solution.log_index, names, higher=True)
    point = jax.numpy.array([1.0, *(state[name] for name in names)])
    return [x @ point for x in after_a_step(rates, step)]


def test_hestons_closed_forms():
    model, v, t = vj.Heston(kappa=3.0, theta=0.05, sigma=0.6), 0.02, 0.4
    mean, covariance = moments(model, model.state(variance=v), t)

    def level(s):
        return 0.05 + (v - 0.05) * np.exp(-3 * s)

    def integral(first, second):
        return quad(lambda s: 0.36 * level(s) * first(t - s) * second(t - s), 0, t)[0]

    left, summed = (lambda s: np.exp(-3 * s)), (lambda s: (1 - np.exp(-3 * s)) / 3)
    total = quad(level, 0, t)[0]
    assert_allclose(mean, [level(t), -total / 2, total])
    expected = [integral(left, left), integral(left, summed), integral(summed, summed)]
    assert_allclose([covariance[0, 0], covariance[0, 2], covariance[2, 2]], expected)


def test_jumps_in_quadratic_variation_against_draws():
    """Over a moment, each covariance is the intensity times a moment of one jump."""
    model, rng = vj.SVJJ(sigma=0.0, jump_intensity=2.0), np.random.default_rng(0)
    rise = rng.exponential(0.05, 4_000_000)
    jump = rng.normal(np.log(0.9 * 1.025) - 0.005, 0.1, len(rise)) - 0.5 * rise
    sizes = np.array([rise, jump, jump**2])
    covariance = moments(model, model.state(variance=0.0), 1e-7)[1]
    assert_allclose(covariance / 1e-7, 2 * sizes @ sizes.T / len(rise), rtol=0.005)


def test_an_economys_return_has_the_variance_of_its_transform(model, state):
    solution = model.solve()
    expected = variance_rate(solution.physical, solution.log_index.loadings, 0.25)
    values = dict.fromkeys(solution.physical.names, 0.0) | state.as_dict()
    assert_allclose(moments(model, state, 0.25)[1][2, 2], 0.25 * expected(values))
