import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR, MarkovRegression

import vrpjax as vj

SLOPES = np.array([[[0.5, 0.1], [0.0, 0.3]], [[0.8, 0.0], [-0.4, 0.1]]])


def sample(count=600, seed=0):
    rng, regime, rows = np.random.default_rng(seed), 0, [np.zeros(2)]
    for _ in range(count):
        regime = regime if rng.random() < (0.95, 0.85)[regime] else 1 - regime
        rows.append(regime + SLOPES[regime] @ rows[-1] + (1, 3)[regime] * rng.normal(size=2))
    return pd.DataFrame(rows, columns=["a", "b"])


@pytest.fixture(scope="module")
def fit():
    return vj.estimate_switching_var(sample())


def test_one_series_agrees_with_statsmodels():
    series = sample()["a"]
    ours = vj.estimate_switching_var(series)
    peer = MarkovRegression(
        series[1:].to_numpy(), 2, exog=series[:-1].to_numpy(), switching_variance=True
    )
    point = np.ravel(
        [
            ours.transition[:, 0],
            ours.intercepts[:, 0],
            ours.slopes[:, 0, 0],
            ours.covariances[:, 0, 0],
        ]
    )
    at_ours, theirs = peer.smooth(point), peer.fit(disp=False)
    assert_allclose(ours.log_likelihood, [at_ours.llf, theirs.llf], atol=1e-4)
    assert_allclose(ours.smoothed, at_ours.smoothed_marginal_probabilities, atol=1e-9)
    assert_allclose(ours.filtered, at_ours.filtered_marginal_probabilities, atol=1e-9)


def test_one_regime_is_an_ordinary_var():
    ours, peer = vj.estimate_switching_var(sample(), 1), VAR(sample()).fit(1)
    assert_allclose(ours.log_likelihood, peer.llf)
    responses = ours.impulse_responses("b", "a", 5)["value"] * np.sqrt(600 / 597)
    assert_allclose(responses, peer.irf(5).orth_irfs[:, 1, 0])
    covariances = peer.acf(3)
    slopes = ours.predictive_slopes("expected b", "a", 2)["value"]
    assert_allclose(slopes, covariances[1:, 1, 0] / covariances[0, 0, 0])
    assert_allclose(ours.moments("b")["value"].iloc[0], peer.mean()[1])


def test_known_regimes_are_recovered_within_their_bands(fit):
    assert_allclose(fit.transition.diagonal(), [0.95, 0.85], atol=0.05)
    responses = fit.impulse_responses("b", "a", 1, level=0.99).xs(1, level="horizon")
    assert ((responses["low"] < [0, -1.2]) & (responses["high"] > [0, -1.2])).all()
    assert (responses["high"] - responses["low"] < [0.4, 1.2]).all()


def test_probabilities_or_transitions_can_be_held(fit):
    held = vj.estimate_switching_var(sample()[["b"]], probabilities=fit.smoothed)
    assert held.smoothed.equals(fit.smoothed)
    b = sample()["b"].to_numpy()
    assert_allclose(held.slopes[1], np.polyfit(b[:-1], b[1:], 1, w=fit.smoothed[1] ** 0.5)[0])
    fixed = vj.estimate_switching_var(sample(), transition=[[0.9, 0.1], [0.2, 0.8]])
    assert fixed.transition.tolist() == [[0.9, 0.1], [0.2, 0.8]]
    assert fit.log_likelihood - 15 < fixed.log_likelihood < fit.log_likelihood


@pytest.mark.slow
def test_the_simulated_test_tells_regimes_from_none(fit):
    assert fit.likelihood_ratio_test(19).p_value <= 0.06
    noise = pd.DataFrame(np.random.default_rng(3).normal(size=(601, 2)), columns=["a", "b"])
    assert vj.estimate_switching_var(noise).likelihood_ratio_test(19).p_value > 0.06


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.assign(b=2 * x["a"]), "covariance is singular"),
        (lambda x: x.assign(b=x["b"].where(x.index < 300, 0.0)), "a regime collapsed"),
        (lambda x: x.assign(b=x["b"].where(x.index != 7)), "b has no value for 7"),
        (lambda x: x[:12], "12 periods are too few"),
    ],
)
def test_a_degenerate_fit_is_reported_not_returned(change, message):
    with pytest.raises(ValueError, match=message):
        vj.estimate_switching_var(change(sample()))


def test_the_dissertations_estimate(run, market_data, tmp_path):
    files = [
        market_data / "series" / n for n in ("F-F_Research_Data_Factors_daily.csv", "VIXCLS.csv")
    ]
    command = ("estimate", "switching-var", *files, "--from", "1990-01", "--to", "2019-12")
    found = json.loads(run(*command, "--json", "--out", tmp_path)[1])
    # As computed apart from this package.
    assert_allclose(np.diagonal(found["transition"]), [0.897, 0.654], atol=0.005)
    assert abs(found["log_likelihood"] + 3523) < 1
    # The printed probabilities need the first regime to be estimated. That raises the likelihood,
    # by no more than the surprise of starting in the rarer regime.
    freed = json.loads(run(*command, "--json", "--first", "estimated")[1])
    assert_allclose(stays := np.diagonal(freed["transition"]), [0.90, 0.65], atol=0.005)
    rarer = min(1 - stays) / sum(1 - stays)
    assert 0 < freed["log_likelihood"] - found["log_likelihood"] < -np.log(rarer)
    assert (tmp_path / "regimes.png").stat().st_size > 10_000


def test_the_picture_and_the_card_show_the_estimate(fit):
    chances, first, second = fit.plot().axes
    outline = chances.collections[0].get_paths()[0].vertices
    tops = pd.Series(outline[:, 1]).groupby(outline[:, 0]).max()
    assert_allclose(tops.reindex(fit.smoothed.index), fit.smoothed[1])
    assert_allclose(np.transpose([x.lines[0].get_ydata() for x in (first, second)]), sample())
    assert f"<td>{1 / (1 - fit.transition[1, 1]):.4g}</td>" in fit._repr_html_()
    assert f"<td>{fit.covariances[1, 0, 0] ** 0.5:.4g}</td>" in fit._repr_html_()


@pytest.mark.parametrize(
    "index", [pd.period_range("1970-01", periods=601, freq="M"), [f"w{n:03}" for n in range(601)]]
)
def test_a_series_name_is_shown_as_text_on_any_index(index):
    names = ["<b>", r"$\nonsense$"]
    fit = vj.estimate_switching_var(sample().set_axis(names, axis=1).set_axis(index))
    (figure := fit.plot()).draw_without_rendering()
    assert [axes.get_title() for axes in figure.axes[1:]] == names
    assert "&lt;b&gt;" in fit._repr_html_() and "<b>" not in fit._repr_html_()
