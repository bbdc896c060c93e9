import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.chains import quoted_by
from vrpjax.models.inventory.solution import Point

MODEL = vj.Inventory()
STATE = MODEL.state(inventory=-9.03e9)
STRIKES, YEARS = np.array([0.85, 0.95, 1.0, 1.05]), 90 / 365
NO_INVENTORY = {"inventory_level": 0, "inventory_slope": 0}


def test_reference_values():
    assert_allclose(
        MODEL.risk_prices(STATE), [-1.33604018675, -1.92655771646, 0.11765889001], rtol=1e-9
    )
    end = MODEL._step(Point.of(STATE.as_dict()), (0.5, -1.0), 1 / 365, physical=False)
    found = [
        1183 * np.exp(end.log_ratio + 0.04 / 365),
        end.variance,
        end.inventory,
        440.92e6 * np.exp(end.log_wealth),
    ]
    assert_allclose(
        found,
        [1196.353265785534, 0.04272569427377282, -9074649358.086761, 467462104.08299834],
        1e-10,
    )


def test_vols_and_ruin_at_the_papers_state():
    with pytest.warns(UserWarning, match="derivatives are mostly simulation noise"):
        sharp = MODEL.replace(ruin_share=0.01)
    models = (MODEL.replace(**NO_INVENTORY), MODEL.replace(ruin="fixed"), sharp)
    vols = [vj.index_implied_vol(m, m.state(), 1.0, YEARS) for m in models]
    # From a million pseudo-random paths of a separate NumPy program, to within 0.0004.
    assert_allclose(vols, [0.2118, 0.2428, 0.2510], atol=1e-3)
    assert abs(vj.simulated_index_option(sharp, STATE, 1.0, YEARS).ruined - 0.45) < 0.02


def test_with_no_inventory_and_a_square_root_it_is_hestons_model():
    numbers = {
        "kappa": 3.0,
        "theta": 0.05,
        "sigma": 0.4,
        "rho": -0.6,
        "rate": 0.03,
        "dividend": 0.01,
    }
    # The default number of paths leaves errors of up to 1.4e-4.
    model = vj.Inventory(**numbers, **NO_INVENTORY, eta=0.5, mu=0.03, steps_a_day=4, paths=2**16)
    heston, maturity = vj.Heston(**numbers), np.array([[0.1], [0.4]])
    value, error, ruined = vj.simulated_index_option(
        model, model.state(variance=0.04), STRIKES, maturity
    )
    exact = vj.index_option(heston, heston.state(variance=0.04), STRIKES, maturity)
    assert (abs(value - exact) < 4 * error).all()
    assert error.max() < 1e-4
    assert not ruined.any()


def test_a_strike_that_no_path_reaches_is_not_given_an_exact_price():
    numbers = {"kappa": 3.0, "theta": 0.05, "sigma": 0.4, "rho": -0.6, "rate": 0.03}
    model = vj.Inventory(**numbers, **NO_INVENTORY, eta=0.5, mu=0.03, paths=256)
    heston, terms = vj.Heston(**numbers), ([0.7, 1.25], 0.1, ["put", "call"])
    value, error, _ = vj.simulated_index_option(model, model.state(variance=0.04), *terms)
    exact = vj.index_option(heston, heston.state(variance=0.04), *terms)
    assert_allclose(value, 0, atol=1e-15)
    assert (exact > 1e-8).all()
    assert (exact < error).all()
    assert error.max() < 3e-4


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["withdraw", "recapitalise"])
def test_independent_paths_agree_and_the_index_is_a_martingale(rule):
    model = MODEL.replace(ruin=rule)
    strikes = np.append(STRIKES, 10.0)  # the last put is a short forward
    value, error = vj.monte_carlo(
        model, STATE, lambda run: (strikes - run.index[:, None]).clip(0), YEARS, key=0, paths=50_000
    )
    assert (abs(vj.index_option(model, STATE, strikes, YEARS) - value) < 3.5 * error).all()


@pytest.mark.slow
def test_gradients_where_the_market_maker_is_ruined():
    def price(model, state):
        return vj.index_option(model, state, 1.0, YEARS)

    model = MODEL.replace(paths=2**16)
    by_parameter, by_state = jax.jit(jax.grad(price, (0, 1)))(model, STATE)
    # Wide steps move many paths across the boundary, which a hard switch's gradient would miss.
    for name in ("wealth", "sigma", "inventory_level"):
        up, down = (
            price(model.replace(**{name: getattr(model, name) * h}), STATE) for h in (1.05, 0.95)
        )
        assert_allclose(
            getattr(by_parameter, name) * getattr(model, name), (up - down) / 0.1, rtol=0.05
        )
    up, down = (price(model, model.state(inventory=-9.03e9 * h)) for h in (1.05, 0.95))
    assert_allclose(by_state.inventory * -9.03e9, (up - down) / 0.1, rtol=0.05)
    assert by_state.inventory < 0 > by_parameter.wealth


def test_the_premium_starts_at_that_of_proposition_2():
    two_days = vj.variance_risk_premium(MODEL, STATE, 2 / 365)
    assert_allclose(two_days, 0.11765889001 / 365 / 2, rtol=1e-3)


@pytest.mark.slow
def test_the_two_steps_recover_the_market_makers_wealth():
    start = vj.Inventory(paths=1024, ruin="fixed", sigma=2.0, eta=1.0)
    path = vj.simulate(start, start.steady_state(), np.arange(1000) / 252, key=1).index[0]
    prices = pd.Series(path, pd.bdate_range("2020-01-01", periods=1000))
    first = vj.estimate_cev(prices)
    truth = start.replace(wealth=3e9, mu=first.mean_return, **first.parameters["value"])
    risk = pd.Series([-9e9, -2e9, -14e9], prices.index[[500, 700, 900]])
    tables = []
    for date, held in risk.items():
        state = truth.state(variance=first.variance[date], inventory=held)
        tables.append(quoted_by(truth.replace(dividend=0.04), state, date))
    hold = [name for name in start.parameters if name.startswith("inventory_")]
    found = vj.estimate_inventory(
        vj.read_chains(*tables), prices, risk, start.replace(wealth=5e9), hold=hold, progress=False
    )
    fit = next(iter(found.inventory.fits.values()))
    assert_allclose(fit.model.wealth, 3e9, rtol=1e-3)
    assert (
        found.inventory.history()["rms_error_SPX"].max()
        < 1e-5
        < found.heston.history()["rms_error_SPX"].min()
    )
    assert "squared vol errors" in found.summary()

    variances, errors = found.plot().axes
    assert_allclose(variances.lines[0].get_ydata(), 100 * np.sqrt(first.variance))
    for line, panel in zip(errors.lines, (found.inventory, found.heston), strict=True):
        assert_allclose(line.get_ydata(), 100 * panel.history()["rms_error_SPX"])
    assert "3 date(s), RMS error in vol points: inventory 0.00," in repr(found)
    assert f"<td>{fit.model.wealth:.4g}</td>" in found._repr_html_()
