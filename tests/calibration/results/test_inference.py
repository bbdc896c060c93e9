"""Inference from moments, against the textbook's formulas on a law in closed form."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.linalg import inv
from numpy.testing import assert_allclose
from scipy import optimize, stats

import vrpjax as vj
from tests.calibration import cir
from tests.calibration.cir import COVARIANCE, ERRORS, FREE, HELD, NAMES, VALUES, estimates, fitted
from tests.chains import DATE, quoted_by

WEIGHTS = {
    "relative": np.diag(VALUES**-2.0),
    "diagonal": np.diag(ERRORS**-2.0),
    "optimal": inv(COVARIANCE),
}


def textbook(weights, at):
    slopes = cir.slopes(at)
    response = inv(slopes.T @ weights @ slopes) @ slopes.T @ weights
    leftover = slopes @ response - np.eye(len(weights))
    return response, response @ COVARIANCE @ response.T, leftover @ COVARIANCE @ leftover.T


@pytest.mark.parametrize("scheme", WEIGHTS)
def test_estimates_errors_and_tests_are_the_textbooks(scheme):
    fit, root = fitted(moment_weights=scheme), np.linalg.cholesky(WEIGHTS[scheme]).T
    best = optimize.least_squares(lambda x: root @ (cir.closed_form(x) - VALUES), cir.TRUTH).x
    assert_allclose(estimates(fit), best, rtol=2e-3)
    response, covariance, of_misses = textbook(WEIGHTS[scheme], estimates(fit))
    misses, found = cir.closed_form(estimates(fit)) - VALUES, fit.inference
    assert found.weighting == scheme
    assert_allclose([fit.standard_errors[x] for x in FREE], covariance.diagonal() ** 0.5, rtol=2e-3)
    scaled = (found.sensitivities.loc[FREE] - response) * ERRORS / cir.TRUTH[:, None]
    assert abs(scaled).max(axis=None) < 1e-3
    errors = abs(of_misses.diagonal()) ** 0.5
    errors[errors < 1e-6] = np.nan  # kappa alone sets the autocorrelation, and can fit it exactly
    assert_allclose(found.misses["t"], misses / errors, rtol=0.03)
    scale = np.outer(ERRORS, ERRORS)
    newey = misses / ERRORS @ np.linalg.pinv(of_misses / scale, 1e-9) @ (misses / ERRORS)
    assert found.degrees_of_freedom == 2
    assert_allclose(found.j_statistic, newey, rtol=0.02)
    assert_allclose(found.p_value, stats.chi2.sf(found.j_statistic, 2))
    if scheme == "optimal":
        assert_allclose(found.j_statistic, misses @ inv(COVARIANCE) @ misses, rtol=2e-3)


def test_identity_weights_take_each_miss_in_its_own_unit():
    pair = vj.Moment(NAMES[0], 0.03, standard_error=0.002), vj.Moment(NAMES[0], 0.06, 1, None, 0.01)
    hold = ["kappa", "sigma", *HELD]
    fit = fitted(pair, hold=hold, moment_weights="identity")
    assert_allclose(fit.model.theta, 0.045, rtol=1e-4)
    assert_allclose(fit.standard_errors["theta"], np.hypot(0.002, 0.01) / 2, rtol=1e-6)
    assert_allclose(fit.inference.j_statistic, 0.03**2 / (0.002**2 + 0.01**2), rtol=1e-6)
    usual = fitted(pair, hold=hold)
    assert usual.inference.weighting == "diagonal"
    assert_allclose(usual.model.theta, (25 * 0.03 + 0.06) / 26, rtol=1e-4)


def test_a_sensitivity_is_what_a_refit_gives():
    exact, nudge = cir.closed_form(cir.TRUTH), 0.05 * ERRORS * (np.arange(5) == 1)
    fit, up, down = (fitted(cir.targets(exact + k * nudge)) for k in (0, 1, -1))
    change = (estimates(up) - estimates(down)) / (2 * nudge[1])
    assert_allclose(fit.inference.sensitivities.loc[FREE, NAMES[1]], change, rtol=0.01, atol=1e-3)


def test_a_moment_with_no_weight_is_tested_but_not_fitted():
    moments = [
        vj.Moment(*row, weight=float(k < 3))
        for k, row in enumerate(zip(NAMES, VALUES, strict=True))
    ]
    fit = fitted(vj.MomentSet(moments, COVARIANCE), moment_weights="optimal")
    assert_allclose(cir.closed_form(estimates(fit))[:3], VALUES[:3], rtol=1e-5)
    *_, of_misses = textbook(np.diag([1.0, 1, 1, 0, 0]), estimates(fit))
    assert_allclose(fit.inference.misses["miss_error"][3:], of_misses.diagonal()[3:] ** 0.5, 2e-3)
    assert fit.inference.misses["t"][:3].isna().all()
    assert np.isnan(fit.inference.p_value)
    assert "There is no J-test" in fit.summary()


def test_a_parameter_that_no_moment_feels_takes_no_degree_of_freedom():
    tight, loose = fitted(), fitted(hold=["variance_premium"])
    assert loose.inference.degrees_of_freedom == 2
    assert loose.standard_errors["rho"] > 100
    assert [*loose.unidentified[0]] == ["rho"]
    assert loose.inference.sensitivities.loc["rho"].isna().all()
    assert_allclose(loose.standard_errors["kappa"], tight.standard_errors["kappa"], rtol=1e-3)


def test_a_parameter_on_its_bound_counts_as_held():
    bounded = fitted(bounds={"kappa": (None, 2.5)})
    held = fitted(model=vj.Heston(kappa=2.5), hold=["kappa", *HELD])
    assert bounded.inference.degrees_of_freedom == held.inference.degrees_of_freedom == 3
    assert bounded.standard_errors == pytest.approx(held.standard_errors, rel=2e-3)


def test_a_noisy_covariance_widens_the_errors_and_softens_the_test():
    known, noisy = fitted(), fitted(cir.targets(degrees_of_freedom=12))
    ratio = noisy.standard_errors["theta"] / known.standard_errors["theta"]
    assert_allclose(ratio, stats.t.ppf(0.975, 12) / stats.norm.ppf(0.975))
    hotelling = stats.f.sf(known.inference.j_statistic * 11 / 24, 2, 11)
    assert_allclose(noisy.inference.p_value, hotelling)


def test_some_errors_are_not_enough():
    fit = fitted(vj.Moment(NAMES[0], 0.05, standard_error=0.004), vj.Moment(NAMES[1], 0.03))
    assert (fit.standard_errors, fit.inference.weighting) == ({}, "relative")
    assert "sd(variance) has no standard error, so the fit has none" in fit.summary()


def test_errors_from_the_model_are_those_of_an_autoregression():
    moments = [
        vj.Moment(*x, sample_months=n)
        for x, n in zip(zip(NAMES, VALUES, strict=False), (240, 480, 480), strict=False)
    ]
    fit = fitted(moments, moment_weights="optimal")
    _, sd, rho, *_ = cir.closed_form(estimates(fit))
    lags = abs(np.arange(240)[:, None] - np.arange(240))
    assert_allclose(fit.standard_errors["theta"], sd * np.mean(rho**lags) ** 0.5, rtol=0.08)
    assert fit.inference.covariance.iloc[0, 1] > 0  # a high sample is a wide one


def test_a_fit_that_cannot_be_simulated_keeps_its_estimates():
    moment = vj.Moment(NAMES[0], 0.05, weight=2, sample_months=240)
    with pytest.warns(RuntimeWarning, match="too long to simulate"):
        fit = fitted(moment, model=vj.Heston(kappa=1e-4), hold=["kappa", "sigma", *HELD])
    assert (fit.model.theta, fit.standard_errors) == (pytest.approx(0.05), {})


def test_the_objective_has_the_same_weights():
    objective = vj.objective(vj.Heston(), cir.targets(), hold=HELD, moment_weights="optimal")
    misses = cir.closed_form([2.0, 0.04, 0.5]) - VALUES
    assert_allclose(objective.loss(objective.start), 1e-4 * misses @ inv(COVARIANCE) @ misses, 0.01)


@pytest.mark.slow
def test_a_moments_error_reaches_the_premium_beside_a_chain():
    truth = vj.Heston(kappa=3, theta=0.06, sigma=0.6, variance_premium=1.5)
    noise = np.random.default_rng(0).normal(0, 2e-5, (4, 12))
    chain = vj.read_chain(quoted_by(truth, truth.steady_state(), DATE, "SPX", noise=noise))
    fit = vj.calibrate(vj.Heston(), chain, vj.Moment(NAMES[0], 0.04, standard_error=0.002))
    # The physical mean is kappa theta / (kappa + premium).
    assert_allclose(fit.standard_errors["variance_premium"], 0.002 * 0.18 / 0.04**2, rtol=0.02)
    assert "sampling errors are counted" in fit.summary()
    vega = fit.quote_sensitivities(lambda model, state: state.variance)
    assert_allclose(vega.sum(), 2 * 0.04**0.5, rtol=0.3)


def test_inference_is_saved_whole_and_reported(tmp_path):
    twice = vj.Moment(NAMES[0], 0.05, standard_error=0.01)
    fit = fitted(cir.targets(), twice, moment_weights="optimal")
    names = {path.name for path in vj.write_report(fit, tmp_path)}
    assert {"misses.csv", "sensitivities.csv"} < names
    assert "J-test" in (tmp_path / "report.html").read_text()
    assert_allclose(pd.read_csv(tmp_path / "misses.csv")["t"], fit.inference.misses["t"])
    again = vj.load_fit(tmp_path / "fit.json")
    assert (again.summary(), again.standard_errors) == (fit.summary(), fit.standard_errors)
    for table in ("misses", "sensitivities", "covariance"):
        pd.testing.assert_frame_equal(vars(again.inference)[table], vars(fit.inference)[table])
    with pytest.warns(UserWarning, match="not of this fit: misses.csv"):
        vj.write_report(fitted(vj.Moment(NAMES[0], 0.05)), tmp_path)


def test_a_stored_fit_keeps_its_inference():
    path = Path(__file__).parent.parent / "stored" / "fit_format_7.json"
    fit = vj.load_fit(path)
    assert json.loads(path.read_text())["format"] == 7
    misses = cir.closed_form(estimates(fit)) - VALUES
    assert_allclose(fit.inference.j_statistic, misses @ inv(COVARIANCE) @ misses, rtol=2e-3)
    assert vj.load_fit(path.with_name("fit_format_6.json")).inference is None


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ([vj.Moment(NAMES[0], 0.05)], {"moment_weights": "optimal"}, r"mean\(variance\) has none"),
        ([], {"moment_weights": "best"}, "no moment_weights 'best'"),
        ([cir.targets(degrees_of_freedom=5)], {"moment_weights": "optimal"}, "this has 5"),
        (
            [vj.MomentSet(dict(zip(NAMES[:2], VALUES, strict=False)), np.ones((2, 2)))],
            {"moment_weights": "optimal"},
            "repeat the others",
        ),
        ([vj.Moment("sd(daily_future_return)", 0.03, sample_months=99)], {}, "samples are monthly"),
        ([vj.Moment("sd(index_return(months=60))", 0.3, sample_months=99)], {}, "sample of 180"),
        ([vj.VarianceSwaps([0.25], [0.04])], {"moment_weights": "identity"}, "none was given"),
        (
            [vj.Moment("mean(equity_premium)", 0.07, sample_months=99)],
            {"model": vj.Learning(), "hold": []},
            "Learning cannot simulate",
        ),
    ],
)
def test_what_cannot_be_weighted(given, options, message):
    with pytest.raises(ValueError, match=message):
        fitted(*given, **options)
