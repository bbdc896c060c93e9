"""Prices and gradients on the edges and coincidences of each model's domain."""

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.stats import gamma, ncx2, norm, poisson

import vrpjax as vj
from vrpjax.affine.closed_form import solve_closed_form
from vrpjax.affine.riccati import Riccati

INDEX_STRIKES, VIX_STRIKES = np.array([0.8, 0.97, 1.0, 1.3]), np.array([0.0, 5, 20, 33])


def index_calls(variance, maturity, **parameters):
    model = vj.Heston(**parameters)
    return vj.index_option(model, model.state(variance=variance), INDEX_STRIKES, maturity, "call")


def vix_calls(variance, maturity, **parameters):
    model = vj.Heston(**parameters)
    return vj.vix_option(model, model.state(variance=variance), VIX_STRIKES, maturity)


@pytest.mark.parametrize("gap", [0, 1e-15, -1e-12, 1e-9])
def test_kappa_is_rho_times_sigma(gap):
    calls = index_calls(0.07, 1, kappa=0.4 + gap, theta=0.04, sigma=0.5, rho=0.8)
    assert_allclose(calls[2], 0.0929456831, rtol=0, atol=1e-10)


def test_perfect_correlation_makes_the_index_a_function_of_its_variance():
    """With rho 1 and sigma twice kappa, ln S = (v - v_0 - kappa theta T) / sigma."""
    scale = -np.expm1(-1.0)
    law = ncx2(0.04, 0.04 * np.exp(-1.0) / scale, scale=scale)
    tilted = ncx2(0.04, 0.04 / scale, scale=scale * np.e)
    needed = 0.08 + 2 * np.log(INDEX_STRIKES)
    expected = tilted.sf(needed) - INDEX_STRIKES * law.sf(needed)
    assert_allclose(index_calls(0.04, 1, kappa=1, sigma=2, rho=1), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("rho", [1, -1])
def test_perfect_correlation_is_the_limit(rho):
    near, nearer = (index_calls(0.04, 1, sigma=2, rho=rho * (1 - h)) for h in (2e-6, 1e-6))
    assert_allclose(index_calls(0.04, 1, sigma=2, rho=rho), 2 * nearer - near, rtol=0, atol=1e-9)


@pytest.mark.parametrize("rate", [0, 0.03])
def test_with_no_variance_now_or_later_options_are_worth_their_payoff(rate):
    expected = np.maximum(1 - INDEX_STRIKES * np.exp(-rate), 0)
    assert_allclose(index_calls(0, 1, theta=0, rate=rate), expected, rtol=0, atol=1e-11)
    assert_allclose(vix_calls(0, 0.25, theta=0, rate=rate), 0, atol=1e-9)


def test_an_atom_beside_jumps_is_a_poisson_mixture():
    model, counts = vj.Bates(theta=0, jump_intensity=0.5, jump_mean=0), np.arange(1, 20)[:, None]
    deviation = 0.1 * np.sqrt(counts)
    d1 = -np.log(INDEX_STRIKES) / deviation + deviation / 2
    jumped = poisson.pmf(counts, 0.5) * (norm.cdf(d1) - INDEX_STRIKES * norm.cdf(d1 - deviation))
    expected = jumped.sum(axis=0) + np.exp(-0.5) * np.maximum(1 - INDEX_STRIKES, 0)
    calls = vj.index_option(model, model.state(variance=0), INDEX_STRIKES, 1, "call")
    assert_allclose(calls, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("kappa", [2, 1e-10])
@pytest.mark.parametrize("variance", [0.03, 1e-6])
def test_a_vix_that_can_fall_to_zero(variance, kappa):
    """With no inflow, the variance is the sum of a Poisson number of exponential variables."""
    scale = -(0.5**2) * np.expm1(-kappa / 4) / (2 * kappa)
    share = -np.expm1(-kappa * 30 / 365) / (kappa * 30 / 365)
    counts, needed = np.arange(1, 40)[:, None], (VIX_STRIKES / 100) ** 2 / (share * scale)
    roots = np.array([[float(mpmath.rf(n, 0.5))] for n in counts.ravel().tolist()])
    payoffs = 100 * np.sqrt(share * scale) * roots * gamma.sf(needed, counts + 0.5)
    payoffs -= VIX_STRIKES * gamma.sf(needed, counts)
    expected = np.sum(poisson.pmf(counts, variance * np.exp(-kappa / 4) / scale) * payoffs, axis=0)
    found = vix_calls(variance, 0.25, kappa=kappa, theta=0, rate=0.045) * np.exp(0.045 / 4)
    assert_allclose(found, expected, rtol=0, atol=2e-7)
    if (variance, kappa) == (0.03, 2):
        assert_allclose(expected[2], 0.92987733, rtol=0, atol=1e-8)


@jax.jit
def closed_form(numbers, direction):
    def solve(numbers):
        start, curvature, slope, forcing = numbers
        v = vj.variable("v")
        jump = vj.Jump(0.7, vj.ExponentialJump("v", 0.05))
        dynamics = vj.Dynamics({"v": 0.3 + slope * v}, {("v", "v"): 2 * curvature * v}, [jump])
        exponent = solve_closed_form(Riccati(dynamics, {"v": start}, -forcing * v), jnp.ones(()))
        return jnp.stack([exponent.constant, exponent["v"]])

    return jax.jvp(solve, (numbers,), (direction,))


@pytest.mark.parametrize("seed", range(4))
def test_the_closed_form_and_its_derivative_where_the_roots_meet_or_vanish(seed):
    rng = np.random.default_rng(seed)
    for _ in range(50):
        tiny = [0, 1e-12, 1e-8, 1e-4, 1.9e-3, 2.1e-3, 2e-2, 1]
        curvature, slope = rng.choice(tiny) ** 2, -rng.choice(tiny)
        meeting = min(slope**2 / (4 * curvature + 1e-300), 1.0)
        forcing = rng.choice([0, -1e-9, -5e-3, -0.07, -0.09, -3, 0.5, meeting])
        numbers = np.array([rng.choice([0, -2, -300]), curvature, slope, forcing])
        # A curvature is the square of a parameter, and so moves in proportion to its root.
        direction = rng.normal(size=4) * [1, np.sqrt(curvature), 1, 1]
        start, *equation = numbers + 1e-30j * direction

        def velocity(_, y, equation=equation):
            return [0.3 * y[1] + 0.7 / (1 - 0.05 * y[1]) - 0.7, np.polyval(equation, y[1])]

        end = solve_ivp(velocity, (0, 1), [0j, start], "DOP853", rtol=1e-13, atol=1e-15).y[:, -1]
        value, derivative = closed_form(numbers, direction)
        assert_allclose(value, end.real, rtol=1e-10, atol=1e-10, err_msg=numbers)
        assert_allclose(derivative, end.imag / 1e-30, rtol=1e-6, atol=1e-6, err_msg=numbers)


@pytest.mark.parametrize("kappa", [1e-2, 1e-4, 1e-6, 1e-10])
def test_the_price_dividend_ratio_when_variance_barely_reverts(kappa):
    model = vj.ErakerYang(gamma=3, kappa_v=kappa, sigma_v=0, mu_xi=0, mu_d=-0.1)
    forcing, far_yield = 2.7**2 / 2 - 3.5 * 2.7 + 3, 0.135 - 2.7 * 0.03

    def strip(time):
        loading = -mpmath.expm1(-kappa * time) / kappa * forcing
        return mpmath.exp((0.0004 * forcing - far_yield) * time + 0.0002 * loading)

    expected = float(mpmath.quad(strip, [0, 10, 100, 1000, mpmath.inf]))
    found = vj.price_dividend_ratio(model, model.state(variance=0.0006, intensity=0.5))
    assert_allclose(found, expected, rtol=1e-10)


def test_an_impatient_investor_still_prices_dividends():
    model = vj.Gabaix(delta=0.5, probability=1e-12)
    growth = 0.5 * np.exp(-7 * model.mu + (2 * model.sigma_c) ** 2 / 2)
    ratio = vj.price_dividend_ratio(model, model.steady_state())
    assert_allclose(12 * ratio, growth / (1 - growth), rtol=1e-6)


def test_an_inventory_model_whose_variance_reaches_zero_warns_of_its_derivatives():
    with pytest.warns(UserWarning, match="variance reaches zero.*simulation noise"):
        vj.Inventory(eta=0.5)


def options(model, state, maturity):
    index = vj.index_option(model, state, np.array([0.8, 0.96, 1.05]), maturity, "call")
    return jnp.append(index, vj.vix_option(model, state, np.array([12.0, 19, 33]), maturity) / 100)


def swaps(model, state, maturity):
    premium = vj.variance_risk_premium(model, state, maturity)
    return jnp.append(vj.variance_swap(model, state, maturity), premium)


def on_an_edge(model, rng):
    """Some numbers at an end of their domain or at zero, and some made to coincide."""
    numbers = {n: float(x) for n, x in (model.parameters | model.steady_state().as_dict()).items()}
    for name, domain in model._domains().items():
        ends = [end for end in (domain.lower, 0.0, domain.upper) if domain.contains(end)]
        ends += [1e-10] * (domain.lower == 0 and name.startswith(("kappa", "sigma", "theta")))
        ends += [1.0] * (name in ("gamma", "psi", "phi", "leverage") and domain.contains(1.0))
        if ends and rng.random() < 3 / len(numbers):
            numbers[name] = rng.choice(ends)
    for n in ("", "_1", "_3"):
        if {f"kappa{n}", f"rho{n}"} <= numbers.keys() and rng.random() < 0.3:
            numbers[f"rho{n}"] = abs(numbers[f"rho{n}"])
            product = numbers[f"rho{n}"] * numbers[f"sigma{n}"] * rng.choice([0.5, 1, 1])
            numbers[f"kappa{n}"] = product or numbers[f"kappa{n}"]
    if "kappa_v" in numbers and rng.random() < 0.3:
        numbers["kappa_v"] = numbers["kappa_lambda"]
    return numbers


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("kind", "settings", "prices"),
    [
        (vj.Heston, {}, options),
        slow(vj.Bates, {}, options),
        slow(vj.SVJJ, {}, options),
        slow(vj.Joint, {"times": [0, 0.05, 0.3], "pace": [0.5, 2, 1]}, options),
        slow(vj.ErakerYang, {"mu_d": -0.15, "gamma": 8}, options),
        slow(vj.ErakerYangLongRunRisk, {"mu_d": -0.15, "gamma": 6}, swaps),
        slow(vj.ErakerYangThreeFactor, {"mu_d": -0.15, "gamma": 8}, swaps),
        slow(vj.DrechslerYaron, {"delta": 0.99}, swaps),
        slow(vj.Wachter, {"delta": 0.99}, swaps),
        slow(vj.Gabaix, {}, swaps),
        slow(vj.Learning, {"delta": 0.99}, swaps),
        slow(vj.TermStructure, {}, swaps),
        slow(vj.Inventory, {"paths": 256, "sigma": 0.3}, swaps),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
@pytest.mark.filterwarnings("ignore:.*far outside any market")
def test_on_an_edge_prices_and_gradients_are_limits_from_inside(kind, settings, prices):
    model, rng = kind(**settings), np.random.default_rng(0)
    domains = model._domains()
    usual = model.parameters | model.steady_state().as_dict()

    def price(numbers, maturity):
        moved = model.replace(**{name: numbers[name] for name in model.parameters})
        state = moved.state(**{name: numbers[name] for name in model.state_variables})
        return prices(moved.solve(), state, maturity)

    along = jax.jit(lambda x, way, t: jax.jvp(lambda x: price(x, t), (x,), (way,)))
    solved = 0
    for _ in range(30):
        edge = {name: np.float64(x) for name, x in on_an_edge(model, rng).items()}
        inward = {
            name: np.float64(rng.uniform(0.5, 1) * (abs(usual[name]) or 0.02))
            * (-1 if x + 0.02 > domains[name].upper else 1)
            for name, x in edge.items()
        }
        maturity = rng.choice([7 / 365, 0.25, 2.0])
        step = 1e-6
        (value, slope), _, (inside, slope_inside) = found = [
            along({n: x + k * step * inward[n] for n, x in edge.items()}, inward, maturity)
            for k in (0, 0.5, 1)
        ]
        # An economy may have no equilibrium there, or none nearby.
        if np.isnan(inside).all() and not isinstance(model, vj.AffineModel):
            continue
        solved += 1
        assert np.isfinite([value, slope]).all(), edge
        # Simpson's rule. The tolerance is the prices' own error, and a hundredth of their change.
        change = step * (slope + 4 * found[1][1] + slope_inside) / 6
        assert_allclose(inside - value, change, rtol=1e-2, atol=2e-9, err_msg=str(edge))
        assert_allclose(
            slope, 2 * found[1][1] - slope_inside, rtol=1e-2, atol=1e-5, err_msg=str(edge)
        )
    assert solved >= 15
