"""Pricing, the loss gradient and whole fits lower for CUDA, on a machine that need not have it."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pandas as pd
import pytest

import vrpjax as vj
from tests.calibration import misfit
from tests.chains import vol_layout
from vrpjax.calibration.search.device import separate, together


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
    assert "callback" not in exported.mlir_module()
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
    objective = vj.objective(model, vj.read_chain(tmp_path / "vix.csv"), *moments)
    assert_stays_on_the_device(jax.grad(objective.loss), objective.start)


@pytest.fixture
def chains():
    dates = pd.bdate_range("2024-03-04", periods=3)
    return [misfit.chain(0.02 + 0.01 * n, date, strikes=8 + 2 * n) for n, date in enumerate(dates)]


class Captured(Exception):
    pass


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shared", "optimiser"),
    [(False, None), (True, None), (False, optax.lbfgs())],
    ids=["apart", "shared", "lbfgs"],
)
def test_a_panels_whole_search_is_one_program(chains, shared, optimiser, monkeypatch):
    """The very call that `calibrate` makes by default."""
    first = misfit.fit(chains[0], on_device=False)
    monkeypatch.setattr(
        "vrpjax.calibration.panels.panel._first_fit",
        lambda _, days, done, *__: done.begin(min(days), first) or first,
    )
    module, name = (together, "shared_stage") if shared else (separate, "fit_batch")
    search = getattr(module, name)

    def capture(*arguments, stepper):
        assert_stays_on_the_device(lambda *x: search(*x, stepper=stepper), *arguments)
        raise Captured

    monkeypatch.setattr(module, name, capture)
    with pytest.raises(Captured):
        misfit.fit(vj.Panel(chains, shared=shared), optimiser=optimiser, weights="spread")


@pytest.mark.slow
def test_dates_and_starts_that_run_together_end_as_they_do_in_turn(chains, monkeypatch):
    monkeypatch.setattr("vrpjax.numerics.lanes._WORKING_BYTES", 1.5e6)  # for two lanes at a time
    at_once, in_turn = (misfit.fit(vj.Panel(chains), starts=3, on_device=x) for x in (None, False))
    np.testing.assert_allclose(misfit.numbers(at_once), misfit.numbers(in_turn), rtol=1e-3)


@pytest.mark.slow
def test_the_path_that_a_gpu_takes_fits_as_the_cpus_does(tmp_path):
    """There JAX compiles every program, and a tile's rows are priced together."""
    truth = vj.Heston(kappa=3.0, theta=0.05, sigma=0.6)
    vol_layout(truth, truth.state(variance=0.03)).to_csv(tmp_path / "vix.csv")
    fit = vj.calibrate(vj.Heston(), vj.read_chain(tmp_path / "vix.csv"), progress=False)
    assert fit.rms_error < 1e-5
    swaps = vj.variance_swap(truth, truth.state(variance=0.03), [0.1, 1.0])
    np.testing.assert_allclose(fit.premium([0.1, 1.0])["variance_swap"], swaps, rtol=1e-4)
