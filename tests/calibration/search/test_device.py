"""The device's searches beside the host's, which are SciPy's and share only the prices."""

import os
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.calibration import misfit
from vrpjax.calibration.panels import batched
from vrpjax.calibration.panels.checkpoints import Checkpoints
from vrpjax.calibration.search import minimisers
from vrpjax.calibration.search.device.descent import Rules, descend
from vrpjax.calibration.search.device.quadratics import OfOneDate, OfSharingDates
from vrpjax.calibration.search.minimisers import as_minimiser
from vrpjax.calibration.search.outcome import Status

ROOT = Path(__file__).parents[3]
DATES = pd.bdate_range("2024-03-04", periods=5)


class Plain:
    """A landscape of any residuals."""

    triangles_shape = (3, 3)

    def __init__(self, residuals):
        self.residuals = residuals

    def triangles(self, x):
        system = jnp.column_stack([jax.jacfwd(self.residuals)(x), self.residuals(x)])
        return jnp.linalg.qr(jnp.pad(system, ((0, 1), (0, 0))), "r")

    def errors(self, triangles):
        return triangles[:, -1] @ triangles[:, -1]

    def quadratic(self, triangles, x, ridge):
        return OfOneDate.of(triangles, x, ridge)

    def loss(self, x, ridge):
        return jnp.sum(self.residuals(x) ** 2) + ridge**2 * x @ x


def descended(residuals, optimiser=None, tolerance=1e-10, max_steps=1000):
    stepper, rules = as_minimiser(optimiser).stepper(), Rules.of(1e-6, False, tolerance, max_steps)
    return descend(Plain(residuals), stepper, rules, jnp.zeros(2), jnp.array(True)).outcome()


def line(x):
    return np.array([[1.0, 0], [1, 1], [1, 2]]) @ x - np.array([1.0, 2, 4])


OPTIMISERS = pytest.mark.parametrize(
    "optimiser",
    [None, optax.lbfgs(), optax.adam(0.05)],
    ids=["levenberg-marquardt", "lbfgs", "adam"],
)


@OPTIMISERS
def test_each_finds_the_least_squares_line(optimiser):
    outcome = descended(line, optimiser)
    assert outcome.status is Status.CONVERGED
    assert_allclose(outcome.x, [5 / 6, 3 / 2], rtol=1e-4)


@pytest.mark.parametrize("optimiser", [None, optax.sgd(0.1)], ids=["levenberg-marquardt", "sgd"])
def test_each_ending_is_told_apart(optimiser):
    def fenced(x):
        return jnp.where(x[1] < 0.5, line(x), jnp.nan)

    at_the_fence = descended(fenced, optimiser)
    assert at_the_fence.status is Status.AT_THE_EDGE
    assert 0.499 < at_the_fence.x[1] < 0.5
    assert descended(line, optimiser, max_steps=1).status is Status.OUT_OF_STEPS
    assert descended(lambda x: line(x) * jnp.nan, optimiser)[1:3] == (np.inf, Status.UNPRICED)


def test_a_steep_valley_stalls_and_a_gentle_one_is_followed_to_an_exact_fit():
    def valley(steepness):
        return lambda x: jnp.stack([1 - x[0], steepness * (x[1] - x[0] ** 2)])

    assert descended(valley(1e7), tolerance=1e-2).status is Status.STALLED
    assert_allclose(descended(valley(10)).x, [1, 1], atol=1e-6)


@pytest.mark.parametrize("own", [0, 1, 3])
def test_the_shared_step_is_that_of_the_whole_system(own):
    rng, dates, count = np.random.default_rng(own), 4, 3
    triangles = np.triu(rng.normal(size=(dates, count + 1, count + 1)))
    size = dates * own + count - own
    spread = np.zeros((dates, count, size))
    for date in range(dates):
        spread[
            date, range(count), [*range(date * own, (date + 1) * own), *range(dates * own, size)]
        ] = 1
    x, ridge, damping = rng.normal(size=size), 0.3, 0.2
    slopes = np.vstack([*triangles[:, :, :-1] @ spread, *ridge * spread, *damping**0.5 * spread])
    residuals = np.concatenate([*triangles[:, :, -1], *ridge * spread @ x, np.zeros(dates * count)])
    quadratic = OfSharingDates.of(jnp.asarray(triangles), spread @ x, jnp.array(ridge), own)
    assert_allclose(quadratic.step(damping), -np.linalg.lstsq(slopes, residuals)[0], rtol=1e-9)
    assert_allclose(quadratic.gradient, residuals @ slopes / dates)


@pytest.fixture(scope="module")
def chains():
    return [misfit.chain(0.02 + 0.01 * n, date, strikes=8 + 2 * n) for n, date in enumerate(DATES)]


def test_several_starts_end_where_the_hosts_do(chains):
    host, device = (misfit.fit(chains[0], starts=4, on_device=x) for x in (False, True))
    assert_allclose(misfit.numbers(device), misfit.numbers(host), rtol=1e-4)
    assert device.standard_errors == pytest.approx(host.standard_errors, rel=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("shared", [False, True])
def test_a_panel_ends_where_the_hosts_does_and_resumes(chains, shared, tmp_path, monkeypatch):
    """One date has further targets, and another too few quotes."""
    swaps = vj.VarianceSwaps([0.5, 1.0], [0.04, 0.05], date=DATES[2])
    few = vj.read_chain(misfit.table(date="2024-03-11")[:2].assign(maturity=0.001))
    quotes, options = [*chains, swaps, few], {"bounds": {"kappa": (1, 4)}}
    monkeypatch.setattr(batched, "_ON_A_CPU", 2)
    with pytest.warns(RuntimeWarning, match="2024-03-11: 0 usable"):
        host = misfit.fit(vj.Panel(quotes, shared=shared), on_device=False, **options)
        device = misfit.fit(vj.Panel(quotes, shared=shared), on_device=True, **options)
    assert_allclose(misfit.numbers(device), misfit.numbers(host), rtol=1e-3)
    assert device.failures == host.failures
    assert all(fit.converged and fit.on_bounds for fit in device.fits.values())

    step = "record" if shared else "finish"
    original, saved = (
        getattr(Checkpoints, step),
        vj.Panel(quotes, shared=shared, checkpoints=tmp_path),
    )

    def stop(done, *arguments):
        original(done, *arguments)
        if shared or len(done.fits) == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoints, step, stop)
        misfit.fit(saved, on_device=True, **options)
    with pytest.warns(RuntimeWarning, match="0 usable"):
        resumed = misfit.fit(saved, on_device=True, **options)
    assert (misfit.numbers(resumed) == misfit.numbers(device)).all()


@pytest.mark.slow
def test_a_shared_panel_takes_an_optax_optimiser(chains):
    quotes = vj.Panel(chains[:3], shared=True)
    found = misfit.fit(quotes, optimiser=optax.adam(0.05), max_steps=3000)
    assert found.converged
    assert_allclose(misfit.numbers(found), misfit.numbers(misfit.fit(quotes)), rtol=0.03)
    with pytest.raises(ValueError, match="on the host, shared parameters"):
        misfit.fit(quotes, optimiser=optax.adam(0.05), on_device=False)


@pytest.mark.slow
def test_a_long_panel_of_small_dates_is_batched_by_default(chains, built, monkeypatch):
    jax.clear_caches()
    misfit.fit(vj.Panel(chains))
    assert "fit_batch" not in built
    monkeypatch.setattr(minimisers, "_MANY_DATES", len(chains))
    misfit.fit(vj.Panel(chains))
    assert built.count("fit_batch") == 1


def test_on_a_cpu_a_line_search_goes_to_the_device_even_for_one_date():
    optimisers = [None, optax.adam(0.05), optax.lbfgs()]
    assert [as_minimiser(x).is_sooner_on_the_device(1, 100) for x in optimisers] == [0, 0, 1]


ON_SEVERAL = """
import sys, jax, numpy as np, pandas as pd, vrpjax as vj
from tests.calibration import misfit
assert jax.device_count() == int(sys.argv[1])
chains = [*map(misfit.chain, np.linspace(0.02, 0.06, 5), pd.bdate_range("2024-03-04", periods=5))]
fits = [misfit.fit(vj.Panel(chains, shared=x), starts=4, on_device=True) for x in (False, True)]
np.save(sys.argv[2], [*map(misfit.numbers, fits)])
"""


@pytest.mark.slow
def test_several_devices_give_the_fits_of_one(tmp_path):
    for count in (1, 3):
        subprocess.run(
            [sys.executable, "-c", ON_SEVERAL, str(count), tmp_path / f"{count}.npy"],
            env=os.environ | {"JAX_NUM_CPU_DEVICES": str(count), "JAX_PLATFORMS": "cpu"},
            cwd=ROOT,
            check=True,
        )
    assert_allclose(np.load(tmp_path / "3.npy"), np.load(tmp_path / "1.npy"), rtol=1e-8)
