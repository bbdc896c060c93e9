import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import vrpjax as vj
from tests.chains import DATE, quoted_by

YEARS = np.array([1, 2, 3, 6, 9, 12, 24]) / 12


def heston_rates(kappa, theta, variance, years=YEARS):
    return theta - (variance - theta) * np.expm1(-kappa * years) / (kappa * years)


@pytest.fixture(scope="module")
def noisy_fit():
    noise = np.random.default_rng(0).normal(0, 0.001, len(YEARS))
    swaps = vj.VarianceSwaps(YEARS, (heston_rates(3, 0.05, 0.02) ** 0.5 + noise) ** 2, date=DATE)
    return swaps, vj.calibrate(vj.Heston(), swaps, hold=["sigma"], progress=False)


def test_a_curve_is_fitted_as_scipy_fits_its_closed_form(noisy_fit):
    swaps, fit = noisy_fit
    best = least_squares(lambda x: heston_rates(*x) ** 0.5 - swaps.variance**0.5, [3, 0.05, 0.02])
    found = [fit.model.kappa, fit.model.theta, fit.state.variance]
    assert_allclose(found, best.x, rtol=1e-3)
    assert_allclose(fit.rms_error, np.sqrt(np.mean(best.fun**2)), rtol=1e-4)
    assert_allclose(fit.tables["variance_swaps"]["model_variance"], heston_rates(*found))
    textbook = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)) * 2 * best.cost / 4)
    ratios = np.array([*fit.standard_errors.values()]) / textbook
    assert ((ratios > 1) & (ratios < 1.7)).all()  # Student's t on 4 degrees of freedom gives 1.42


def test_they_are_saved_summarised_and_reported(noisy_fit, tmp_path):
    fit = noisy_fit[1]
    assert fit.summary().startswith("Heston fitted to variance swaps of 2024-03-01\nConverged.")
    assert "swaps used             7" in fit.summary()
    vj.write_report(fit, tmp_path)
    assert "<h2>Variance swaps</h2>" in (tmp_path / "report.html").read_text()
    again = vj.load_fit(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(again.tables["variance_swaps"], fit.tables["variance_swaps"])
    assert again.summary() == fit.summary()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda record: record["other_targets"]["variance_swaps"].pop("variance"), "lacks"),
        (lambda record: record["other_targets"].update(bonds={}), "cannot hold 'bonds'"),
        (lambda record: record["weights"].clear(), "weights lacks 'variance swaps'"),
        (lambda record: record.pop("other_targets"), "lacks 'other_targets'"),
    ],
)
def test_a_damaged_table_is_refused(noisy_fit, tmp_path, damage, message):
    noisy_fit[1].save(path := tmp_path / "fit.json")
    damage(record := json.loads(path.read_text()))
    path.write_text(json.dumps(record))
    with pytest.raises(ValueError, match=message):
        vj.load_fit(path)


def test_the_command_reads_them_from_a_file_of_targets(run, tmp_path):
    rates = heston_rates(3, 0.05, 0.02).tolist()
    lines = ["[variance_swaps]", "date = 2024-03-01", "months = [1, 2, 3, 6, 9, 12, 24]"]
    (tmp_path / "swaps.toml").write_text("\n".join([*lines, f"variances = {rates}"]))
    options = ["--model", "heston", "--hold", "sigma,variance", "--set", "variance=0.02"]
    code, out, _ = run("calibrate", tmp_path / "swaps.toml", *options, "--out", tmp_path)
    assert code == 0
    assert "variance swaps of 2024-03-01" in out
    assert vj.load_fit(tmp_path / "fit.json").model.kappa == pytest.approx(3, rel=1e-4)


@pytest.mark.slow
def test_beside_chains_each_date_takes_its_own(tmp_path):
    truth, quotes = vj.Heston(kappa=3.0, theta=0.05), []
    for days, variance in enumerate([0.02, 0.03]):
        date = DATE + pd.Timedelta(days=3 * days)
        quotes.append(vj.read_chain(quoted_by(truth, truth.state(variance=variance), date)))
        quotes.append(vj.VarianceSwaps(YEARS, heston_rates(3, 0.05, variance), date=date))
    panel = vj.Panel(quotes, shared=True, checkpoints=tmp_path)
    for fit in vj.calibrate(vj.Heston(), panel, progress=False).fits.values():
        swaps = fit.tables["variance_swaps"]
        assert_allclose(swaps["model_variance"], swaps["variance"], rtol=1e-4)

    others = vj.VarianceSwaps(YEARS, 0.04, date=quotes[-1].date)
    with pytest.raises(ValueError, match="holds a run with other quotes for 2024-03-04"):
        vj.calibrate(
            vj.Heston(), vj.Panel([*quotes[:-1], others], shared=True, checkpoints=tmp_path)
        )
    with pytest.raises(ValueError, match="the quotes are of 2 dates"):
        vj.calibrate(vj.Heston(), quotes[0], others)
    with pytest.raises(ValueError, match="each with its date"):
        vj.calibrate(vj.Heston(), vj.Panel([quotes[0], vj.VarianceSwaps(YEARS, 0.04)]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 1], [20, 21]), "variance is 21, but variances are decimals"),
        (([0, 1], [0.04, 0.04]), "maturity must be positive"),
        (([0.5, 1], [0.04, np.nan]), "variance must be positive and finite"),
        (([0.5, 1, 2], [0.04, 0.04]), "do not broadcast"),
        (([[0.5], [1]], [0.04, 0.05]), "one rate for each maturity"),
        (([], []), "one rate for each maturity"),
    ],
)
def test_bad_quotes_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        vj.VarianceSwaps(*arguments)


def test_what_cannot_be_fitted_is_refused():
    with pytest.raises(ValueError, match="2 usable quotes cannot fit 4 numbers"):
        vj.calibrate(vj.Heston(), vj.VarianceSwaps([0.5, 1], 0.04))
    with pytest.raises(ValueError, match="FireSale does not price this claim"):
        vj.calibrate(vj.FireSale(), vj.VarianceSwaps(YEARS, 0.04))
