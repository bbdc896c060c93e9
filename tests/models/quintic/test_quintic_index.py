"""The quintic model's simulated prices, against an independent simulation and repricing."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less

import vrpjax as vj
from tests.differences import changes_by_leaf
from tests.quintic_oracle import QuinticOracle, black_puts

MODEL = vj.QuinticOU(times=[0, 0.03, 0.1, 0.3], forward_variance=[0.02, 0.05, 0.03, 0.045])
ZERO = MODEL.steady_state()
MATURITIES = np.array([7, 45]) / 365
STRIKES = np.exp(0.15 * np.sqrt(MATURITIES)[:, None] * [-4, -2, 0, 1, 2])
SPARSE = dict(speed_1=31.8, speed_2=0.659, mix=0.964, a0=4e-4, a1=0.0046, a2=0, a3=0.0096, a4=0)


@pytest.mark.parametrize(
    ("model", "start"), [(MODEL, (0.05, -0.1)), (MODEL.replace(rho=-0.765, **SPARSE), (0, 0))]
)
def test_prices_are_within_the_error_of_an_independent_simulation(model, start):
    truth, doubt = QuinticOracle.of(model, start).index_puts(STRIKES, MATURITIES, 50, 10_000)
    state = model.state(factor_1=start[0], factor_2=start[1])
    value, error, ruined = vj.simulated_index_option(model, state, STRIKES, MATURITIES[:, None])
    assert_array_less(abs(value - truth), 4 * np.hypot(error, doubt))
    assert_array_less(doubt[:, 2], 0.02 * truth[:, 2])
    assert not ruined.any()


def test_with_a_constant_quintic_the_price_is_blacks():
    model = MODEL.replace(a0=1e9, rate=0.04, dividend=0.01)
    years = MATURITIES[:, None]
    variance = years * np.asarray(vj.variance_swap(model, ZERO, years))
    truth = np.exp(-0.04 * years) * black_puts(np.exp(0.03 * years), STRIKES, variance)
    value, error, _ = vj.simulated_index_option(model, ZERO, STRIKES, years)
    assert_array_less(abs(value - truth), 4 * error + 1e-9)
    assert_array_less(error, 2e-5)


def test_smiles_are_free_of_arbitrage_and_do_not_depend_on_their_company():
    model, strikes = MODEL.replace(rate=0.03), np.array([0, 0.8, 0.9, 1, 1.1])
    calls, puts = (vj.index_option(model, ZERO, strikes, 0.5, x) for x in ("call", "put"))
    assert_allclose(calls - puts, 1 - strikes * np.exp(-0.015), atol=1e-14)
    assert (np.diff(np.diff(calls) / np.diff(strikes)) > 0).all()
    assert_allclose(vj.index_option(model, ZERO, 0.9, [0.1, 0.5, 0])[1:], [puts[2], 0], rtol=1e-12)
    with pytest.raises(ValueError, match="simulated out to 10 years"):
        vj.index_option(model, ZERO, 1.0, 11.0)


def test_paths_are_a_martingale_and_price_what_the_pricers_do():
    model, times = MODEL.replace(rate=0.03, dividend=0.01), [0.05, 0.2]

    def payoffs(run):
        index, vix, realized = run.index[:, 1], run.vix[:, 1], run.levels["realized_variance"][:, 1]
        return jnp.stack(
            [index, jnp.maximum(0.95 - index, 0), vix, (vix > 20) * (vix - 20), realized], 1
        )

    value, error = vj.monte_carlo(model, ZERO, payoffs, times, key=0, paths=50_000)
    bond = np.exp(-0.03 * 0.2)
    truth = [
        np.exp(-0.01 * 0.2),
        vj.index_option(model, ZERO, 0.95, 0.2),
        bond * vj.vix_future(model, ZERO, 0.2),
        vj.vix_option(model, ZERO, 20, 0.2),
        bond * 0.2 * vj.variance_swap(model, ZERO, 0.2),
    ]
    assert_array_less(abs(value - np.array(truth)), 4 * error)


def test_the_gradient_matches_finite_differences():
    def price(model, state):
        return vj.index_option(model, state, np.array([0.85, 0.95, 1, 1.02, 1.1]), 0.13).sum()

    point = MODEL.replace(elapsed=0.01, rate=0.03), MODEL.state(factor_1=0.02, factor_2=-0.05)
    for predicted, change in changes_by_leaf(price, *point):
        assert_allclose(predicted, change, rtol=1e-5, atol=1e-15)


@pytest.mark.slow
def test_standard_errors_are_the_scatter_over_seeds():
    price = jax.jit(vj.simulated_index_option)
    runs = [
        price(MODEL.replace(seed=seed), ZERO, STRIKES, MATURITIES[:, None]) for seed in range(6)
    ]
    values, errors, _ = np.swapaxes(runs, 0, 1)
    assert 0.6 < np.sqrt(np.mean(values.var(axis=0, ddof=1) / np.mean(errors**2, axis=0))) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize(("underlying", "strikes"), [("index", [0.9, 1.02]), ("vix", [9.0, 20.0])])
def test_greeks_match_repricing(underlying, strikes):
    model, maturity, strikes = MODEL.replace(elapsed=0.02, rate=0.03), 0.26, np.array(strikes)

    def priced(spot=1.0, factor=0.0, days=0.0):
        later, state = model.after(days / 365), model.state(factor_1=0.05, factor_2=0.1 + factor)
        left = maturity - days / 365
        if underlying == "vix":
            found = vj.vix_option(later, state, strikes, left), vj.vix_future(later, state, left)
        else:
            found = spot * vj.index_option(later, state, strikes / spot, left, "call"), spot
        return np.array([*found[0], found[1], vj.vix(later, state)])

    def slopes(name, centre, column):
        low, middle, high = (priced(**{name: centre + x}) for x in (-2e-4, 0, 2e-4))
        first = [(b - a)[:2] / (b - a)[column] for a, b in ((low, middle), (middle, high))]
        return np.mean(first, axis=0), 2 * (first[1] - first[0]) / (high - low)[column]

    state = model.state(factor_1=0.05, factor_2=0.1)
    risk = vj.greeks(
        model, state, strikes, maturity, "call", underlying=underlying, factor="factor_2"
    )
    along = ("factor", 0.0) if underlying == "vix" else ("spot", 1.0)
    assert_allclose([risk.delta, risk.gamma], slopes(*along, column=2), rtol=1e-3)
    assert_allclose([risk.vega, risk.volga], slopes("factor", 0.0, column=3), rtol=1e-3)
    assert_allclose(risk.theta, (priced(days=1e-4) - priced())[:2] / 1e-4, rtol=1e-3)
