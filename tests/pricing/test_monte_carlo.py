import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import ncx2

import vrpjax as vj
from examples.own_economy import Disasters
from tests.models.equilibrium.test_model import SelfExciting


def assert_within_error(estimate, expected):
    assert (abs(estimate.value - expected) <= 4 * estimate.standard_error + 1e-12).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        vj.ErakerYang(),
        vj.ErakerYangLongRunRisk(),
        vj.ErakerYangThreeFactor(),
        vj.SVJJ(sigma=1.2, rate=0.03, jump_intensity=3),
        Disasters(),
        SelfExciting(gamma=9),
    ],
    ids=lambda model: type(model).__name__,
)
def test_simulated_prices_confirm_the_fourier_ones(model):
    at, years = (model.solve(), model.steady_state()), 0.25
    on_vix = vj.vix(*at) * jnp.array([0.8, 1.0, 1.3])
    on_index = jnp.array([0.85, 1.0, 1.1])

    def payoffs(run):
        vix_puts = jnp.maximum(on_vix - run.vix[:, None], 0)
        index_puts = jnp.maximum(on_index - run.index[:, None], 0)
        return jnp.column_stack([vix_puts, index_puts, run.vix, run.index, run.vix**0])

    bond = vj.bond(*at, years)
    expected = [
        *vj.vix_option(*at, on_vix, years, "put"),
        *vj.index_option(*at, on_index, years),
        bond * vj.vix_forward(*at, years),
        bond * vj.index_forward(*at, years),
        bond,
    ]
    estimate = vj.monte_carlo(*at, payoffs, years, key=1, paths=60_000)
    assert_within_error(estimate, np.array(expected))
    assert estimate.standard_error[1] < 0.01 * expected[1]


@pytest.mark.slow
def test_variance_has_its_exact_law_when_the_feller_condition_fails():
    kappa, theta, sigma, start, paths = 2.5, 0.02, 1.0, 0.01, 200_000
    model = vj.Heston(kappa=kappa - 1, theta=theta * kappa / 1.5, sigma=sigma, variance_premium=1)
    run = vj.simulate(model, model.state(variance=start), [0, 0.1], key=0, paths=paths)
    scale = sigma**2 * -np.expm1(-kappa * 0.1) / (4 * kappa)
    law = ncx2(4 * kappa * theta / sigma**2, start * np.exp(-kappa * 0.1) / scale, scale=scale)
    levels = np.array([1e-3, 3e-3, 0.01, 0.03, 0.1, 0.2])
    shares, expected = np.mean(run.state.variance[:, 1:] <= levels, axis=0), law.cdf(levels)
    assert (abs(shares - expected) < 4 * np.sqrt(expected * (1 - expected) / paths)).all()
    assert (run.state.variance[:, 0] == start).all()
    assert (run.state.variance >= 0).all()


def test_with_no_vol_of_vol_the_index_is_lognormal():
    model = vj.Heston(sigma=0, return_premium=2)
    run = vj.simulate(model, model.steady_state(), 0.1, key=0, paths=200_000)
    assert_allclose(run.state.variance, 0.04)
    assert_allclose([np.log(run.index).mean(), np.log(run.index).var()], [0.006, 0.004], atol=5e-4)
    assert_allclose(np.log(run.index).var(), 0.004, rtol=0.013)


def test_a_key_fixes_the_paths(model, state):
    def run(key):
        return vj.simulate(model, state, [0.1, 0.2], key=key, paths=5)

    first = run(3)
    assert first.vix.shape == first.levels["log_consumption"].shape == (5, 2)
    assert_array_equal(first.index, run(jax.random.key(3)).index)
    assert_array_equal(first.index, run(jax.random.PRNGKey(3)).index)
    assert_allclose(first.index, jax.jit(run)(3).index)
    assert not np.isin(first.index, run(4).index).any()
    assert_allclose(first.vix, vj.vix(model, first.state))


def test_nearby_models_meet_the_same_random_numbers(model, state):
    first, second = (
        vj.simulate(model.replace(theta_lambda=mean), state, 0.25, key=1, paths=60_000).vix
        for mean in (0.5, 0.505)
    )
    assert np.corrcoef(first, second)[0, 1] > 0.99


@pytest.mark.slow
def test_a_biased_gradient_is_refused(model, state):
    with pytest.raises(TypeError, match="cannot be differentiated"):
        jax.grad(lambda m: vj.simulate(m, state, 0.1, key=0).vix.mean())(model)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": [0.2, 0.1]}, "rising list"),
        ({"times": -1}, "times must be non-negative"),
        ({"paths": 1e3}, "paths must be a whole number"),
        ({"measure": "P"}, "no measure 'P'"),
        ({"step": 0}, "step must be positive"),
    ],
)
def test_bad_arguments(model, state, arguments, message):
    with pytest.raises(ValueError, match=message):
        vj.simulate(model, state, **{"times": 0.1, "key": 0} | arguments)


def test_a_payoff_must_have_a_row_for_each_path(model, state):
    with pytest.raises(ValueError, match="a row for each of the 5 paths"):
        vj.monte_carlo(model, state, lambda run: run.vix.mean(), [0.1, 0.2], key=0, paths=5)
