import numpy as np
import pandas as pd
import pytest
from arch.data import sp500, vix
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import vrpjax as vj
from tests.estimation.dynamics.truths import TRUTHS, true_premium
from vrpjax.calibration.search.space import SearchSpace
from vrpjax.estimation.dynamics.freedom import freedom_of
from vrpjax.estimation.dynamics.layout import lay_out
from vrpjax.estimation.dynamics.problem import Problem
from vrpjax.estimation.dynamics.sample import sample_histories
from vrpjax.estimation.dynamics.series import quotes_of
from vrpjax.estimation.dynamics.timeline import timeline_of


class JumpingVariance(vj.AffineModel):
    """The variance of its shocks is constant, so to Kalman's filter it is linear and Gaussian."""

    kappa: float = vj.parameter(2.0, "positive")
    theta: float = vj.parameter(0.01, "positive")
    size: float = vj.parameter(0.002, "positive")
    premium: float = vj.parameter(0.0)

    state_variables = {"variance": "non-negative"}  # noqa: RUF012

    def risk_neutral(self):
        return self.under(0.0)

    def physical(self):
        return self.under(self.premium)

    def under(self, premium):
        v = vj.variable("variance")
        jumps = [vj.Jump(50.0, vj.ExponentialJump("variance", self.size))]
        drift = self.kappa * (self.theta - v) - premium * v
        return vj.Dynamics({"variance": drift}, {("log_index", "log_index"): v}, jumps)


def by_statsmodels(swaps, values):
    kappa, theta, size, premium, *errors, power = values
    rates, years = (swaps / 100) ** 2, np.array([1, 3, 12]) / 12
    inflow, speed = kappa * theta + 50 * size, kappa + premium
    slopes, decay = -np.expm1(-kappa * years) / (kappa * years), np.exp(-speed / 252)

    def lately(x):
        x = x.dropna()
        return np.maximum(x, x.rolling(10, min_periods=1).mean()).shift().fillna(x.mean())

    levels = (rates.apply(lately).reindex(rates.index) / rates.mean()).fillna(1.0)
    sds = (errors * rates.mean() * levels**power).to_numpy()
    peer = KalmanSmoother(
        3, 1, nobs=len(rates), design=slopes[:, None], obs_intercept=inflow / kappa * (1 - slopes),
        transition=[[decay]], state_intercept=[inflow / speed * (1 - decay)], selection=[[1.0]],
        state_cov=[[50 * size**2 / speed * (1 - decay**2)]],
    )  # fmt: skip
    peer.bind(np.ascontiguousarray(rates))
    peer["obs_cov"] = np.eye(3)[..., None] * sds.T**2
    peer.initialize_stationary()
    return peer.smooth()


def test_a_linear_gaussian_case_against_statsmodels():
    truth = JumpingVariance(kappa=1.5, theta=0.02, premium=2.0)
    swaps = sample_histories(truth, 1000).histories.swaps[["1m", "3m", "12m"]]
    is_missing = np.random.default_rng(0).random(swaps.shape) < 0.2
    is_missing[[0, -1]] = False
    swaps = swaps.mask(is_missing)
    found = vj.estimate_dynamics(JumpingVariance(), swaps=swaps, likelihood="gaussian")
    values, errors = found.parameters[["value", "standard_error"]].to_numpy().T
    peer, quoted = by_statsmodels(swaps, values), swaps.notna().any(axis=1).to_numpy()
    assert found.premia == ("premium",)
    assert_allclose(found.log_likelihood, peer.llf, rtol=1e-10)
    assert_allclose(found.filtered["variance"], peer.filtered_state[0, quoted])
    assert_allclose(found.smoothed["variance"], peer.smoothed_state[0, quoted])
    assert_allclose(found.smoothed["variance_error"] ** 2, peer.smoothed_state_cov[0, 0, quoted])
    best = minimize(lambda z: -by_statsmodels(swaps, values + z * errors).llf, 0 * values, tol=1e-3)
    assert abs(best.x).max() < 0.15  # standard errors, from its maximum to ours


@pytest.mark.slow
@pytest.mark.parametrize("name", TRUTHS)
def test_twenty_five_years_give_back_the_parameters_and_the_premium(name):
    truth = TRUTHS[name]
    histories, states = sample_histories(truth, 25 * 252)
    found = vj.estimate_dynamics(type(truth)(), **histories._asdict())
    assert found.converged
    table = found.parameters.reindex([*truth.parameters])
    known = table[table["status"] == "estimated"]
    misses = (known["value"] - [float(truth.parameters[n]) for n in known.index]) / known[
        "standard_error"
    ]
    assert len(known) >= 6
    # Eraker-Yang's variance is mostly near zero, which biases the filter, and it says so.
    is_biased = "cannot be told from zero" in found.summary()
    assert is_biased == (name == "eraker-yang")
    is_near = abs(misses * known["standard_error"] / known["value"]) < 0.05
    assert ((misses.abs() < 3.5) | (is_biased & is_near)).all()
    for days in (30, 365):
        own, true = found.premium(days), true_premium(truth, states, days)
        assert np.mean(abs(own["premium"] - true) < 3 * own["premium_error"]) > 0.95
        assert np.corrcoef(own["premium"], true)[0, 1] > 0.95
        assert own["premium_error"].mean() < 0.4 * true.mean()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["svjj", "eraker-yang"])
def test_the_real_curve_from_1996(run, market_data, name, tmp_path):
    files = market_data / "series" / "GSPC.csv", *(market_data / "variance_swaps").glob("*.csv")
    assert run("estimate", "dynamics", *files, "--model", name, "--out", tmp_path)[0] == 0
    premium = pd.read_csv(tmp_path / "premium.csv").groupby("days")["premium"].mean()
    forecasts = pd.read_csv(tmp_path / "forecasts.csv")
    monthly = (forecasts["implied"] - forecasts["realized"]).dropna()[::21]
    assert abs(premium[30] - monthly.mean()) < 2 * monthly.sem()


@pytest.mark.slow
@pytest.mark.parametrize("is_mixture", [False, True])
def test_the_gradient_against_differences(is_mixture):
    truth = TRUTHS["eraker-yang"]
    timeline = timeline_of(quotes_of(sample_histories(truth, 300).histories))
    freedom = freedom_of(truth, (), (), has_returns=True)
    space = SearchSpace(truth, truth.steady_state(), freedom.names)
    problem = Problem(space, lay_out(timeline, np.ones(300, bool)), freedom.premia)
    problem = problem.as_mixture() if is_mixture else problem
    x = problem.origin + 0.01
    values = [
        [problem.misses(x + sign * step).value for sign in (1, -1)]
        for step in 1e-6 * np.eye(len(x))
    ]
    assert_allclose(
        problem.linearised(x).gradient, np.dot(values, [5e5, -5e5]), rtol=1e-4, atol=1e-3
    )


@pytest.mark.slow
def test_one_price_a_day_cannot_vouch_for_the_mixture():
    """On these series it would put the mean premium below zero."""
    index, closes = sp500.load()["Close"], vix.load()["vix"]
    found = vj.estimate_dynamics(vj.Bates(), index=index, vix=closes)
    free = vj.premium_history(index, closes).monthly["premium"]
    assert found.likelihood == "gaussian"
    assert abs(1e4 * found.premium(30)["premium"].mean() - free.mean()) < 2 * free.sem()
