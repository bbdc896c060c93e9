import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj

NAMES = ["mean(vix)", "sd(vix)", "autocorrelation(vix)", "sd(index_return(months=1))"]


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    model, path = vj.Heston(), tmp_path_factory.mktemp("series") / "history.csv"
    paths = vj.simulate(model, model.steady_state(), np.arange(1, 361) / 12, key=0, paths=1)
    columns = {"close": 100 * paths.index[0], "fear": paths.vix[0]}
    table = pd.DataFrame(columns, pd.date_range("1990-01-31", periods=360, freq="ME", name="date"))
    table.to_csv(path)
    return table, [f"--series=vix={path}", "--column=vix=fear", f"--series=index={path}"]


@pytest.mark.parametrize("covariance", ["newey-west", "bootstrap", "model"])
def test_the_file_holds_what_python_gives(run, history, covariance, tmp_path):
    table, flags = history
    code, out, _ = run("moments", *NAMES, *flags, "--covariance", covariance, "--from", "1995-01")
    assert code == 0
    (tmp_path / "t.toml").write_text(out)
    series = {"vix": table["fear"]["1995":], "index": table["close"]["1995":]}
    wanted, read = (
        vj.sample_moments(series, NAMES, covariance=covariance),
        vj.read_targets(tmp_path / "t.toml"),
    )
    if covariance != "model":
        (read,) = read
        assert_allclose(read.covariance, wanted.covariance)
        assert read.degrees_of_freedom == wanted.degrees_of_freedom
    assert [x.sample_months for x in read] == [x.sample_months for x in wanted]
    assert_allclose([x.value for x in read], [x.value for x in wanted])


def test_from_series_to_a_tested_fit_and_its_profile(run, history, tmp_path):
    (tmp_path / "t.toml").write_text(run("moments", *NAMES, *history[1])[1])
    flags = ["--model", "heston", "--hold", "rho,variance_premium", "--moment-weights", "optimal"]
    code, out, _ = run(
        "calibrate", tmp_path / "t.toml", *flags, "--profile", "kappa=1:4:4", "--out", tmp_path
    )
    assert code == 0
    assert "on 1 degree of freedom" in out
    fit = vj.load_fit(tmp_path / "fit.json")
    targets, held = vj.read_targets(tmp_path / "t.toml"), ["rho", "variance_premium"]
    same = vj.calibrate(vj.Heston(), targets, hold=held, moment_weights="optimal")
    assert [*fit.standard_errors] == ["kappa", "theta", "sigma"]
    assert fit.standard_errors == pytest.approx(same.standard_errors)
    assert [*pd.read_csv(tmp_path / "profile.csv")["kappa"]] == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("moments mean(vix) --series absent.csv", "--series needs a series' name"),
        ("moments mean(vix) --series vix=absent.csv", "cannot read absent.csv"),
        ("moments mean(vix) --series vix=a --series vix=b", "twice for vix"),
        ("moments mean(vix) --series vix=a --column x=b", "not a --series"),
        ("calibrate --out out --profile gamma", "a name and its values"),
        ("calibrate --out out --profile gamma=1:5:2.5", "a count of 2 to 1,000"),
        ("calibrate --out out --profile gamma=-1,2", "gamma must be positive"),
        ("calibrate --out out --profile variance=0.1", "averages over states"),
    ],
)
def test_bad_input_gets_one_message(run, arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, err = run(*arguments.split())
    assert (code, out) == (2, "")
    assert cause in err
