import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import vrpjax as vj
from vrpjax.estimation.swaps.likelihood import (
    filtered,
    free_parameters,
    loadings,
    model_at,
    unpriced_shocks,
)
from vrpjax.estimation.swaps.panel import observe
from vrpjax.estimation.swaps.sample import sample_panel

TRUTH = vj.TermStructure(
    rho_s=0.7, rho_l=0.98, v_l=1.2, feedback=[[0.62, 0, 0], [0, 0.96, 0], [0.7, 0, 0]],
    sigma=[[1.5, 0, 0.9], [0, 0.3, 0], [0.9, 0, 2.0]],
)  # fmt: skip
NUMBERS = [0.7, 0.98, 1.2, 0.62, 0.96, 0.7, 1.5, 0.3, 0.9, 2.0, 0.3]


def test_reference_values():
    model = vj.TermStructure()
    steady = model.steady_state()
    assert_allclose(
        [steady.short, steady.long, steady.realized], [47.31182796, 53.22580645, 35.48387097]
    )
    assert_allclose([*model.risk_prices().values()], [-0.17796963, -0.18239210, -1.59400798])
    assert_allclose(vj.variance_sharpe_ratio(model, steady, 2 / 12), -0.17796963)


def test_swaps_by_the_recursion():
    state, total = np.array([30.0, 50.0]), [0.0]
    for _ in range(24):
        total.append(total[-1] + state[0])
        state = np.array([0.7 * state[0] + 0.3 * state[1], 1.2 + 0.98 * state[1]])
    months = np.array([1, 2.5, 24])
    found = vj.variance_swap(TRUTH, TRUTH.state(short=30, long=50), months / 12)
    assert_allclose(found, 12e-4 * np.interp(months, range(25), total) / months)


def test_table_a8_from_the_printed_estimates(run):
    entries = json.loads(run("replicate", "dew-becker", "--json")[1])
    prices = [entry for entry in entries if entry["table"] == "A.8"]
    assert len(prices) == 18
    for entry in prices:
        allowed = 0.25 if "realized" in entry["quantity"] else 0.08
        assert abs(entry["computed"] - entry["published"]) <= allowed


def test_the_filter_against_the_papers_dense_formulas():
    data = observe(*sample_panel(TRUTH, 40, 0.3, seed=0))[1]
    x = np.array([0.7, 0.98, 1.2, 0.62, 0.96, 0.7, 1.2, 0.5, 0.7, 1.2, 0.3])
    (values, states), model = filtered(x, data, 1.0, "CIR"), model_at(x, "CIR")
    for month in (1, 17):
        last, here = np.asarray(states[month - 1]), data.present[month]
        weights = np.asarray(loadings(model, data.months[month][here]))
        level = np.append(weights[:, 0], 0)
        slopes = np.block([[weights[:, 1:], np.zeros((here.sum(), 1))], [0, 0, 1]])
        (intercept, feedback), variance = model._physical(), model._covariance(*last[:2])
        mean = intercept + feedback @ last
        spread = slopes @ variance @ slopes.T + np.diag([0.09] * here.sum() + [0])
        surprise = np.append(data.rates[month][here], data.realized[month]) - level - slopes @ mean
        assert_allclose(values[month - 1], multivariate_normal.logpdf(surprise, cov=spread))
        assert_allclose(
            states[month], mean + variance @ slopes.T @ np.linalg.solve(spread, surprise)
        )


def test_intervals_cover_the_truth_on_ragged_panels():
    fits = [vj.estimate_term_structure(*sample_panel(TRUTH, 216, 0.3, seed)) for seed in range(12)]
    assert all(fit.converged for fit in fits)
    misses = np.array(
        [(f.parameters["value"] - NUMBERS) / f.parameters["standard_error"] for f in fits]
    )
    assert 0.85 < np.mean(abs(misses) < 1.96) < 1
    assert abs(misses.mean(axis=0)).max() < 1.2


def test_a_users_own_files(run, tmp_path):
    rates, _ = sample_panel(TRUTH, 216, 0.3, seed=0)
    rates.to_csv(tmp_path / "swaps.csv", sep=";", decimal=",", index=False)
    days = pd.bdate_range("1995-12-01", "2013-12-31", name="date")
    moves = np.random.default_rng(0).normal(0, 0.01, len(days))
    pd.Series(100 * np.exp(moves.cumsum()), days, name="close").to_csv(tmp_path / "index.csv")
    code, out, _ = run(
        "estimate", "term-structure", *tmp_path.glob("*.csv"), "--json", "--out", tmp_path
    )
    assert code == 0
    assert_allclose(
        [row["value"] for row in json.loads(out)["parameters"][:3]], NUMBERS[:3], rtol=0.02
    )
    assert len(pd.read_csv(tmp_path / "swaps.csv")) == len(rates)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x[x["months"].isin([1, 12])], "too few maturities: most months have 2"),
        (lambda x: x.assign(rate=x["rate"] / 100), "must be in vol points"),
        (lambda x: x[:60], "it takes 36"),
    ],
)
def test_a_panel_that_will_not_do(change, message):
    rates, realized = sample_panel(TRUTH, 60, 0.3, seed=0)
    with pytest.raises(ValueError, match=message):
        vj.estimate_term_structure(change(rates), realized)


@pytest.mark.slow
@pytest.mark.parametrize("specification", ["CV", "CIR", "FLEX"])
def test_cboes_histories_are_fitted_and_news_of_the_trend_is_not_priced(
    run, market_data, specification
):
    names = ("GSPC", "VIXCLS", "VIX3M_History", "VIX6M_History")
    files = [market_data / "series" / f"{name}.csv" for name in names]
    options = ("--specification", specification, "--to", "2019-12", "--json")
    code, out, _ = run("estimate", "term-structure", *files, *options)
    short, long, realized = (
        x["value"] / x["standard_error"] for x in json.loads(out)["risk_prices"]
    )
    assert code == 0
    assert max(row["rms_error"] for row in json.loads(out)["by_maturity"]) < 0.5
    assert max(short, realized) < 0
    assert long > -2


def test_the_picture_and_the_card_show_the_estimate():
    rates, realized = sample_panel(TRUTH, 216, 0.3, seed=0)
    fit = vj.estimate_term_structure(rates, realized)
    states, curve, prices = fit.plot().axes
    assert_allclose(states.lines[0].get_ydata(), 100 * np.sqrt(realized))
    assert_allclose(states.lines[1].get_ydata() ** 2 / 12, fit.states["short"])
    quoted, fitted = (dict(line.get_xydata()) for line in curve.lines)
    assert_allclose(quoted[12], rates.loc[rates["months"] == 12, "rate"].mean())
    assert_allclose([*fitted.values()], fit.by_maturity()["fitted"])
    assert curve.get_xticklabels()[-1].get_text() == ">24"
    value, error = fit.risk_prices.to_numpy().T
    ends = np.array(prices.collections[0].get_segments())[..., 1]
    assert_allclose(ends.T, [value - 1.96 * error, value + 1.96 * error])
    assert all(f"<td>{price:.4g}</td>" in fit._repr_html_() for price in value)


def test_a_shock_with_no_variance_has_no_price():
    """One factor made the example's curve, so the model's second has nothing to explain."""
    history = vj.example_history()
    rates = history.loc["2014-04":, ["1m", "3m", "6m", "12m"]]
    with pytest.warns(UserWarning, match="the shock to long has no variance"):
        fit = vj.estimate_term_structure(rates, vj.realized_variance(history["index"], "month"))
    assert fit.risk_prices.isna().all(axis=1).tolist() == [False, True, False]
    assert fit.risk_prices.dropna()["value"].abs().max() < 2
    assert [x.get_text() for x in fit.plot().axes[-1].get_xticklabels()] == [*fit.states]


@pytest.mark.parametrize(
    ("specification", "unpriced"), [("CIR", ["long"]), ("CV", ["long", "realized"])]
)
def test_nor_has_a_shock_that_loads_on_it(specification, unpriced):
    free = free_parameters(specification)
    x = np.array([p.lower if p.name == "sigma[long, long]" else 0.5 for p in free])
    assert unpriced_shocks(x, specification) == unpriced
    assert unpriced_shocks(np.full(len(free), 0.5), specification) == []
