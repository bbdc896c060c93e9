import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.calibration import misfit
from tests.chains import quoted_by

TRUTH = vj.Heston(kappa=3, theta=0.06, sigma=0.8, rho=-0.6)
DATES = pd.bdate_range("2024-03-01", periods=3)
VARIANCES = [0.03, 0.05, 0.04]


@pytest.fixture(scope="module")
def tables():
    return [
        quoted_by(TRUTH, TRUTH.state(variance=v), d) for v, d in zip(VARIANCES, DATES, strict=True)
    ]


@pytest.fixture(scope="module")
def chains(tables):
    return vj.read_chains(*tables)


@pytest.fixture(scope="module")
def fit(chains):
    return misfit.fit(chains[0])


def stale_error(variance, chain):
    quotes = chain.quotes
    terms = quotes["strike"] / 4000, quotes["maturity"]
    vols = vj.index_implied_vol(TRUTH, TRUTH.state(variance=variance), *terms)
    return np.sqrt(np.mean((np.asarray(vols) - (quotes["bid_vol"] + quotes["ask_vol"]) / 2) ** 2))


def test_frozen_it_prices_with_the_old_state(fit, chains, tmp_path):
    score = fit.score(chains[1])
    assert_allclose(score.rms_error, stale_error(0.03, chains[1]), rtol=1e-4)
    assert (misfit.numbers(score) == misfit.numbers(fit)).all()
    assert "scored on SPX options of 2024-03-04\nNothing was refitted." in score.summary()
    vj.write_report(score, tmp_path)
    assert vj.load_fit(tmp_path / "fit.json").summary() == score.summary()


def test_only_the_state_is_refitted(fit, chains):
    score = fit.score(chains[1], refit_state=True)
    assert score.rms_error < 1e-6
    assert_allclose(score.state.variance, 0.05, rtol=1e-5)
    assert score.model.parameters == fit.model.parameters
    assert [*score.standard_errors] == ["variance"]


def test_a_state_that_was_next_to_nothing_is_refitted_too(chains):
    stuck = misfit.fit(chains[0], start=TRUTH, state=TRUTH.state(variance=1e-12), hold=["variance"])
    assert stuck.score(chains[1], refit_state=True).state.variance > 1e-3


def test_on_its_own_quotes_a_fit_scores_its_own_error():
    chain = misfit.chain()
    fit = misfit.fit(chain, min_days=20, deviations=(-2, np.inf), weights="vega")
    for refit_state in (False, True):
        score = fit.score(chain, refit_state=refit_state)
        assert score.quotes["used"].equals(fit.quotes["used"])
        assert_allclose(score.rms_error, fit.rms_error, rtol=1e-4)
    assert fit.score(chain, min_days=0, deviations=None).quotes["used"].all()


def test_other_targets_and_earlier_dates_can_be_scored(fit, chains):
    rates = vj.variance_swap(TRUTH, TRUTH.state(variance=0.03), [0.5, 1.0])
    swaps = vj.VarianceSwaps([0.5, 1.0], (np.sqrt(rates) + 0.01) ** 2)
    assert_allclose(fit.score(swaps).rms_error, 0.01, rtol=1e-3)
    assert misfit.fit(chains[1]).score(chains[0], refit_state=True).rms_error < 1e-6


@pytest.mark.slow
def test_a_calendar_moves_on(fit):
    model = vj.Joint(times=np.array([0, 7, 20]) / 365, shift=[0.002, 0.02, 0.001], pace=[0.5, 2, 1])
    state = model.state(**dict.fromkeys(model.state_variables, 0.01))
    dated = vj.Fit(model, state, fit.quotes, (), "")
    later = vj.read_chain(quoted_by(model.after(10 / 365), state, "2024-03-11"))
    assert dated.score(later).rms_error < 1e-7
    with pytest.raises(ValueError, match="2024-02-29 is earlier"):
        dated.score(misfit.chain(date="2024-02-29"))


def test_bad_input_is_named(fit, chains):
    with pytest.raises(ValueError, match="nothing to score"):
        fit.score()
    with pytest.raises(ValueError, match="quotes are of 3 dates"):
        fit.score(chains)
    with pytest.raises(TypeError, match="one day's targets, not a Panel"):
        fit.score(vj.Panel(chains))
    with pytest.raises(ValueError, match="0 usable quotes"):
        fit.score(chains[1], min_days=400)
    with pytest.raises(TypeError, match="score has no option 'hold'"):
        fit.score(chains[1], hold=["kappa"])
    with pytest.raises(ValueError, match="no state to refit"):
        fit.score(vj.Moment("mean(vix)", 20), refit_state=True)


def test_a_panel_reports_the_next_day_beside_the_same_day(chains, tmp_path):
    misfit.fit(vj.Panel(chains)).save(tmp_path)
    table = vj.load_fit(tmp_path).next_day_errors().xs("SPX", level="underlying")
    assert [*table.index] == [*DATES[1:]]
    stale = [*map(stale_error, VARIANCES, chains[1:])]
    assert_allclose(table["frozen_error"], stale, rtol=1e-4)
    assert (table[["same_day_error", "state_refitted_error"]] < 1e-6).all(axis=None)
    assert (table["state_refitted_inside"] == 1).all()
    assert (table["frozen_inside"] < 0.2).all()


def test_a_known_state_is_not_refitted_and_shared_parameters_are_in_sample(chains):
    known = pd.DataFrame({"variance": VARIANCES}, DATES)
    panel = misfit.fit(vj.Panel(chains, states=known, shared=True))
    with pytest.warns(UserWarning, match="not out of sample"):
        table = panel.next_day_errors()
    assert (table["state_refitted_error"] < 1e-6).all()
    assert (table["frozen_error"] > 0.01).all()


def test_the_command_adds_the_next_day(run, tables, tmp_path):
    pd.concat(tables).to_csv(path := tmp_path / "quotes.csv")
    code, out, _ = run("calibrate", path, "--model", "heston", "--next-day", "--out", tmp_path)
    assert code == 0
    assert "state refitted" in out
    assert "On the next date" in (tmp_path / "report.html").read_text()
    history = pd.read_csv(tmp_path / "history.csv")
    assert [*history["frozen_error_SPX"].isna()] == [True, False, False]
