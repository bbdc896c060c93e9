import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.calibration.problems import problem_of
from tests.chains import index_vol_layout

TRUTH = vj.Heston(kappa=3, theta=0.06, sigma=0.6, rho=-0.6, variance_premium=1.5)
FILE = """
[moments]  # from Zürich
"mean(vix)" = 19
"sd(vix)" = { value = 0, weight = 2, scale = 5 }

[average_vols]
months = [1, 6]
strikes = [15, 20, 25]
vols = [[0.7, 0.5], [0.9, 0.6], [1.1, 0.7]]
"""


@pytest.mark.slow
def test_a_moment_identifies_the_premium_that_a_chain_cannot(tmp_path):
    index_vol_layout(TRUTH, TRUTH.state(variance=0.03)).to_csv(tmp_path / "spx.csv")
    target = vj.Moment("mean(variance)", 3 * 0.06 / 4.5)
    reported = vj.Moment("mean(excess_return)", 0.05, weight=0)
    fit = vj.calibrate(vj.Heston(), vj.read_chain(tmp_path / "spx.csv"), [target, reported])
    assert fit.converged
    assert_allclose([*fit.model.parameters.values()], [*TRUTH.parameters.values()], rtol=1e-3)
    assert_allclose(fit.state.variance, 0.03, rtol=1e-4)
    assert_allclose(fit.moments["fitted"], [0.04, -0.02], rtol=1e-4)
    assert fit.held == ("rate", "dividend", "return_premium")


def test_weights_settle_a_conflict_as_least_squares_does(tmp_path):
    targets = [vj.Moment("mean(variance)", 0.03), vj.Moment("mean(variance)", 0.06, 3, scale=0.03)]
    fit = vj.calibrate(vj.Heston(), targets, hold=["kappa", "sigma", "rho", "variance_premium"])
    assert_allclose([fit.model.theta, fit.state.variance], (0.03 + 9 * 0.06) / 10, rtol=1e-4)
    assert np.isnan(fit.rms_error)
    assert "fitted to 2 moments" in fit.summary()
    fit.save(tmp_path / "fit.json")
    again = vj.load_fit(tmp_path / "fit.json")
    for table in ("quotes", "moments", "average_vols"):
        pd.testing.assert_frame_equal(getattr(again, table), getattr(fit, table), check_exact=True)


def test_a_level_is_held_unless_a_target_measures_it(model):
    def held(*names):
        moments = [vj.Moment(name, 1.0) for name in names]
        return {*model.parameters} - {*problem_of(model, *moments).space.names}

    assert held("sd(consumption_growth)") == {"beta", "mu", "mu_d"}
    assert held("mean(consumption_growth)", "mean(bond_yield)") == {"mu_d"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_reading_a_file(tmp_path, encoding):
    (tmp_path / "t.toml").write_text(FILE, encoding, newline="\r\n")
    *moments, vols = vj.read_targets(tmp_path / "t.toml")
    assert moments == [vj.Moment("mean(vix)", 19), vj.Moment("sd(vix)", 0, 2, 5)]
    points = {*zip(vols.strike, 12 * vols.maturity, vols.vol, strict=True)}
    assert len(points) == 6
    assert {(15, 6, 0.5), (25, 1, 1.1)} < points


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"mean(vix)"', "mean(vix)", "not a TOML file.*line 3.*with the quotes"),
        ("= 19", '= "19"', "value of 'mean\\(vix\\)' must be a number"),
        ("= 19", "= nan", "must be a finite number"),
        (", scale = 5", "", "needs a scale"),
        ("weight = 2", "wieght = 2", "cannot hold 'wieght'"),
        ("weight = 2", "weight = -2", "weight of 'sd\\(vix\\)' must be non-negative"),
        ("[moments]", "[moment]", "cannot hold 'moment'"),
        ("months = [1, 6]", "", "lacks 'months'"),
        ("[0.9, 0.6]", "[0.9]", "a row for each of the 3 strikes"),
        ("1.1,", "110,", "vols are decimals"),
        ("[1, 6]", "[1, 2024-09-01]", "months must be a number, not a date"),
        ("[1, 6]", "[1, 06:00:00]", "months must be a real number"),
        ("= 19", "= [19]", "must be a number, not \\[19\\]"),
        (FILE, "", "holds no targets"),
    ],
)
def test_mistakes_in_a_file(tmp_path, old, new, message):
    (tmp_path / "t.toml").write_text(FILE.replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=message):
        vj.read_targets(tmp_path / "t.toml")


@pytest.mark.parametrize(
    ("targets", "options", "message"),
    [
        ([], {}, "nothing to fit"),
        ([vj.Moment("mean(vix)", 19, weight=0)], {}, "nothing to fit"),
        ([vj.Moment("mean(vx)", 19)], {}, "no series 'vx'"),
        ([vj.Moment("mean(vix)", 19)], {"free": ["variance"]}, "with no chain"),
        ([vj.Moment("mean(vix)", 19)], {"max_days": 30}, "apply to a chain"),
        ([vj.Moment("autocorrelation(bond_yield)", 0.5)], {}, "at the start.*never moves"),
    ],
)
def test_targets_that_cannot_be_fitted(targets, options, message):
    with pytest.raises(ValueError, match=message):
        vj.calibrate(vj.Heston(), *targets, **options)


def test_average_vols_take_durations_and_no_target_takes_a_date():
    vols = vj.AverageVols(20, pd.to_timedelta([30, 73], "D"), 0.9)
    assert_allclose(vols.maturity, [30 / 365, 0.2])
    with pytest.raises(ValueError, match=r"maturity must be .* not a date"):
        vj.AverageVols(20, pd.to_datetime(["2024-04-17"]), 0.9)
    with pytest.raises(ValueError, match="must be a number, not a duration"):
        vj.Moment("mean(vix)", np.timedelta64(19, "D"))
