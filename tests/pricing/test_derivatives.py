"""Derivatives through the equilibrium, in every mode."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from numpy.testing import assert_allclose

import vrpjax as vj

MODEL = vj.ErakerYang()
POINT, UNRAVEL = ravel_pytree((MODEL, MODEL.steady_state(), 20.0, 0.4))
IS_STATE = np.isin(np.arange(len(POINT)), [13, 14])


@jax.jit
def prices(x):
    model, state, strike, maturity = UNRAVEL(x)
    solution, strikes = model.solve(), strike * jnp.array([0.5, 0.7, 1.0, 2.0])
    return jnp.hstack(
        [
            vj.vix_option(solution, state, strikes, maturity, ["call", "put", "call", "call"]),
            vj.vix_future(solution, state, maturity),
            vj.bond(solution, state, maturity),
            vj.vix(solution, state),
            vj.price_dividend_ratio(solution, state),
            vj.equity_premium(solution, state),
        ]
    )


jacobian = jax.jit(jax.jacfwd(prices))


def differences(function, x, scale):
    """One-sided and of fourth order, so that it works at a zero state. Per unit of `scale`."""
    weights = np.array([-25, 48, -36, 16, -3]) / 12e-3
    columns = [
        sum(weight * function(x + 1e-3 * k * bump) for k, weight in enumerate(weights))
        for bump in np.diag(scale)
    ]
    return np.transpose(columns)


@pytest.mark.slow
@pytest.mark.parametrize("multiple", [0.0, 1.0, 10.0])
def test_jacobian_matches_finite_differences(multiple):
    x = np.where(IS_STATE, multiple, 1) * POINT
    assert_allclose(jacobian(x) * POINT, differences(prices, x, POINT), rtol=1e-5, atol=2e-6)


@pytest.mark.slow
def test_reverse_mode_agrees_with_forward_and_keeps_nan():
    weights = np.arange(1.0, 10.0)
    gradient = jax.jit(jax.grad(lambda x: weights @ prices(x)))
    assert_allclose(gradient(POINT), weights @ jacobian(POINT), rtol=1e-9)
    assert np.isfinite(gradient(np.where(IS_STATE, 0, POINT))).all()
    for index, value in ((1, 17.0), (14, -1e-4), (16, -0.1)):
        assert np.isnan(gradient(POINT.at[index].set(value))[1])


@pytest.mark.slow
def test_derivatives_are_finite_with_no_vol_of_vol():
    model = MODEL.replace(sigma_v=0, sigma_lambda=0, mu_d=-0.1)
    x = ravel_pytree((model, model.steady_state(), 20.0, 0.4))[0]
    assert np.isfinite(jacobian(x)).all()


@pytest.mark.slow
def test_hessian_matches_differences_of_the_gradient():
    def call(x):
        model = MODEL.replace(gamma=x[0], sigma_lambda=x[1])
        return vj.vix_option(model, model.state(variance=x[2], intensity=0.5), 22.0, 0.25)

    x = np.array([14.0, 2.6, 0.0014])
    both = jax.jit(jax.jacfwd(lambda x: (jax.grad(call)(x),) * 2, has_aux=True))
    assert_allclose(both(x)[0] * x, differences(lambda x: both(x)[1], x, x), rtol=1e-5)


@pytest.mark.slow
def test_the_gradient_of_a_model_is_a_model(state):
    slope = jax.grad(lambda m: vj.vix_future(m, state, 0.4))(MODEL).gamma
    assert_allclose(slope, jacobian(POINT)[4, 1], rtol=1e-9)


@pytest.mark.slow
def test_vmap_isolates_a_model_with_no_equilibrium(state):
    def call(gamma):
        return vj.vix_option(vj.ErakerYang(gamma=gamma), state, 20.0, 0.4)

    assert_allclose(jax.vmap(call)(jnp.array([14.0, 17.0])), [prices(POINT)[2], np.nan], atol=1e-7)
