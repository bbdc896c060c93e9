import dataclasses
import json

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import vrpjax as vj
from vrpjax.estimation.dealers.particles import Cev, Sample, run_filter

TRUTH = Cev(kappa=4.0, theta=0.04, sigma=1.6, rho=-0.7, eta=0.9)


def simulated(days, seed=0):
    variance, returns, variances = TRUTH.theta, [], []
    for first, second in np.random.default_rng(seed).normal(size=(days, 2)):
        returns.append((0.06 - variance / 2) / 252 + np.sqrt(variance / 252) * first)
        shock = TRUTH.rho * first + np.sqrt(1 - TRUTH.rho**2) * second
        variance += (
            TRUTH.kappa * (TRUTH.theta - variance) / 252
            + TRUTH.sigma * variance**TRUTH.eta * shock / 252**0.5
        )
        variances.append(variance)
    return np.array(returns), np.array(variances)


def by_quadrature(returns):
    grid = np.geomspace(1e-3, 0.6, 700)
    widths, total = np.gradient(grid), 0.0
    mass = norm.pdf(np.log(grid), np.log(TRUTH.theta) - 0.125, 0.5) * widths / grid
    for observed in returns:
        surprise = (observed - (0.06 - grid / 2) / 252) / np.sqrt(grid / 252)
        mass = mass * norm.pdf(surprise) / np.sqrt(grid / 252)
        total, size = total + np.log(mass.sum()), TRUTH.sigma * grid**TRUTH.eta / 252**0.5
        mean = grid + TRUTH.kappa * (TRUTH.theta - grid) / 252 + size * TRUTH.rho * surprise
        mass = (
            norm.pdf(grid[:, None], mean, size * np.sqrt(1 - TRUTH.rho**2))
            @ mass
            * widths
            / mass.sum()
        )
    return total


def test_the_likelihood_against_quadrature_and_its_gradient_against_differences():
    sample = Sample(simulated(150)[0], 0.06, 1 / 252, 0)

    def likelihood(model):
        return run_filter(model, sample, 2000)[0].sum()

    assert abs(likelihood(TRUTH) - by_quadrature(sample.returns)) < 0.01
    for name, slope in jax.jit(jax.jacfwd(likelihood))(TRUTH)._asdict().items():
        up, down = (
            likelihood(TRUTH._replace(**{name: getattr(TRUTH, name) * h})) for h in (1.01, 0.99)
        )
        assert_allclose(slope * getattr(TRUTH, name), (up - down) / 0.02, rtol=0.005, atol=0.005)


def test_known_parameters_are_recovered():
    returns, variances = simulated(4000)
    prices = pd.Series(np.exp(np.append(0, returns.cumsum())), pd.bdate_range("2000", periods=4001))
    fit = vj.estimate_cev(prices, particles=500)
    assert fit.converged
    assert (abs(fit.parameters["value"] - [*TRUTH]) < 3 * fit.parameters["standard_error"]).all()
    assert np.corrcoef(fit.variance, variances)[0, 1] > 0.85

    filtered, level = fit.plot().axes[0].lines
    theta, error = fit.parameters.loc["theta"]
    assert_allclose(filtered.get_ydata(), 100 * np.sqrt(fit.variance))
    assert_allclose(level.get_ydata(), 100 * np.sqrt(theta))
    assert f"reverts to {100 * theta**0.5:.1f}," in fit._repr_html_()
    assert f"<td>{error:.4g}</td>" in fit._repr_html_()
    assert "DID NOT CONVERGE" in dataclasses.replace(fit, converged=False)._repr_html_()


@pytest.mark.slow
def test_table_8(run, market_data, tmp_path):
    entries = json.loads(
        run("replicate", "fournier-jacobs", "--data", market_data, "--json", "--out", tmp_path)[1]
    )
    likelihoods = [entry for entry in entries if "log-likelihood" in entry["quantity"]]
    assert all(0 < entry["computed"] - entry["published"] < 100 for entry in likelihoods)
    assert {entry["status"] for entry in entries if entry["table"] != "8"} == {"needs-data"}
    assert sorted(path.name for path in tmp_path.glob("*.png")) == ["figure-4.png", "figure-6.png"]
