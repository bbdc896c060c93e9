import html

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.calibration.noisy_quotes import (
    STATE,
    TRUTH,
    coverage_and_width,
    independent,
    misses_and_errors,
    mostly_shared,
    quoter,
)
from tests.chains import DATE, DAYS, quoted_by


def futures_table():
    expiry = pd.to_datetime(["2024-03-20", "2024-06-18"])
    years = ((expiry - DATE).days - 6.5 / 24) / 365
    prices = vj.vix_future(TRUTH, STATE, years.to_numpy())
    return pd.DataFrame({"date": DATE, "expiry": expiry, "settle": prices})


@pytest.mark.slow
def test_three_markets_from_the_command_line(run, tmp_path):
    name = "<B>&=SPX"
    quoted_by(TRUTH, STATE, underlying=name).to_csv(tmp_path / "a.csv")
    quoted_by(TRUTH, STATE, underlying="VIX").to_csv(tmp_path / "b.csv")
    futures_table().to_csv(tmp_path / "c.csv")
    files = sorted(tmp_path.glob("?.csv"))
    code, out, _ = run("calibrate", *files, "--model", "heston", "--out", tmp_path)
    fit = vj.load_fit(tmp_path / "fit.json")
    assert code == 0
    assert_allclose([fit.model.sigma, fit.model.rho, fit.state.variance], [0.8, -0.6, 0.03], 1e-5)
    assert fit.markets["weight"].to_dict() == {name: 1, "VIX": 0.25}
    assert_allclose(fit.futures["model_price"], fit.futures["price"], rtol=1e-6)
    assert fit.summary() == out.rstrip("\n")
    assert "The premium is not identified" in out
    assert fit.premium()["premium"].isna().all()
    page = (tmp_path / "report.html").read_text()
    assert html.escape(name) in page
    assert name not in page
    assert "http" not in page.split("base64")[0]


@pytest.mark.slow
def test_standard_errors_match_the_scatter_of_fits_to_noisy_quotes():
    """With expiries enough to show that they share no error, no allowance is made for one."""
    rng, quote = np.random.default_rng(0), quoter("SPX", np.geomspace(10, 365, 12).round(), 12)
    chains = [quote(independent, rng) for _ in range(200)]
    _, widths = coverage_and_width([misses_and_errors([chain]) for chain in chains])
    assert_allclose(widths, 1, rtol=0.25)
    assert vj.calibrate(TRUTH, chains[0], state=STATE, progress=False).unidentified == []


@pytest.mark.slow
def test_intervals_hold_the_truth_when_each_of_four_expiries_shares_an_error():
    rng, quote = np.random.default_rng(0), quoter("SPX", DAYS, 12)
    trials = [misses_and_errors([quote(mostly_shared, rng)]) for _ in range(200)]
    covered, widths = coverage_and_width(trials)
    assert covered.min() >= 0.88
    assert widths.max() < 2


@pytest.mark.slow
def test_what_the_quotes_cannot_tell_is_named():
    chain = vj.read_chain(quoted_by(TRUTH, STATE, noise=np.tile([0.001, -0.001], 6)))
    start = TRUTH.replace(variance_premium=1.0)
    fit = vj.calibrate(start, chain, free=["variance_premium"], progress=False)
    assert [[*combination] for combination in fit.unidentified] == [["variance_premium"]]
    assert np.isinf(fit.premium()["premium_error"]).all()


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"date": "2024-03-04", "underlying": "VIX"}, "quotes are of 2 dates"),
        ({"underlying": "NDX"}, "one chain on the VIX and one on its index"),
    ],
)
def test_chains_that_do_not_belong_together(others, message):
    table = quoted_by(TRUTH, STATE)
    with pytest.raises(ValueError, match=message):
        vj.calibrate(TRUTH, vj.read_chain(table), vj.read_chain(table.assign(**others)))
