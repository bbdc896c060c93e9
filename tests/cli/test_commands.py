import io
import json
import re
import shutil
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.calibration.problems import problem_of
from tests.chains import index_vol_layout
from vrpjax.papers.eraker_yang.targets import ECONOMY, OPTIONS_FIRST


def command(*arguments):
    return [sys.executable, "-m", "vrpjax", *map(str, arguments)]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    done = subprocess.run(command("calibrate", "--out", folder), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Converged." in done.stdout
    assert re.search(r"sd\(log_price_dividend\) +29.00 +9.14 +\d+.\d\d +no", done.stdout)
    assert "start 1 of" in done.stderr
    return folder


@pytest.mark.slow
def test_calibrating_with_no_data_writes_its_files(published):
    assert {"format", "model", "parameters", "state"} <= set(
        json.loads((published / "fit.json").read_text())
    )
    assert (published / "fit.png").read_bytes().startswith(b"\x89PNG")
    quotes = pd.read_csv(published / "quotes.csv", dtype={"used": str})
    assert ",".join(quotes) == (
        "underlying,date,expiry,maturity,strike,kind,forward,bid_vol,ask_vol,model_vol,used,reason"
    )
    assert quotes["used"].tolist() == ["true"] * 60
    # The published calibration misses this table by 7.3 vol points.
    assert np.sqrt(np.mean((quotes["model_vol"] - quotes["bid_vol"]) ** 2)) <= 0.045


@pytest.mark.slow
def test_a_fresh_simulation_confirms_a_believable_economy(published):
    fit = vj.load_fit(published / "fit.json")
    vols = [
        f"mean(vix_vol(strike={row.strike}, months={round(12 * row.maturity)}, against='future'))"
        for row in fit.average_vols.itertuples()
    ]
    sample = vj.simulated_moments(fit.model, [*fit.moments["name"], *vols], key=7, months=400_000)
    values, errors = np.transpose([*sample.values()])
    claimed = np.append(fit.moments["fitted"], fit.average_vols["model_vol"])
    assert (abs(values - claimed) < 4 * errors).all()
    assert np.sqrt(np.mean((claimed[:6] / fit.moments["target"][:6] - 1) ** 2)) <= 0.25
    moments = dict(zip(fit.moments["name"], fit.moments["fitted"], strict=True))
    assert fit.model.gamma <= 14
    assert fit.model.mu <= 0.04
    assert 0 < moments["mean(bond_yield)"] < 0.02
    assert 0.06 < moments["mean(excess_return)"] < 0.1
    assert 0.14 < moments["sd(index_return(months=1))"] * np.sqrt(12) < 0.21
    assert fit.standard_errors.keys() == fit.model.parameters.keys() - {"gamma"}


@pytest.mark.slow
def test_the_default_weights_are_the_papers_own_sampling_errors():
    *moments, _ = targets = vj.read_targets(ECONOMY)
    (prepared,) = problem_of(vj.ErakerYang(), targets).targets
    errors = prepared.with_errors_under(vj.ErakerYang().solve()).sampling_errors.standard_errors
    for place, (moment, error) in enumerate(zip(moments, errors, strict=False)):
        if moment.weight and moment.name != "mean(price_dividend)":
            rule = 0.01 * abs(moment.value) / error * (3 if place < 6 else 1)
            assert moment.weight == pytest.approx(rule, rel=0.2), moment.name


@pytest.mark.slow
def test_options_first_halves_the_papers_misses(run, tmp_path):
    assert run("calibrate", OPTIONS_FIRST, "--out", tmp_path)[0] == 0
    fit = vj.load_fit(tmp_path / "fit.json")
    assert fit.rms_error < 0.073 / 2
    assert np.sqrt(np.mean((fit.moments["fitted"] / fit.moments["target"] - 1)[:6] ** 2)) < 0.25 / 2


def test_moments_from_a_file(run, tmp_path):
    (tmp_path / "t.toml").write_text('[moments]\n"mean(variance)" = 0.05\n"sd(variance)" = 0.03')
    code, out, _ = run("calibrate", tmp_path / "t.toml", "--model", "heston", "--out", tmp_path)
    assert (code, out.splitlines()[0]) == (0, "Heston fitted to 2 moments")
    assert_allclose(pd.read_csv(tmp_path / "moments.csv")["fitted"], [0.05, 0.03], rtol=1e-5)
    assert pd.read_csv(tmp_path / "quotes.csv").empty


@pytest.mark.slow
def test_an_interrupted_run_leaves_earlier_output_whole(published, tmp_path, interruptible):
    shutil.copytree(published, tmp_path, dirs_exist_ok=True)
    arguments = command("calibrate", "--out", tmp_path, "--starts", 40)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("start 1"))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert contents(tmp_path) == contents(published)


@pytest.mark.slow
def test_a_fit_that_did_not_converge_says_so_everywhere(run, tmp_path):
    code, out, err = run("calibrate", "--out", tmp_path, "--starts", 1, "--max-steps", 1)
    assert code == 1
    assert "DID NOT CONVERGE" in out
    assert "warning: the fit did not converge" in err
    assert json.loads((tmp_path / "fit.json").read_text())["converged"] is False


@pytest.mark.slow
def test_the_real_datashop_file_calibrates(run, market_data, tmp_path):
    path = market_data / "vix_options" / "UnderlyingOptionsEODCalcs_2016-06-01.csv"
    assert run("calibrate", path, "--out", tmp_path)[0] == 0
    quotes = pd.read_csv(tmp_path / "quotes.csv")
    assert len(quotes) == 76 + 648 / 2  # with no forward, the expired calls and puts all stay
    assert quotes["used"].equals(quotes["reason"].isna())
    assert vj.load_fit(tmp_path / "fit.json").rms_error < 0.04


@pytest.mark.slow
def test_price_from_a_saved_fit(run, published):
    arguments = ("--strike", "20,25", "--days", 30, "--kind", "put", "--no-sensitivities")
    code, out, _ = run("price", "--fit", published / "fit.json", *arguments)
    fit = vj.load_fit(published / "fit.json")
    expected = vj.vix_option(fit.model, fit.state, [20, 25], 30 / 365, "put")
    assert code == 0
    assert_allclose(pd.read_csv(io.StringIO(out))["price"], expected, rtol=1e-9)


def test_price_with_sensitivities_from_named_parameters(run, state):
    _, out, _ = run("price", "--set", "gamma=12,variance=0.0014", "--kind", "future")
    row = pd.read_csv(io.StringIO(out)).iloc[0]
    down, level, up = (
        vj.vix_future(vj.ErakerYang(gamma=gamma), state, 30 / 365) for gamma in (11.999, 12, 12.001)
    )
    assert_allclose([row["price"], row["d_gamma"]], [level, (up - down) / 0.002], rtol=1e-6)
    assert sum(name.startswith("d_") for name in row.index) == 15


@pytest.mark.slow
def test_price_index_options_with_greeks(run):
    arguments = "--model heston --set sigma=0 --underlying index --strike 1 --maturity 1 --greeks"
    row = pd.read_csv(io.StringIO(run("price", *arguments.split(), "--no-sensitivities")[1])).iloc[
        0
    ]
    assert_allclose([row["implied_vol"], row["delta"]], [0.2, 0.5398278373], rtol=1e-8)


@pytest.mark.slow
def test_an_index_chain_calibrates_and_its_name_stays_text(run, tmp_path):
    truth = vj.Heston(kappa=3, theta=0.06, sigma=0.8, rho=-0.6)
    index_vol_layout(truth, truth.state(variance=0.03)).to_csv(tmp_path / "chain.csv")
    options = ("--model", "heston", "--underlying", "=1+$x_", "--out", tmp_path)
    assert run("calibrate", tmp_path / "chain.csv", *options)[0] == 0
    assert set(pd.read_csv(tmp_path / "quotes.csv")["underlying"]) == {"'=1+$X_"}
    fit = vj.load_fit(tmp_path / "fit.json")
    assert_allclose(
        [fit.model.kappa, fit.model.rho, fit.state.variance], [3, -0.6, 0.03], rtol=1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("price --set gamma=17", "no equilibrium"),
        ("price --set mu_d=0.1", "price-dividend ratio diverges"),
        ("price --set variance=-1", "variance must be non-negative"),
        ("price --maturity -1", "maturity must be non-negative"),
        ("price --set gamma", "NAME=VALUE"),
        ("price --strike high", "--strike must be a number"),
        ("price --model other", "no model 'other'"),
        ("price --fit foreign.csv", "not a saved fit"),
        ("price --date 2024-03-04", "needs --fit"),
        ("calibrate --starts 1000000000 --out out", "starts must be at most 10,000"),
        ("calibrate --seed -1 --out out", "seed must be at least 0"),
        ("calibrate empty.csv --out out", "empty.csv is empty"),
        ("calibrate foreign.csv --out out", "not option quotes"),
        ("calibrate absent.csv --out out", "cannot read absent.csv"),
        ("calibrate --out empty.csv", "must be a folder"),
        ("calibrate absent.toml --out out", "cannot read absent.toml"),
        ("calibrate --set variance=0.01 --out out", "cannot set a state variable"),
        ("replicate other", "no paper 'other'"),
        ("replicate eraker-yang --data absent", "--data must be a folder"),
    ],
)
def test_bad_input_gets_one_message(run, arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.csv").touch()
    (tmp_path / "foreign.csv").write_text("Date,Close\n2024-01-02,13.2\n")
    code, out, err = run(*arguments.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not (tmp_path / "out").exists()


def test_importing_the_package_loads_no_plotting_or_command_line():
    check = "import sys, vrpjax; print({'matplotlib', 'typer'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"
