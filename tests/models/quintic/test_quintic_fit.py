"""Fits of the quintic model: where they start, what they recover, and what they can be used for."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.chains import DATE, DAYS, quoted_by

TRUTH = vj.QuinticOU(
    speed_1=25.0, rho=-0.7, a0=0.004, times=[0, 30 / 365], forward_variance=[0.03, 0.04], paths=256
)


def start_of(model, *targets, **options):
    objective = vj.objective(model, *targets, **options)
    return objective.point(objective.start)[0], objective.names


def test_the_curve_starts_from_the_strip_unless_it_is_given_or_held():
    flat = vj.Heston(kappa=3.0, theta=0.06, sigma=0.05)
    chain = vj.read_chain(quoted_by(flat, state := flat.state(variance=0.03)))
    model, names = start_of(vj.QuinticOU(), chain)
    found, rates = (
        vj.variance_swap(*point, DAYS / 365) for point in ((model, model.state()), (flat, state))
    )
    assert_allclose(found, rates, rtol=0.01)
    assert len(names) == 9 + 14
    assert start_of(vj.QuinticOU(times=[0, 0.2]), chain)[0].forward_variance[1] > 0.045
    assert_allclose(start_of(TRUTH, chain)[0].forward_variance, [0.03, 0.04])
    held, names = start_of(vj.QuinticOU(forward_variance=0.05), chain, hold=["forward_variance"])
    assert (len(names), held.forward_variance.tolist()) == (9, [0.05])


def test_vix_options_start_the_curve_at_the_mean_square_of_the_vix():
    flat = vj.Heston(kappa=3.0, theta=0.05, sigma=0.15)
    chain = vj.read_chain(quoted_by(flat, flat.steady_state(), underlying="VIX"))
    assert_allclose(start_of(vj.QuinticOU(), chain)[0].forward_variance, 0.05, rtol=0.005)


def test_moments_are_refused_by_name():
    with pytest.raises(ValueError, match="no prices of risk"):
        vj.calibrate(vj.QuinticOU(), vj.Moment("mean(vix)", 20.0))


def test_the_price_command_gives_an_error_bar_only_for_the_index(run):
    options = "price", "--model", "quintic-ou", "--set", "forward_variance=0.04"
    header, row = run(*options, "--kind", "variance-swap", "--days", "90")[1].split()
    swap = dict(zip(header.split(","), row.split(","), strict=True))
    assert_allclose([float(swap["price"]), float(swap["d_forward_variance"])], [0.04, 1])
    assert "standard_error" not in run(*options, "--no-sensitivities")[1]
    assert "standard_error" in run(*options, "--no-sensitivities", "--underlying", "index")[1]


@pytest.mark.slow
def test_a_joint_fit_recovers_its_own_quotes_and_serves_on_the_next_day(tmp_path):
    zero = TRUTH.steady_state()
    chains = [vj.read_chain(quoted_by(TRUTH, zero, underlying=x)) for x in ("SPX", "VIX")]
    fit = vj.calibrate(vj.QuinticOU(times=TRUTH.times, paths=256), chains, progress=False)
    assert fit.converged
    assert (fit.markets["rms_error"] < 2e-4).all()
    assert_allclose(fit.model.forward_variance, TRUTH.forward_variance, rtol=0.01)
    assert_allclose([fit.model.speed_1, fit.model.rho], [25, -0.7], rtol=0.02)
    assert {"factor_1", "factor_2"} <= {*fit.held}

    fit.save(tmp_path / "fit.json")
    again = vj.load_fit(tmp_path / "fit.json")
    assert again.summary() == fit.summary()
    assert np.isnan(again.premium(0.25)["premium"]).all()
    vj.write_report(again, tmp_path / "report")
    assert "QuinticOU" in (tmp_path / "report" / "report.html").read_text()

    later, moved = TRUTH.after(1 / 365), TRUTH.state(factor_1=0.06, factor_2=0.07)
    tomorrow = vj.read_chain(quoted_by(later, moved, DATE + pd.Timedelta(days=1), "VIX"))
    score = again.score(tomorrow, refit_state=True)
    assert score.rms_error < 0.002 < again.score(tomorrow, refit_state=False).rms_error
    assert_allclose(score.state.factor_2, 0.07, atol=0.005)
