import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import lognorm

import vrpjax as vj
from vrpjax.measures.implied import _ModelTerm


@pytest.fixture(scope="module")
def chain():
    return vj.example_chain("SPX")


@pytest.fixture(scope="module")
def market():
    history = vj.example_history()
    return history["index"], history["vix"]


def test_the_index_and_its_term_structure(chain):
    index = vj.model_free_vix(chain, days=45, expiries="all")
    level, forward = index.plot().axes
    days, vols = level.lines[0].get_data()
    assert_allclose(days, 365 * chain.quotes["maturity"].unique())
    assert_allclose(vols, index.term_structure["vix"])
    assert_allclose(level.lines[1].get_xydata(), [[45, index.vix]])
    steps, edges, _ = forward.patches[0].get_data()
    assert_allclose(np.cumsum(steps * np.diff(edges)) / days, (vols / 100) ** 2)
    assert f"{index.vix:.2f} points at 45 days" in index._repr_html_()
    assert all(f"<td>{weight:.3f}</td>" in index._repr_html_() for weight in index.terms["weight"])


def test_a_chains_density_is_shaded_beyond_its_strikes(chain):
    law, terms = vj.implied_distribution(chain), vj.model_free_vix(chain).terms
    plain, tails = law.plot().axes
    (moneyness, density), (_, benchmark) = (line.get_data() for line in plain.lines)
    sd = law.volatility * np.sqrt(30 / 365)
    assert_allclose(density, law.density(moneyness))
    assert_allclose(benchmark, lognorm(sd, scale=np.exp(-(sd**2) / 2)).pdf(moneyness))
    assert np.trapezoid(density, moneyness) > 0.99
    assert tails.get_yscale() == "log"
    assert_allclose(plain.patches[-1].get_x(), (terms["highest_strike"] / terms["forward"]).min())
    for number in (100 * law.volatility, law.skewness, law.kurtosis, law.skew, law.svix):
        assert f"<td>{number:.2f}</td>" in law._repr_html_()


def test_showing_a_models_distribution_prices_nothing(monkeypatch):
    model = vj.Heston()
    law = vj.implied_distribution(model, model.steady_state())
    with monkeypatch.context() as patch:
        patch.delattr(_ModelTerm, "_prices")
        assert f"<td>{law.skew:.2f}</td>" in law._repr_html_()
        assert f"skew={law.skew:.2f}" in repr(law)
    assert not law.plot().axes[0].patches


def test_the_premium_by_month_and_around_crises(market):
    found, crises = vj.premium_history(*market), ["2016-05", "2020-03"]
    levels, premium, *around = found.plot(crises).axes
    drawn = [line.get_ydata() for line in levels.lines[:2]]
    assert_allclose(np.transpose(drawn), found.monthly[["implied", "realized"]])
    assert_allclose([bar.get_height() for bar in premium.patches], found.monthly["premium"])
    assert_allclose(around[2].lines[0].get_ydata(), found.around(crises)["premium"])
    assert len(found.plot([]).axes) == 2
    mean = found.monthly["premium"].mean()
    assert f"less realized variance averages {mean:.1f} percent squared" in found._repr_html_()


def test_a_log_premium_against_a_forecast_is_labelled_so(market):
    found = vj.premium_history(*market, forecast="last", logs=True, start="2023-06")
    premium, mean = found.plot().axes[1], found.monthly["premium"].mean()
    assert premium.get_ylabel() == "log ratio"
    assert premium.get_title().startswith("Log of implied over forecast")
    assert f"log of implied over forecast variance averages {mean:.3f}" in found._repr_html_()
