import inspect
import runpy
from typing import ClassVar

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from examples.own_model import CrashRisk
from tests.chains import index_vol_layout

v = vj.variable("v")
SOUND = {
    "drift": {"v": 2 * (0.04 - v)},
    "covariance": {("log_index", "log_index"): v, ("v", "v"): 0.25 * v},
}


def custom(**changes):
    class Custom(vj.AffineModel):
        state_variables: ClassVar = {"v": "non-negative"}

        def risk_neutral(self):
            return vj.Dynamics(**SOUND | changes)

    return Custom()


@pytest.mark.slow
def test_the_example_without_crashes_is_heston():
    model = CrashRisk(crashes=1e-14)
    heston = vj.Heston(kappa=3, theta=0.02, sigma=0.4, rho=-0.7)
    cases = [(model, model.state(variance=0.03)), (heston, heston.state(variance=0.03))]
    for price, strikes in ((vj.index_option, [0.9, 1.0]), (vj.vix_option, [15, 20])):
        assert_allclose(*(price(*case, strikes, 0.25) for case in cases), rtol=1e-8)


@pytest.mark.slow
def test_the_example_runs(capsys):
    runpy.run_path(inspect.getfile(CrashRisk), run_name="__main__")
    assert "VIX calls" in capsys.readouterr().out


@pytest.mark.slow
def test_a_users_model_calibrates_saves_and_loads(tmp_path):
    truth = CrashRisk(sigma=0.6, crash_size=-0.2)
    index_vol_layout(truth, truth.state(intensity=0.8)).to_csv(tmp_path / "spx.csv")
    fit = vj.calibrate(CrashRisk(), vj.read_chain(tmp_path / "spx.csv"), starts=2)
    assert_allclose([fit.model.sigma, fit.model.crash_size], [0.6, -0.2], rtol=1e-3)
    fit.save(tmp_path / "fit.json")
    assert vj.load_fit(tmp_path / "fit.json", model=CrashRisk).model == fit.model
    with pytest.raises(ValueError, match="pass its class"):
        vj.load_fit(tmp_path / "fit.json")


@pytest.mark.slow
def test_a_factor_that_drives_another_needs_no_closed_form():
    class DriftingMean(vj.AffineModel):
        state_variables: ClassVar = {"v": "non-negative", "mean": "non-negative"}

        def risk_neutral(self):
            mean = vj.variable("mean")
            covariance = {("log_index", "v"): -0.35 * v, ("mean", "mean"): 0.01 * mean}
            drift = {"v": 2 * (mean - v), "mean": 0.3 * (0.04 - mean)}
            return vj.Dynamics(drift, SOUND["covariance"] | covariance)

    model = DriftingMean()
    tuned, general = (
        vj.index_option(model.solve(solver=solver), model.steady_state(), [0.7, 1.0, 1.2], 1.5)
        for solver in ("tuned", "general")
    )
    assert_allclose(tuned, general, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drift": {"v": -v, "log_index": 0.0}}, "drift of log_index follows from the rates"),
        ({"drift": {"v": -vj.variable("w")}}, "'w' is not one of the state variables"),
        ({"drift": {"v": -0.1 - v}}, "below zero"),
        ({"covariance": SOUND["covariance"] | {("v", "v"): 0.1}}, "a multiple of itself"),
        ({"covariance": SOUND["covariance"] | {("log_index", "v"): v}}, "correlation exceeds 1"),
        ({"jumps": [vj.Jump(1.0, vj.NormalJump("v", 0.0, 0.1))]}, "must be exponential"),
        ({"jumps": [vj.Jump(-1.0, vj.ExponentialJump("v", 0.1))]}, "intensity is negative"),
        ({"jumps": [vj.Jump(1.0, vj.ExponentialJump("log_index", 2.0))]}, "no finite mean"),
    ],
)
def test_dynamics_that_are_no_process_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        custom(**changes).solve()


def test_standard_models_check_their_parameters():
    with pytest.raises(ValueError, match=r"rho must be between -1 and 1, but is -1\.2"):
        vj.Heston(rho=-1.2)
    state = vj.Heston().steady_state()
    assert np.isnan(jax.jit(lambda rho: vj.index_option(vj.Heston(rho=rho), state, 1, 1))(-1.2))
    with pytest.raises(ValueError, match="steady state of variance must be non-negative"):
        vj.Heston(variance_premium=-3).steady_state()
    with pytest.raises(ValueError, match="this model's state is variance, intensity"):
        vj.vix(vj.ErakerYang(), state)
