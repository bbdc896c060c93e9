"""Every quote that is read is either fitted or counted with a reason."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.chains import quoted_by

TRUTH = vj.Heston(kappa=3, theta=0.06, sigma=0.8, rho=-0.6)
STORED = Path(__file__).parent.parent / "stored"


@pytest.fixture(scope="module")
def calls():
    return quoted_by(TRUTH, TRUTH.state(variance=0.03)).assign(kind="call")


@pytest.fixture(scope="module")
def mixed(calls):
    """48 calls, with 16 puts in the money, 4 out of it and 3 blank; one call is repeated."""
    below = calls[calls["strike"] < 4000].assign(kind="put")
    above = calls[calls["strike"] >= 4000].assign(kind="put")
    blank = below[4:7].assign(bid_vol=None, ask_vol=None)
    return pd.concat([calls, above, below[:4], blank, calls[:1]], ignore_index=True)


def fitted(*targets, **options):
    return vj.calibrate(vj.Heston(), *targets, progress=False, **options)


@pytest.mark.parametrize("kind", ["call", "put"])
def test_one_kind_alone_is_fitted_at_every_strike(calls, kind):
    fit = fitted(vj.read_chain(calls.assign(kind=kind)))
    assert fit.quotes["used"].tolist() == [True] * 48
    assert {*fit.quotes["kind"]} == {kind}
    assert_allclose([fit.model.rho, fit.state.variance], [-0.6, 0.03], rtol=1e-4)
    assert "48 of 48, at 4 expiries" in fit.summary()


def test_fitted_quotes_that_the_model_finds_worthless_are_counted(calls, tmp_path):
    assert "no time value" not in fitted(vj.read_chain(calls)).summary()

    # With no jumps and almost no vol of variance, the model's vol is 3% at every strike.
    thin = vj.Heston(theta=0.0009, sigma=1e-3, rho=0.0)
    options = {"state": thin.steady_state(), "hold": [*thin.parameters], "progress": False}
    bounds = {"variance": (0.0008, 0.0009)}
    fit = vj.calibrate(thin, vj.read_chain(calls), bounds=bounds, **options)
    deviations = np.log(calls["strike"] / calls["forward"]) / (0.03 * calls["maturity"] ** 0.5)
    note = f"no time value to {(abs(deviations) > 6).sum()} of the fitted SPX quotes"
    vj.write_report(fit, tmp_path)
    panel = vj.calibrate(thin, vj.Panel([vj.read_chain(calls)]), bounds=bounds, **options)
    texts = fit.summary(), fit._repr_html_(), panel.summary(), panel._repr_html_()
    for text in (*texts, (tmp_path / "report.html").read_text("utf-8")):
        assert note in text


def test_the_summary_says_when_expiries_are_too_few_for_error_bars(calls):
    chain = vj.read_chain(calls)
    assert "With so few expiries" not in fitted(chain, max_days=100).summary()
    two = vj.Chain(chain.quotes[chain.quotes["maturity"].rank(method="dense") <= 2])
    assert "With so few expiries" in fitted(two).summary()


def test_the_summary_and_the_page_account_for_every_row(mixed, tmp_path):
    fit = fitted(vj.read_chain(mixed), max_days=100)
    assert len(fit.quotes) == 48
    assert not fit.quotes.duplicated(["maturity", "strike"]).any()
    assert f"36 of {len(mixed)}, at 3 expiries" in fit.summary()
    assert "20 in the money; 12 over 100 days to expiry; 3 no quote; 1 duplicate" in fit.summary()
    fit.save(tmp_path / "fit.json")
    again = vj.load_fit(tmp_path / "fit.json")
    assert again.summary() == fit.summary()
    vj.write_report(again, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "SPX quotes used: 36 of 72." in page
    assert '<td>20</td><td class="text">in the money</td>' in page


def test_a_panel_accounts_for_every_row(mixed, tmp_path):
    dates = {"2024-03-04": mixed, "2024-03-05": mixed, "2024-03-06": mixed[:2]}
    chains = vj.read_chains(*(table.assign(date=date) for date, table in dates.items()))
    with pytest.warns(RuntimeWarning, match="did not converge"):
        fitted(vj.Panel(chains, checkpoints=tmp_path))
    panel = vj.load_fit(tmp_path)
    assert re.search("96 of 144\nleft out +40 in the money; 6 no quote; 2 dup", panel.summary())
    assert panel.history(pd.Timedelta(days=30)).equals(panel.history())
    vj.write_report(panel, tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "SPX quotes used: 96 of 144." in page
    assert '<td>40</td><td class="text">in the money</td>' in page
    assert "None of its 2 quotes is used" in page


def test_an_older_fit_does_not_claim_to_know_how_many_were_read(tmp_path):
    vj.load_fit(STORED / "fit_format_3.json").save(tmp_path / "fit.json")
    assert "10 of 10 on record" in vj.load_fit(tmp_path / "fit.json").summary()


@pytest.fixture
def older_run(tmp_path):
    """A copy of a finished run whose fits are in format 3, and the tables that it was given."""
    folder = Path(shutil.copytree(STORED / "panel_format_1", tmp_path / "dates"))
    terms = ["underlying", "date", "maturity", "strike", "kind", "forward", "bid_vol", "ask_vol"]
    return folder, [fit.quotes[terms] for fit in vj.load_fit(folder).fits.values()]


def resumed(folder, tables):
    before = {path: path.read_bytes() for path in folder.glob("2024*")}
    panel = fitted(vj.Panel(vj.read_chains(*tables), shared=True, checkpoints=folder))
    assert {path: path.read_bytes() for path in before} == before
    return panel


def test_an_older_run_resumes(older_run):
    assert len(resumed(*older_run).fits) == 2


def test_an_older_run_that_passed_over_lone_quotes_is_kept_with_a_warning(older_run):
    folder, (first, second) = older_run
    lone = first[:1].assign(kind="call", strike=3999.0, bid_vol=0.01, ask_vol=0.02)
    for _ in range(2):
        with pytest.warns(UserWarning, match="1 date.*2024-03-01.*left out quotes in the money"):
            resumed(folder, [first, lone, second])
    with pytest.raises(ValueError, match="other quotes for 2024-03-01"):
        resumed(folder, [first[1:], lone, second])
