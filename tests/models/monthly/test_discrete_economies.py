import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj

# Disasters are made common, so that a simulation sees enough of them.
ECONOMIES = {
    "long-run risk": (vj.DrechslerYaron(), {"uncertainty": 2.0}),
    "disasters": (vj.Wachter(gamma=3, leverage=1.5), {"monthly_intensity": 0.03}),
    "recovery": (vj.Gabaix(probability=0.002, gamma=5), {}),
}


def test_wachters_reference_values():
    model = vj.Wachter()
    assert_allclose(model.solve().utility["monthly_intensity"], -61.289064884456, rtol=1e-9)
    assert_allclose(vj.price_dividend_ratio(model, model.steady_state()), 65.918219, atol=1e-6)
    assert np.isfinite(vj.vix(vj.Wachter(gamma=4.9015), model.steady_state()))
    with pytest.raises(ValueError, match="no equilibrium: utility is not finite"):
        vj.Wachter(gamma=4.9017).solve()


def test_gabaixs_printed_growth_gives_a_rate_of_60_percent():
    rates = [vj.Gabaix(mu=growth / 12).solve().short_rate.constant for growth in (0.1, 0.02)]
    assert_allclose(rates, [0.60, 0.040], atol=5e-4)


@pytest.mark.slow
def test_long_run_risk_against_another_solution():
    names = ["mean(short_rate)", "mean(equity_premium)"]
    rate, premium = vj.moments(vj.DrechslerYaron(), names).values()
    assert_allclose([rate, rate + premium], [0.0095, 0.069], atol=5e-4)


def kernel(model, run):
    """From preferences and simulated outcomes, with none of the solver's change of measure."""
    growth = run.levels["log_consumption"]
    if isinstance(model, vj.Gabaix):
        return model.delta * np.exp(-model.gamma * growth)
    delta, gamma, psi = model._preferences()
    continuation = growth + model.solve().utility(run.state.as_dict())
    certain = np.log(np.mean(np.exp((1 - gamma) * continuation))) / (1 - gamma)
    return delta * np.exp(-growth / psi + (1 / psi - gamma) * (continuation - certain))


@pytest.mark.slow
@pytest.mark.parametrize("name", ECONOMIES)
def test_euler_equations_and_variance_prices_by_simulation(name):
    model, given = ECONOMIES[name]
    state = model.state(**given)
    run = vj.simulate(model, state, 1 / 12, key=0, paths=600_000)
    discount, solution = kernel(model, run), model.solve()

    def assert_mean(values, expected):
        assert abs(np.mean(values) - expected) < 4 * np.std(values) / np.sqrt(len(values))

    assert_mean(discount * np.exp(run.levels["log_return"]), 1)
    assert_mean(discount, run.discount[0])
    months = np.array([1, 2, 6, 12])
    prices = vj.forward_variance(solution, state, (months - 1) / 12, months / 12)
    ratios = vj.variance_sharpe_ratio(solution, state, months / 12)
    for count, price, ratio in zip(months, prices, ratios, strict=True):
        payoff = 12 * run.levels["realized_variance"]
        if count > 1:
            payoff = vj.forward_variance(solution, run.state, (count - 2) / 12, (count - 1) / 12)
        assert_mean(discount * (payoff - price), 0)
        sampled = np.sqrt(12) * (payoff.mean() - price) / payoff.std()
        assert_allclose(sampled, ratio, rtol=0.05, atol=0.02)


def test_sharpe_ratios_are_differentiable_through_the_equilibrium():
    def ratio(gamma):
        model = vj.Wachter(gamma=gamma, leverage=1.5)
        return vj.variance_sharpe_ratio(model, model.steady_state(), 0.25)

    slope = jax.jit(jax.grad(ratio))(4.0)
    assert_allclose(slope, (ratio(4.0001) - ratio(3.9999)) / 0.0002, rtol=1e-6)


@pytest.mark.slow
def test_sharpe_ratios_in_continuous_time_against_simulation():
    model = vj.Bates(variance_premium=3.0, intensity_premium=0.5, jump_intensity=3.0)
    state, days = model.state(variance=0.05), np.arange(1, 121) / 120 / 12
    run = vj.simulate(model, state, days, key=0, paths=30_000)
    realized = 12 * np.sum(np.diff(np.log(run.index), prepend=0) ** 2, axis=1)
    later = vj.forward_variance(
        model, model.state(variance=run.state.variance[:, -1]), 1 / 12, 2 / 12
    )
    prices = vj.forward_variance(model, state, [0, 2 / 12], [1 / 12, 3 / 12])
    sampled = [
        np.sqrt(12) * (x.mean() - p) / x.std()
        for x, p in zip((realized, later), prices, strict=True)
    ]
    assert_allclose(vj.variance_sharpe_ratio(model, state, [1 / 12, 3 / 12]), sampled, atol=0.07)
