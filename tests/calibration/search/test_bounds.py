import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.calibration import misfit
from vrpjax.calibration.search.bounds import well_inside


@pytest.fixture(scope="module")
def chain():
    """Left free, kappa is 6.3, rho is -0.70 and variance is 0.033."""
    return misfit.chain()


@pytest.mark.parametrize(
    ("name", "bounds", "side"),
    [
        ("kappa", (0.5, 2), "upper"),
        ("kappa", (None, 4), "upper"),
        ("rho", (-0.75, -0.72), "upper"),
        ("sigma", (1.2, np.inf), "lower"),
        ("variance", (0.036, 0.5), "lower"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*outside its bounds")
def test_a_bound_that_binds_is_met_exactly_and_reported(chain, name, bounds, side):
    fit, end = misfit.fit(chain, bounds={name: bounds}), bounds[side == "upper"]
    assert fit.converged
    assert (fit.model.parameters | fit.state.as_dict())[name] == end
    assert fit.on_bounds == {name: side}
    assert f"on its {side} bound" in fit.summary()
    assert len(fit.standard_errors) == 4
    assert name not in fit.standard_errors
    # At a minimum on a bound, the loss is flat in the others and falls only outward.
    free = vj.objective(fit.model, chain, state=fit.state)
    slopes = [free.loss(free.start + h) - free.loss(free.start - h) for h in 1e-4 * np.eye(5)]
    outward = slopes.pop(free.names.index(name)) * (1 if side == "upper" else -1)
    assert outward < -20 * np.abs(slopes).max()


def test_the_others_and_their_errors_are_as_if_it_were_held(chain):
    bounded, held = misfit.fit(chain, bounds={"kappa": (1, 2)}), misfit.fit(chain, hold=["kappa"])
    assert_allclose(misfit.numbers(bounded), misfit.numbers(held), rtol=1e-3)
    assert bounded.standard_errors == pytest.approx(held.standard_errors, rel=0.02)


@pytest.mark.parametrize("bounds", [(2, 30), (0, 6.5), (1e-3, 1e3), (2, None)])
def test_a_bound_that_does_not_bind_changes_nothing_even_from_a_start_on_it(chain, bounds):
    fit = misfit.fit(chain, bounds={"kappa": bounds})
    assert fit.on_bounds == {}
    assert_allclose(misfit.numbers(fit), misfit.numbers(misfit.fit(chain)), rtol=1e-3)


@pytest.mark.parametrize("shared", [False, True])
def test_a_panel_keeps_to_them(shared):
    dates = pd.bdate_range("2024-03-04", periods=3)
    chains = [*map(misfit.chain, (0.02, 0.05, 0.03), dates)]
    bounds = {"kappa": (1, 2), "variance": (0, 0.045)}
    panel = misfit.fit(vj.Panel(chains, shared=shared), bounds=bounds)
    found = [fit.on_bounds for fit in panel.fits.values()]
    assert found == [
        {"kappa": "upper"},
        {"kappa": "upper", "variance": "upper"},
        {"kappa": "upper"},
    ]
    assert all(fit.model.kappa == 2 for fit in panel.fits.values())
    assert panel.converged
    assert "variance is on its upper bound on 1 of 3 dates" in panel.summary()


def test_checkpoints_know_them(chain, tmp_path):
    panel = vj.Panel([chain], checkpoints=tmp_path)
    for _ in range(2):
        misfit.fit(panel, bounds={"kappa": (None, 3)})
    with pytest.raises(ValueError, match="a run with a different bounds"):
        misfit.fit(panel)


def test_they_narrow_a_limit_that_depends_on_other_parameters():
    bounds = {"gamma": (1, 14), "kappa_v": (None, 4), "mu_xi": (0.001, None)}
    objective = vj.objective(vj.ErakerYang(), misfit.chain(underlying="VIX"), bounds=bounds)
    points = objective.start + np.random.default_rng(0).normal(0, 1, (300, len(objective.start)))
    models, _ = jax.jit(jax.vmap(objective.point))(points)
    slowest = jax.vmap(lambda model: model._economy().slowest_reversion("variance"))(models)
    has_room = np.asarray(slowest < 4)
    assert 10 < (~has_room).sum() < 150
    assert np.isnan(models.kappa_v[~has_room]).all()
    assert ((slowest < models.kappa_v) & (models.kappa_v <= 4))[has_room].all()
    assert ((models.gamma >= 1) & (models.gamma <= 14) & ~(models.mu_xi < 0.001)).all()


@given(st.floats(-1e6, 1e6), st.floats(-1e3, 1e3), st.floats(1e-3, 1e3) | st.just(np.inf))
def test_a_start_ends_strictly_inside(value, low, width):
    assert low < well_inside(value, (low, low + width), 0.01) < low + width


def test_a_start_outside_them_is_warned_of(chain):
    with pytest.warns(UserWarning, match=r"kappa is 2, outside its bounds \(3\.0, 9\.0\)"):
        assert 6 < misfit.fit(chain, bounds={"kappa": (3, 9)}).model.kappa < 7


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([("kappa", 1, 2)], "bounds must be like"),
        ({"kapa": (1, 2)}, "no parameter or state 'kapa'"),
        ({"kappa": (2, 1)}, "rising pair"),
        ({"kappa": (2, 2)}, "set it and hold it"),
        ({"kappa": (1, np.nan)}, "rising pair"),
        ({"kappa": 2}, "rising pair"),
        ({"kappa": ("low", 2)}, "must be a real number"),
        ({"kappa": (-2, -1)}, "leave kappa no room"),
        ({"rate": (0.01, 0.05)}, "rate is held at 0, outside its bounds"),
    ],
)
def test_bad_bounds(chain, bounds, message):
    with pytest.raises(ValueError, match=message):
        misfit.fit(chain, bounds=bounds)


def test_the_command_takes_them(run, tmp_path):
    misfit.table().to_csv(path := tmp_path / "quotes.csv")
    command = ("calibrate", path, "--model", "heston", "--out", tmp_path, "--bound")
    assert run(*command, "kappa=:4")[0] == 0
    assert vj.load_fit(tmp_path / "fit.json").on_bounds == {"kappa": "upper"}
    assert "on its upper bound" in (tmp_path / "report.html").read_text()
    for text, message in (("kappa=4", "NAME=LOW:HIGH"), ("kappa=a:4", "must be a number")):
        code, _, error = run(*command, text)
        assert code == 2
        assert message in error
