import numpy as np
import pandas as pd
import pytest
from numpy.linalg import inv
from numpy.testing import assert_allclose
from scipy import optimize

import vrpjax as vj
from tests.calibration import cir
from tests.calibration.cir import COVARIANCE, HELD, NAMES, VALUES, fitted
from tests.chains import DATE, quoted_by


@pytest.fixture(scope="module")
def fit():
    return fitted(moment_weights="optimal")


def test_each_point_is_the_best_fit_there(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    table = vj.load_fit(tmp_path / "fit.json").profile("kappa", [4, 2, 3.5], progress=False)
    assert [*table.index] == [2, 3.5, 4]
    root = np.linalg.cholesky(inv(COVARIANCE)).T
    for kappa, row in table.iterrows():
        best = optimize.least_squares(
            lambda x, kappa=kappa: root @ (cir.closed_form([kappa, *x]) - VALUES), cir.TRUTH[1:]
        )
        assert_allclose([row["theta"], row["sigma"]], best.x, rtol=2e-3)
        assert_allclose(row["chi_squared"], 2 * best.cost - fit.inference.j_statistic, atol=0.02)
        assert_allclose(row[NAMES[2]], np.exp(-kappa / 12), rtol=1e-6)
    assert table["converged"].all()


def test_a_profile_in_the_only_free_parameter():
    alone = fitted(vj.Moment(NAMES[0], 0.05, standard_error=0.004), hold=["kappa", "sigma", *HELD])
    table = alone.profile("theta", [0.042, 0.05, 0.054], progress=False)
    assert_allclose(table["chi_squared"], [4, 0, 1], atol=1e-6)
    assert table["converged"].all()


def test_a_profile_reuses_the_fits_pricing_code(fit, built):
    fit.profile("sigma", [0.3, 0.5], progress=False)
    assert {*built} <= {"_numbers_and_penalties", "_coordinates"}


def test_a_profile_goes_past_a_bound_and_frees_others_from_theirs():
    bounded = fitted(bounds={"kappa": (None, 2.5), "theta": (None, 0.0525)})
    table = bounded.profile("kappa", [1, 4], progress=False)
    for kappa in table.index:
        held = fitted(
            model=vj.Heston(kappa=kappa), hold=["kappa", *HELD], bounds={"theta": (None, 0.0525)}
        )
        assert_allclose(
            table.loc[kappa, ["theta", "sigma"]].astype(float), cir.estimates(held)[1:], rtol=2e-3
        )
    assert "chi_squared" not in table  # diagonal weights leave out the correlations


def test_a_point_with_no_solution_is_named_and_drawn(fit, tmp_path):
    with pytest.warns(RuntimeWarning, match="1 of the profile's 3 fits failed"):
        table = fit.profile("variance_premium", [-1e4, 0.5, 1], progress=False)
    assert [*table["converged"]] == [False, True, True]
    assert np.isnan(table["loss"].iloc[0])
    assert_allclose(table["chi_squared"].iloc[1:], 0, atol=0.01)  # other parameters make up for it
    vj.write_report(fit, tmp_path, profile=table)
    assert_allclose(pd.read_csv(tmp_path / "profile.csv")["loss"], table["loss"])
    assert (tmp_path / "profile.png").read_bytes().startswith(b"\x89PNG")
    assert "Profile in variance_premium" in (tmp_path / "report.html").read_text()


def test_a_profile_says_when_the_fit_was_not_the_best():
    with pytest.warns(RuntimeWarning, match="did not converge"):
        early = fitted(model=vj.Heston(kappa=0.5), max_steps=1)
    with pytest.warns(UserWarning, match="the loss is lower at kappa = 3"):
        early.profile("kappa", [3], starts=2, progress=False)


@pytest.mark.slow
def test_a_profile_of_a_chain_in_its_state():
    truth = vj.Heston(kappa=3.0, theta=0.05, sigma=0.7)
    chain = vj.read_chain(quoted_by(truth, truth.state(variance=0.03), DATE, "SPX"))
    table = vj.calibrate(vj.Heston(), chain).profile("variance", [0.025, 0.03])
    held = vj.calibrate(vj.Heston(), chain, state=truth.state(variance=0.025), hold=["variance"])
    assert_allclose(table["rms_error"], [held.rms_error, 0], rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("gamma", [1], "no parameter or state 'gamma'"),
        ("kappa", [], "from 1 to 1,000 values"),
        ("kappa", [-1, 2], "kappa must be positive"),
        ("kappa", [np.nan], "kappa must be"),
        ("variance", [0.04], "averages over states"),
    ],
)
def test_a_grid_that_will_not_do(fit, name, values, message):
    with pytest.raises(ValueError, match=message):
        fit.profile(name, values)
