import base64
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import vrpjax as vj
from tests.estimation.dynamics.truths import TRUTHS, true_premium
from vrpjax.estimation.dynamics.sample import sample_histories

TRUTH = TRUTHS["heston"]
STORED = Path(__file__).with_name("estimate_format_1.json")


@pytest.fixture(scope="module")
def sample():
    return sample_histories(TRUTH, 2000, seed=1)


@pytest.fixture(scope="module")
def found(sample):
    return vj.estimate_dynamics(vj.Heston(), **sample.histories._asdict())


def misses_of(found, names=("kappa", "theta", "sigma", "variance_premium")):
    table = found.parameters.loc[[*names]]
    assert (table["status"] == "estimated").all()
    true = [float(TRUTH.parameters[name]) for name in names]
    return abs(table["value"] - true) / table["standard_error"]


def test_heston_is_recovered(found, sample):
    assert found.converged
    assert found.premia == ("return_premium", "variance_premium")
    assert misses_of(found).max() < 3
    assert_allclose(found.parameters.filter(like="swap", axis=0)["value"], 0.02, rtol=0.15)
    scores = [
        (x["variance"] - sample.states["variance"]) / x["variance_error"]
        for x in (found.filtered, found.smoothed)
    ]
    assert_allclose(np.std(scores, axis=1), 1, atol=0.1)
    assert (found.smoothed["variance_error"] <= found.filtered["variance_error"] * 1.000001).all()


def test_the_premium_is_the_models_at_the_filtered_state(found):
    table = found.premium([45, np.timedelta64(200, "D")])
    for days, rows in table.groupby("days"):
        assert_allclose(
            rows["premium"], true_premium(found.model, found.filtered, days), atol=1e-14
        )
    assert_allclose(table["swap_rate"] - table["expected_variance"], table["premium"], atol=1e-14)
    assert_allclose(table["diffusion"], table["premium"], atol=1e-14)
    assert_allclose(
        vj.variance_swap(found.model, found.state, 200 / 365), table["swap_rate"].iloc[-1]
    )


def test_the_premiums_error_is_that_of_its_parameter(found):
    """The risk-neutral ones and the state are known far better."""
    value, error = found.parameters.loc["variance_premium", ["value", "standard_error"]]
    low, high = (
        true_premium(found.model.replace(variance_premium=value + x), found.filtered, 91)
        for x in (-1e-3, 1e-3)
    )
    assert_allclose(found.premium(91)["premium_error"], (high - low) / 2e-3 * error, rtol=0.03)


def test_nothing_held_out_reaches_an_earlier_forecast(sample):
    given = sample.histories._asdict()
    later = {
        n: x.mul(np.where(x.index > "2006-06-30", 1.3, 1), axis=0)
        for n, x in given.items()
        if x is not None
    }
    first, second = (
        vj.estimate_dynamics(vj.Heston(), **x, holdout="2005-01") for x in (given, later)
    )
    assert_frame_equal(first.parameters, second.parameters, check_exact=True)
    before, after = (x.forecasts().drop(columns="realized") for x in (first, second))
    assert_frame_equal(before[:"2006-06-30"], after[:"2006-06-30"], check_exact=True)
    assert (before.iloc[-1] != after.iloc[-1]).all()
    scores = first.forecast_errors().loc["held out", "qlike"]
    assert scores["model"] < scores["har"]  # the model is true


def test_what_came_to_pass(found, sample):
    expected = sample.histories.realized["2003-03-04":"2003-04-02"].mean()
    assert_allclose(found.forecasts().loc["2003-03-03", "realized"], expected)
    assert found.forecasts()["realized"].iloc[-15:].isna().all()


def test_monthly_data_with_gaps():
    histories = sample_histories(TRUTH, 25 * 252).histories
    index, swaps = (
        x.groupby(x.index.to_period("M")).tail(1) for x in (histories.index, histories.swaps)
    )
    realized = vj.realized_variance(histories.index, "month")
    index, swaps = index.drop(index.index[50:53]), swaps.drop(swaps.index[100:110])
    realized = realized[realized.index.month != 7]
    found = vj.estimate_dynamics(vj.Heston(), index=index, realized=realized, swaps=swaps)
    assert found.converged
    assert misses_of(found).max() < 3
    assert found.measurements.query("series == 'index'")["maturity"].max() == pytest.approx(4 / 12)
    assert_allclose(found.forecasts().loc["2003-01-31", "realized"], realized["2003-02"])


@pytest.mark.slow
def test_ragged_maturities_and_mixed_frequencies(sample):
    states, rng = sample.states.iloc[::5], np.random.default_rng(0)
    months = rng.uniform([0.5, 3, 12], [3, 12, 36], (len(states), 3))
    true = vj.variance_swap(TRUTH, TRUTH.state(variance=states.to_numpy()), months / 12)
    rates = 100 * np.sqrt(true) * rng.normal(1, 0.005, months.shape)
    swaps = pd.DataFrame(
        {"date": states.index.repeat(3), "months": months.ravel(), "rate": rates.ravel()}
    )
    index = sample.histories.index
    found = vj.estimate_dynamics(
        vj.Heston(), index=index, realized=vj.realized_variance(index, "month"), swaps=swaps
    )
    assert misses_of(found).max() < 3
    rows = found.measurements[found.measurements["series"].str.startswith("swap")]
    state = found.model.state(variance=found.filtered["variance"][rows["date"]].to_numpy())
    assert_allclose(
        rows["fitted"], vj.variance_swap(found.model, state, rows["maturity"].to_numpy()), rtol=1e-6
    )
    expected = found.by_series().loc["realized", "fitted"]
    assert expected == pytest.approx(100 * sample.histories.realized.mean() ** 0.5, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["svjj", "eraker-yang"])
def test_the_vix_its_futures_and_the_vvix_are_priced_as_elsewhere(name):
    truth, rng = TRUTHS[name], np.random.default_rng(0)
    histories, states = sample_histories(truth, 300)
    days = 1 + np.arange(300)[::-1, None] % 21 + np.array([0, 60, 150])

    def prices(model, table):
        state = model.state(**{n: table[[n]].to_numpy() for n in model.state_variables})
        found = vj.vix(model, state), vj.vix_future(model, state, days / 365), vj.vvix(model, state)
        return np.hstack(found)

    quoted = prices(truth, states) * rng.normal(1, 0.003, (300, 5))
    dates = states.index.repeat(3)
    expiries = dates + pd.to_timedelta(days.ravel(), "D")
    futures = pd.DataFrame(
        {"date": dates, "expiry": expiries, "price": quoted[:, 1:4].ravel(), "reason": ""}
    )
    vix, vvix = (pd.Series(quoted[:, n], states.index) for n in (0, 4))
    found = vj.estimate_dynamics(
        truth, index=histories.index, vix=vix, futures=futures, vvix=vvix, starts=1
    )
    rows = found.measurements.query("series != 'index'").sort_values("date", kind="stable")
    assert_allclose(
        100 * rows["fitted"] ** 0.5, prices(found.model, found.filtered).ravel(), rtol=1e-5
    )
    table = found.by_series().drop("index")
    assert (table["rms_error"] < 0.01 * table["observed"]).all()


@pytest.mark.slow
def test_a_premium_on_jumps_needs_the_index():
    truth = vj.Bates(
        theta=0.09, jump_intensity=2.0, jump_mean=-0.06, jump_sd=0.03, intensity_premium=0.7
    )
    histories, states = sample_histories(truth, 4000)
    with pytest.warns(UserWarning, match="all but unknown"):
        alone = vj.estimate_dynamics(vj.Bates(), swaps=histories.swaps)
    assert alone.premia == ("variance_premium",)
    assert alone.parameters["status"]["intensity_premium"] == "held, as not identified"
    both = vj.estimate_dynamics(vj.Bates(), index=histories.index, swaps=histories.swaps)
    assert "intensity_premium" in both.premia
    jump = true_premium(truth, states, 30).mean()
    for found in (alone, both):
        row = found.premium(30).iloc[0]
        assert abs(row["jump"] - jump) < 2.5 * row["jump_error"]
        assert row["jump"] + row["diffusion"] == pytest.approx(row["premium"])
    assert row["jump_error"] < alone.premium(30)["jump_error"].iloc[0] / 10


def test_what_is_held_or_bounded_stays_so(sample):
    options = {"hold": "rho", "bounds": {"sigma": (0.1, 0.3)}}
    found = vj.estimate_dynamics(vj.Heston(rho=-0.6), **sample.histories._asdict(), **options)
    assert (found.model.rho, found.parameters["status"]["rho"]) == (-0.6, "held")
    assert 0.299 < found.model.sigma <= 0.3


def test_too_few_steps_are_owned_up_to(sample):
    with pytest.warns(RuntimeWarning, match="was not found in 2 steps"):
        found = vj.estimate_dynamics(vj.Heston(), **sample.histories._asdict(), max_steps=2)
    assert "DID NOT CONVERGE" in found.summary()


def test_it_saves_and_loads_whole(found, tmp_path):
    found.save(tmp_path / "estimate.json")
    again = vj.load_estimate(tmp_path / "estimate.json")
    assert again.summary() == found.summary()
    for name in ("parameters", "measurements", "filtered", "smoothed"):
        assert_frame_equal(getattr(again, name), getattr(found, name), check_exact=True)
    assert_frame_equal(again.premium(17), found.premium(17))
    with pytest.raises(ValueError, match="open it with load_estimate"):
        vj.load_fit(tmp_path / "estimate.json")


def test_a_file_of_format_1_opens():
    found, record = vj.load_estimate(STORED), json.loads(STORED.read_text())
    assert {name: float(x) for name, x in found.model.parameters.items()} == record["parameters"]
    assert_allclose(found.premium(91)["premium"], true_premium(found.model, found.filtered, 91))
    assert found.summary().startswith("Heston estimated on 41 dates")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "newer vrpjax"),
        ({"holds": "a fit"}, "use load_fit"),
        ({"dates": ["2020-01-02", "2020-01-01"]}, "dates must be rising"),
        ({"directions": 10**15}, "numbers in base 64"),
        ({"series": []}, "not among the 0"),
        ({"estimates": [{"name": "kappa"}]}, "lacks 'value'"),
        ({"parameters": {}}, "lacks 'kappa'"),
        ({"arrays": {"diffusion": "?"}}, "must be 2 numbers"),
        ({"arrays": {"diffusion": base64.b64encode(np.full(2, np.nan)).decode()}}, "not finite"),
    ],
)
def test_a_damaged_file_is_refused_by_name(change, message, tmp_path):
    record = json.loads(STORED.read_text())
    change = change | {"arrays": record["arrays"] | change.get("arrays", {})}
    (tmp_path / "x.json").write_text(json.dumps(record | change))
    with pytest.raises(ValueError, match=message):
        vj.load_estimate(tmp_path / "x.json")


def test_a_users_own_files(run, found, sample, tmp_path):
    index, realized, swaps = sample.histories[:3]
    index.to_csv(tmp_path / "prices.csv")
    realized.to_csv(tmp_path / "intraday.csv")
    swaps.to_csv(tmp_path / "rates.csv", sep=";", decimal=",")
    files, out = [*tmp_path.glob("*.csv")], tmp_path / "out"
    code, printed, _ = run(
        "estimate", "dynamics", *files, "--model", "heston", "--json", "--out", out
    )
    assert code == 0
    assert json.loads(printed)["log_likelihood"] == pytest.approx(found.log_likelihood)
    table = pd.read_csv(out / "premium.csv")
    assert ",".join(table) == "date,days,swap_rate,expected_variance,premium,premium_error"
    assert [*table["days"][:5]] == [30, 91, 182, 365, 30]
    assert_allclose(table["premium"], 1e4 * found.premium()["premium"], rtol=1e-6)
    assert "Premia freed: return_premium, variance_premium" in (out / "report.html").read_text()
    assert vj.load_estimate(out / "estimate.json").converged
