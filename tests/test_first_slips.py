"""What a new user tries first either works, or is told what to write instead."""

import inspect
import pickle
import shutil
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import vrpjax as vj

STORED = Path(__file__).parent / "calibration" / "stored"
FIT, PANEL = STORED / "fit_format_7.json", STORED / "panel_format_1"
ESTIMATE = Path(__file__).parent / "estimation" / "dynamics" / "estimate_format_1.json"
STATE = vj.Heston().state(variance=0.04)


@pytest.mark.parametrize(
    "call",
    [lambda x: vj.vix(x, STATE), vj.calibrate, vj.objective, vj.estimate_dynamics],
    ids=["vix", "calibrate", "objective", "estimate_dynamics"],
)
def test_what_is_not_a_model_is_named(call):
    remedies = [
        (vj.Bates, r"not the class Bates; call it, as in Bates\(\)"),
        (vj.load_fit(FIT), r"not a Fit; pass its \.model$"),
        ("heston", r"not a str; make one as in vrpjax.Heston\(\)"),
    ]
    for given, remedy in remedies:
        with pytest.raises(TypeError, match=remedy):
            call(given)


def test_an_unknown_parameter_lists_the_known_ones_and_the_state():
    message = r"no parameter 'v0'; choose from kappa, theta, .* model.state\(variance=\.\.\.\)"
    with pytest.raises(TypeError, match=message):
        vj.Heston(kappa=2, v0=0.04)


@pytest.mark.filterwarnings("ignore:Class .* has both")  # equinox's advice
def test_a_users_own_constructor_keeps_its_keywords():
    class ByHalfLife(vj.TransformModel):
        kappa: float = vj.parameter(1.0)

        def __init__(self, half_life=1.0):
            self.kappa = np.log(2) / half_life

        def log_transform(self, z, state, maturity):
            return 0 * z

    class Lenient(ByHalfLife):
        def __init__(self, **anything):
            self.kappa = len(anything)

    assert ByHalfLife(half_life=np.log(2)).kappa == Lenient(other=5).kappa == 1


def test_a_model_still_has_its_signature_and_pickles():
    assert [*inspect.signature(vj.Heston).parameters] == [*vj.Heston().parameters]
    assert pickle.loads(pickle.dumps(vj.Heston(kappa=3))).kappa == 3


@pytest.mark.parametrize(
    "state",
    [vj.State(variance=0.04), vj.State({"variance": 0.04}), jax.tree.map(float, STATE)],
    ids=["as it prints", "from a dict", "mapped to floats"],
)
def test_a_state_may_be_written_with_plain_numbers(state):
    model = vj.Heston(theta=0.04)
    assert repr(state) == repr(STATE)
    assert vj.vix(model, state) == pytest.approx(20, abs=1e-10)
    assert vj.greeks(model, state, 20, 0.25, "call", underlying="vix") == vj.greeks(
        model, STATE, 20, 0.25, "call", underlying="vix"
    )


def test_a_state_written_by_hand_is_checked():
    with pytest.raises(ValueError, match="variance must be non-negative"):
        vj.vix(vj.Heston(), vj.State(variance=[0.04, -0.04]))
    with pytest.raises(ValueError, match="state is variance, not v0"):
        vj.vix(vj.Heston(), vj.State(v0=0.04))
    with pytest.raises(ValueError, match="variance must be a real number"):
        vj.vix(vj.Heston(), vj.State({"variance": "high"}))


def test_a_panel_needs_several_chains():
    with pytest.raises(TypeError, match="a list of chains"):
        vj.Panel(vj.example_chain())


def test_a_folder_of_results_opens(tmp_path, run):
    shutil.copy(FIT, tmp_path / "fit.json")
    assert vj.load_fit(tmp_path).summary() == vj.load_fit(FIT).summary()
    swap = ("price", "--kind", "variance-swap", "--no-sensitivities", "--fit")
    assert run(*swap, tmp_path)[:2] == (0, run(*swap, FIT)[1])

    shutil.copytree(PANEL, tmp_path / "dates")
    with pytest.raises(ValueError, match="holds both a fit and a panel"):
        vj.load_fit(tmp_path)
    (tmp_path / "fit.json").unlink()
    assert [*vj.load_fit(tmp_path).fits] == [*vj.load_fit(PANEL).fits]

    shutil.copy(ESTIMATE, tmp_path / "estimate.json")
    assert vj.load_estimate(tmp_path).parameters.equals(vj.load_estimate(ESTIMATE).parameters)


def test_the_vix_may_be_in_either_case(run):
    assert vj.example_chain("vix").underlying == "VIX"
    upper, lower = (
        vj.greeks(vj.Heston(), STATE, 20, 0.25, "call", underlying=x) for x in ("VIX", "vix")
    )
    assert upper == lower
    future = ("price", "--model", "heston", "--kind", "future", "--no-sensitivities")
    assert run(*future, "--underlying", "VIX")[:2] == (0, run(*future)[1])


def test_a_doubtful_print_names_its_column():
    table = pd.DataFrame({"date": pd.bdate_range("2020-01-01", periods=200), "a": 20.0, "b": 20.0})
    table.loc[50, "b"] = 200.0
    with pytest.warns(UserWarning, match=r"2 value\(s\) of '?b'? are over 3 times"):
        vj.read_series(table, "b")
