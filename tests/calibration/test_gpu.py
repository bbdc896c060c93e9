"""Pricing and the loss gradient lower for CUDA, on a machine that need not have it."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import vrpjax as vj
from tests.calibration.problems import problem_of
from tests.chains import vol_layout


@pytest.fixture(autouse=True)
def as_on_a_gpu(monkeypatch):
    jax.clear_caches()
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    yield
    jax.clear_caches()


def assert_stays_on_the_device(function, *arguments):
    leaves, structure = jax.tree.flatten(arguments)
    flat = jax.jit(lambda *values: jax.tree.leaves(function(*structure.unflatten(values))))
    exported = jax.export.export(flat, platforms=["cuda"])(*leaves)
    targets = set(re.findall(r"custom_call @([\w.]+)", exported.mlir_module()))
    assert all(target.startswith(("cu_", "cusolver_", "cublas_")) for target in targets)
    assert not exported.ordered_effects + exported.unordered_effects


def test_pricing(model, state):
    strikes, maturities = jnp.arange(12.0, 41.0, 2.0), jnp.array([[0.1], [0.5]])
    assert_stays_on_the_device(vj.vix_option, model, state, strikes, maturities)


def test_index_pricing():
    model = vj.SVJJ()
    terms = (jnp.array([0.9, 1.0]), jnp.array([[0.1], [0.5]]))
    assert_stays_on_the_device(vj.index_option, model, model.steady_state(), *terms)


def test_simulation(model, state):
    assert_stays_on_the_device(lambda *at: vj.simulate(*at, 1.0, key=0, paths=8), model, state)


@pytest.mark.slow
def test_loss_gradient(model, state, tmp_path):
    vol_layout(model, state).to_csv(tmp_path / "vix.csv")
    moments = [vj.Moment("mean(call_return)", -0.4), vj.Moment("sd(excess_return)", 0.2)]
    problem = problem_of(model, vj.read_chain(tmp_path / "vix.csv"), *moments)
    gradient = jax.grad(lambda x: jnp.sum(problem.residuals(x, rough=True) ** 2))
    assert_stays_on_the_device(gradient, problem.space.origin())


@pytest.mark.slow
def test_the_path_that_a_gpu_takes_fits_as_the_cpus_does(tmp_path):
    """There JAX compiles every program, and a tile's rows are priced together."""
    truth = vj.Heston(kappa=3.0, theta=0.05, sigma=0.6)
    vol_layout(truth, truth.state(variance=0.03)).to_csv(tmp_path / "vix.csv")
    fit = vj.calibrate(vj.Heston(), vj.read_chain(tmp_path / "vix.csv"), progress=False)
    assert fit.rms_error < 1e-5
    swaps = vj.variance_swap(truth, truth.state(variance=0.03), [0.1, 1.0])
    np.testing.assert_allclose(fit.premium([0.1, 1.0])["variance_swap"], swaps, rtol=1e-4)
