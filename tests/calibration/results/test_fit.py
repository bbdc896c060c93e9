import dataclasses
import datetime
import json
import signal
from pathlib import Path

import equinox as eqx
import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from vrpjax.core.files import write_together
from vrpjax.models.catalogue import MODELS

SAMPLE = Path(__file__).parent.parent / "stored" / "fit_format_1.json"
SETTINGS = {
    "joint": {"times": [0, 0.1], "shift": [0.01, 0.02], "pace": [0.9, 1.1]},
    "fire-sale": {"form": "published"},
    "term-structure": {"specification": "FLEX"},
    "inventory": {"ruin": "fixed", "paths": 512, "seed": 3},
}


def test_a_format_1_fit_opens_and_prices_as_it_did():
    fit = vj.load_fit(SAMPLE)
    quotes = fit.quotes
    terms = [quotes[name].to_numpy() for name in ("strike", "maturity", "kind")]
    price = vj.vix_option(fit.model, fit.state, *terms) / vj.bond(fit.model, fit.state, terms[1])
    vols = vj.implied_vol(price, quotes["forward"], *terms[:2], kind=terms[2])
    assert_allclose(vols, quotes["model_vol"], atol=1e-6)
    assert fit.converged


@pytest.mark.parametrize(
    "name",
    [
        "fit_format_2.json",
        "fit_format_3.json",
        "fit_format_4.json",
        "fit_format_5.json",
        "fit_format_6.json",
        "panel_format_1",
    ],
)
def test_later_formats_open_and_price_as_they_did(name):
    saved = vj.load_fit(SAMPLE.with_name(name))
    for fit in saved.fits.values() if name.startswith("panel") else [saved]:
        quotes = fit.quotes[fit.quotes["used"]]
        ratio = quotes["strike"] / quotes["forward"]
        vols = vj.index_implied_vol(fit.model, fit.state, ratio, quotes["maturity"])
        assert_allclose(vols, quotes["model_vol"], atol=1e-8)
        assert len(fit.moments) == name.startswith("fit")
        assert bool(fit.standard_errors) == (name != "fit_format_2.json")
        assert "Converged" in fit.summary()


@pytest.mark.parametrize("name", MODELS)
def test_every_model_comes_back_bit_for_bit(name, tmp_path):
    model = MODELS[name](**SETTINGS.get(name, {}))
    model = model.replace(**{n: x * (1 - 1e-4 / 3) for n, x in model.parameters.items()})
    state = model.state(**dict.fromkeys(model.state_variables, 0.1 / 3))
    vj.Fit(model, state, vj.load_fit(SAMPLE).quotes, (), "").save(tmp_path / "fit.json")
    again = vj.load_fit(tmp_path / "fit.json")
    assert eqx.tree_equal((again.model, again.state), (model, state))


def test_saving_loses_nothing(tmp_path):
    old = vj.load_fit(SAMPLE)
    quotes = old.quotes.assign(
        expiry=pd.Timestamp("2024-05-15").as_unit("us"), bid_vol=float("nan")
    )
    fit = vj.Fit(
        old.model.replace(vix_definition="log-contract"), old.state, quotes, ("mu",), "why"
    )
    fit.save(tmp_path / "new" / "fit.json")
    again = vj.load_fit(tmp_path / "new" / "fit.json")
    assert jax.tree.flatten((again.model, again.state)) == jax.tree.flatten((fit.model, fit.state))
    assert (again.held, again.failure) == (("mu",), "why")
    pd.testing.assert_frame_equal(again.quotes, quotes, check_exact=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 99}, "from a newer vrpjax"),
        ({"format": None}, "no format version"),
        ({"model": "other"}, "a model named 'other'"),
        ({"parameters": {"beta": 0.01}}, "lacks 'gamma'"),
        ({"state": {"variance": -1, "intensity": 1}}, "variance must be non-negative"),
        ({"quotes": 3}, "is damaged"),
    ],
)
def test_damaged_or_newer_files_are_refused(tmp_path, change, message):
    (tmp_path / "fit.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        vj.load_fit(tmp_path / "fit.json")


def test_the_premium_takes_durations_and_refuses_dates():
    fit = vj.load_fit(SAMPLE.with_name("fit_format_4.json"))
    durations = [datetime.timedelta(30), np.timedelta64(13, "W")]
    pd.testing.assert_frame_equal(fit.premium(durations), fit.premium([30 / 365, 91 / 365]))
    with pytest.raises(ValueError, match=r"maturity must be .* not a date"):
        fit.premium(np.datetime64("2024-04-01"))


@pytest.fixture(scope="module")
def fit_with_calendar():
    """To quotes of 2024-03-01."""
    model = vj.Joint(times=np.array([0, 7, 20]) / 365, shift=[0.002, 0.01, 0.001], pace=[0.5, 2, 1])
    state = model.state(**dict.fromkeys(model.state_variables, 0.01))
    return vj.Fit(model, state, vj.load_fit(SAMPLE.with_name("fit_format_4.json")).quotes, (), "")


@pytest.mark.parametrize(
    "date",
    [
        "2024-03-11",
        datetime.date(2024, 3, 11),
        datetime.datetime(2024, 3, 11, 15, 30),
        pd.Timestamp("2024-03-11 23:00", tz="America/New_York"),
        pd.Period("2024-03-11"),
        np.datetime64("2024-03-11T09:30", "ns"),
    ],
)
def test_a_later_date_drops_the_days_that_have_passed(fit_with_calendar, date):
    model = fit_with_calendar.model_on(date)
    assert_allclose(365 * model.times[:2], [0, 10])
    assert_allclose([model.shift[:2], model.pace[:2]], [[0.01, 0.001], [2, 1]])


def test_a_fit_moves_only_forward_from_its_own_date(fit_with_calendar):
    fit = fit_with_calendar
    assert eqx.tree_equal(fit.model_on("2024-03-01"), fit.model)
    with pytest.raises(ValueError, match="quotes of 2024-03-01, and 2024-02-29 is earlier"):
        fit.model_on("2024-02-29")
    for other in ("3/11/2024", 10, datetime.timedelta(10), pd.NaT, np.datetime64("NaT", "D"), None):
        with pytest.raises(ValueError, match="must be a date"):
            fit.model_on(other)
    with pytest.raises(ValueError, match="no dated quotes"):
        dataclasses.replace(fit, quotes=fit.quotes[:0]).model_on("2024-03-11")


@pytest.mark.slow
def test_the_command_prices_a_fit_on_a_later_date(fit_with_calendar, run, tmp_path):
    fit_with_calendar.save(path := tmp_path / "fit.json")
    claim = ("--kind", "variance-swap", "--days", 15, "--no-sensitivities")
    code, out, _ = run("price", "--fit", path, "--date", "2024-03-11", *claim)
    by_hand = vj.Joint(times=np.array([0, 10, 99]) / 365, shift=[0.01, 0.001, 0], pace=[2, 1, 1])
    assert code == 0
    price = float(out.splitlines()[1].split(",")[2])
    assert_allclose(price, vj.variance_swap(by_hand, fit_with_calendar.state, 15 / 365), rtol=1e-9)


@pytest.fixture
def old_files(tmp_path):
    paths = [tmp_path / "a", tmp_path / "b"]
    write_together(dict.fromkeys(paths, b"old"))
    return paths


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_failed_write_leaves_all_the_old_files(old_files, tmp_path):
    with pytest.raises(TypeError):
        write_together(dict(zip(old_files, [b"new", None], strict=True)))
    assert contents(tmp_path) == {"a": b"old", "b": b"old"}


def test_an_interrupt_during_the_swap_waits_for_it(old_files, tmp_path, monkeypatch, interruptible):
    replace = Path.replace

    def interrupted(draft, path):
        replace(draft, path)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_together(dict.fromkeys(old_files, b"new"))
    assert contents(tmp_path) == {"a": b"new", "b": b"new"}
