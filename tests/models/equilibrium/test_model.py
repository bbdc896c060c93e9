from typing import Any, ClassVar

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.stats import norm, poisson

import vrpjax as vj
from examples.own_economy import Disasters

C, V = "log_consumption", vj.variable("variance")


@pytest.mark.parametrize("kind", [vj.ErakerYangLongRunRisk, vj.ErakerYangThreeFactor])
def test_the_published_variants_match_the_reference(kind, reference):
    expected, model = reference[kind.__name__], kind()
    solution = model.solve()
    assert jax.tree.map(float, model.parameters) == expected["parameters"]
    for form, values in (
        (solution.value_function, expected["value_loadings"]),
        (solution.log_index, expected["log_price_loadings"]),
        (solution.vix_squared, expected["vix_squared"]["loadings"]),
    ):
        assert_allclose([form[n] for n in expected["state_order"]], values, rtol=1e-8, atol=1e-12)
    ratio = vj.price_dividend_ratio(model, model.steady_state())
    assert_allclose(ratio, expected["price_dividend_at_steady_state"], rtol=1e-9)
    for case in expected["cases"]:
        at, years = (solution, model.state(**case["state"])), case["days"] / 365
        prices = {
            "vix": vj.vix(*at),
            "bond": vj.bond(*at, years),
            "vix_future": vj.vix_future(*at, years),
            "vix_calls": vj.vix_option(*at, expected["vix_strikes"], years),
            "index_puts": vj.index_option(*at, expected["index_strikes"], years),
        }
        for name, price in prices.items():
            assert_allclose(price, case[name], rtol=0, atol=1e-7, err_msg=name)


def test_time_varying_disasters_match_their_closed_form():
    """Wachter (2013) gives b, the rate and the strips; here they are for exponential disasters."""
    model, intensity = Disasters(), 0.05
    beta, gamma, mu, sigma, size, kappa, mean, s, phi = map(float, model.parameters.values())

    def mgf(u):
        return 1 / (1 + size * u)

    b = (kappa + beta - np.sqrt((kappa + beta) ** 2 - 2 * s**2 * (mgf(1 - gamma) - 1))) / s**2
    rate = beta + mu - gamma * sigma**2 + intensity * (mgf(1 - gamma) - mgf(-gamma))

    def strip(t, phi):
        gap, slope = mgf(1 - gamma) - mgf(phi - gamma), b * s**2 - kappa
        zeta = np.sqrt(slope**2 + 2 * gap * s**2 + 0j)
        below = 2 * zeta - (zeta + slope) * (1 - np.exp(-zeta * t))
        growth = (phi - 1) * (mu + (phi / 2 - gamma) * sigma**2) - beta
        level = growth * t - kappa * mean / s**2 * (
            (zeta + slope) * t + 2 * np.log(below / zeta / 2)
        )
        return np.exp(level - intensity * 2 * gap * (1 - np.exp(-zeta * t)) / below).real

    solution, state = model.solve(), model.state(intensity=intensity)
    assert_allclose(solution.value_function["intensity"], b, rtol=1e-12)
    assert_allclose(solution.short_rate(state.as_dict()), rate, rtol=1e-12)
    assert_allclose(solution.risk_neutral.jumps[0].size.mean, -size * mgf(-gamma), rtol=1e-12)
    assert_allclose(vj.bond(model, state, [1, 5]), strip(np.array([1, 5]), 0.0), rtol=1e-12)
    ratio = quad(strip, 0, np.inf, args=(phi,), epsabs=1e-11, epsrel=1e-11)[0]
    assert_allclose(vj.price_dividend_ratio(model, state), ratio, rtol=1e-8)


class Independent(vj.EquilibriumModel):
    def physical(self):
        return vj.Dynamics({C: 0.02}, {(C, C): 0.01}, [vj.Jump(0.1, vj.NormalJump(C, -0.1, 0.05))])


def test_an_economy_with_no_state_prices_options_as_merton_does():
    model, years, strike = Independent(gamma=4), 0.5, 0.9
    state, jumps = model.steady_state(), np.arange(30)

    def growth(u):
        return 0.02 * u + 0.005 * u**2 + 0.1 * np.expm1(-0.1 * u + 0.05**2 * u**2 / 2)

    rate = 0.01 + growth(-3) - growth(-4)
    odds = poisson.pmf(jumps, 0.1 * np.exp(0.4 + 8 * 0.05**2) * years)
    mean = (0.02 - 4 * 0.01) * years + jumps * (-0.1 - 4 * 0.05**2)
    sd = np.sqrt(0.01 * years + jumps * 0.05**2)
    d = (np.log(strike) - mean) / sd
    put = odds @ (strike * norm.cdf(d) - np.exp(mean + sd**2 / 2) * norm.cdf(d - sd))
    assert_allclose(vj.price_dividend_ratio(model, state), 100)
    assert_allclose(vj.bond(model, state, years), np.exp(-rate * years))
    assert_allclose(vj.index_option(model, state, strike, years), put * np.exp(-rate * years))
    assert_allclose(vj.vix_future(model, state, years), vj.vix(model, state))
    assert_allclose(vj.equity_premium(model, state), growth(1) + 0.01 - rate)


class SelfExciting(vj.EquilibriumModel):
    """Variance raises the intensity of its own jumps, and the dividend has a transitory part."""

    feedback: Any = vj.parameter(400.0)
    rho: Any = vj.parameter(-0.3)
    state_variables: ClassVar = {"variance": "non-negative", "payout": "real"}

    def physical(self):
        return vj.Dynamics(
            {C: 0.005, "variance": 3 * (0.0005 - V), "payout": -0.5 * vj.variable("payout")},
            {
                (C, C): V,
                (C, "variance"): self.rho * 0.1 * V,
                ("variance", "variance"): 0.01 * V,
                ("payout", "payout"): 0.004,
            },
            [vj.Jump(self.feedback * V, vj.ExponentialJump("variance", 0.003))],
        )

    def log_dividend(self):
        return 2 * vj.variable(C) + vj.variable("payout")


def variance_growth(c, v):
    return c**2 / 2 - 0.03 * c * v + 0.005 * v**2 - 3 * v + 400 * (1 / (1 - 0.003 * v) - 1)


def value_loading(gamma):
    grid = np.linspace(0, 333, 3331)
    lowest = grid[np.argmin(variance_growth(1 - gamma, grid) - 0.01 * grid)]
    return brentq(lambda b: variance_growth(1 - gamma, b) - 0.01 * b, 0, lowest, xtol=1e-13)


def test_a_root_with_no_closed_form_is_the_right_one_and_has_its_derivative():
    def loading(gamma):
        return SelfExciting(gamma=gamma).solve().value_function["variance"]

    b, slope = jax.value_and_grad(loading)(9.0)
    assert_allclose(b, value_loading(9.0), rtol=1e-11)
    assert_allclose(slope, (value_loading(9.00001) - value_loading(8.99999)) / 2e-5, rtol=1e-7)


@pytest.mark.slow
def test_the_root_is_found_up_to_where_it_ceases_to_exist():
    grid = np.linspace(0, 333, 333_001)
    limit = brentq(lambda gamma: min(variance_growth(1 - gamma, grid) - 0.01 * grid), 2, 20)
    with pytest.raises(ValueError, match=f"no equilibrium exists.*at most {limit:.5g}$"):
        SelfExciting(gamma=14).solve()


def test_coupled_strips_match_the_state_price_density_integrated_under_p():
    """The strip is E[pi_T D_T] / pi_0 with pi of (B.34), which uses no risk-neutral dynamics."""
    gamma, variance, payout = 9.0, 0.002, 0.1
    b = value_loading(gamma)
    eta = -(0.005 * (1 - gamma) + 0.0015 * b) - 0.01

    def field(t, y):
        v, level, _ = y
        p = np.exp(-0.5 * t)
        strip = np.exp(level + (v - b) * variance + (p - 1) * payout)
        drift = eta + 0.005 * (2 - gamma) + 0.0015 * v + 0.002 * p**2
        return [variance_growth(2 - gamma, v) - 0.01 * b, drift, strip]

    ratio = solve_ivp(field, (0, 2500), [b, 0, 0], "LSODA", rtol=1e-12, atol=1e-13).y[2, -1]
    model = SelfExciting(gamma=gamma)
    state = model.state(variance=variance, payout=payout)
    assert_allclose(vj.price_dividend_ratio(model, state), ratio, rtol=1e-7)


class Leveraged(vj.EquilibriumModel):
    """Both roots are real but negative, and the loading runs away from them."""

    state_variables: ClassVar = {"variance": "non-negative"}

    def physical(self):
        covariance = {(C, C): V, (C, "variance"): -0.5 * V, ("variance", "variance"): 0.25 * V}
        return vj.Dynamics({C: 0.02 + 0.1 * V, "variance": 0.2 * (0.001 - V)}, covariance)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (SelfExciting(feedback=1100), "does not revert to a mean"),
        (SelfExciting(rho=1.5), "a correlation exceeds 1"),
        (Disasters(gamma=8.5, sigma_intensity=0), r"no finite mean.*at most 8$"),
        (Leveraged(gamma=5), "no equilibrium exists"),
    ],
)
def test_economies_with_no_solution_say_why(model, message):
    with pytest.raises(ValueError, match=message):
        model.solve()


@pytest.mark.parametrize(
    ("drift", "dividend", "message"),
    [
        ({"output": 0.02}, C, "must give log_consumption a drift"),
        ({C: -0.1 * vj.variable(C)}, C, "'log_consumption' is not one of the state variables"),
        ({C: 0.02}, "profit", "the dividend cannot depend on 'profit'"),
    ],
)
def test_mistakes_in_writing_an_economy(drift, dividend, message):
    class Mistaken(vj.EquilibriumModel):
        def physical(self):
            return vj.Dynamics(drift, {})

        def log_dividend(self):
            return vj.variable(dividend)

    with pytest.raises(ValueError, match=message):
        Mistaken().solve()
