"""Each Greek against the difference of prices that it stands for."""

import equinox as eqx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj

DAY = 1 / 365
DATED = {
    "times": np.array([0, 7, 20, 45, 80, 120]) * DAY,
    "shift": (0.002, 0.01, 0.001, 0.006, 0.015, 0.004),
    "pace": (0.5, 1.6, 0.8, 1.3, 0.6, 1.1),
    "rate": 0.045,
    "dividend": 0.015,
}
VARIANCES = {"variance_1": 0.012, "variance_2": 0.009, "variance_3": 0.005}
CARRY = {"rate": 0.04, "dividend": 0.01}
MODELS = [
    pytest.param(lambda: vj.Heston(sigma=0.9, **CARRY), id="Heston"),
    *(
        pytest.param(make, id=name, marks=pytest.mark.slow)
        for name, make in {
            "Bates": lambda: vj.Bates(**CARRY),
            "SVJJ": lambda: vj.SVJJ(**CARRY),
            "Joint": lambda: vj.Joint(**DATED),
            "ErakerYang": vj.ErakerYang,
            "LongRunRisk": vj.ErakerYangLongRunRisk,
            "ThreeFactor": vj.ErakerYangThreeFactor,
        }.items()
    ),
]
KINDS = ["put", "call", "call"]


def slope(function, step):
    return (8 * (function(step) - function(-step)) - function(2 * step) + function(-2 * step)) / (
        12 * step
    )


def bend(function, step):
    near, far = (function(h) + function(-h) for h in (step, 2 * step))
    return (16 * near - far - 30 * function(0.0)) / (12 * step**2)


def on_day(model, days):
    """The calendar is moved by hand here, and may go back a little too."""
    if not isinstance(model, vj.Joint):
        return model
    return model.replace(times=np.append(0, model.times[1:] - days * DAY))


def with_higher_rates(model, change):
    if isinstance(model, vj.AffineModel):
        return model.replace(rate=model.rate + change)
    solution = model.solve()
    drift = dict(solution.risk_neutral.drift)
    drift["dividend_noise"] += change
    return eqx.tree_at(
        lambda s: (s.short_rate, s.risk_neutral.drift),
        solution,
        (solution.short_rate + change, drift),
    )


def by_repricing(model, state, strike, maturity, underlying, spot):
    factor, level = next(iter(model.state_variables)), float(vj.vix(model, state))
    loading = model.solve().vix_squared[factor]

    def state_at(points):
        change = ((level + points) ** 2 - level**2) / 1e4 / loading
        return model.state(**state.as_dict() | {factor: getattr(state, factor) + change})

    def price(up=0.0, points=0.0, days=0.0, rates=0.0):
        priced = with_higher_rates(model, rates / 100) if rates else on_day(model, days)
        left = maturity - days * DAY
        if underlying == "vix":
            return vj.vix_option(priced, state_at(points), strike, left, KINDS)
        ratio = strike / (spot + up)
        return (spot + up) * vj.index_option(priced, state_at(points), ratio, left, KINDS)

    def future(points, days=0.0):
        return vj.vix_future(on_day(model, days), state_at(points), maturity - days * DAY)

    def delta(points=0.0, days=0.0):
        if underlying == "index":
            return slope(lambda up: price(up, points, days), spot / 1000)
        change = slope(lambda more: price(points=points + more, days=days), 0.2)
        return change / slope(lambda more: future(points + more, days), 0.2)

    vanna = slope(delta, 0.2)
    return {
        "price": price(),
        "delta": delta(),
        "gamma": bend(price, spot / 1000) if underlying == "index" else vanna / slope(future, 0.2),
        "vega": slope(lambda points: price(points=points), 0.2),
        "vanna": vanna,
        "volga": bend(lambda points: price(points=points), 0.2),
        "theta": slope(lambda days: price(days=days), 0.4),
        "charm": slope(lambda days: delta(days=days), 0.4),
        "rho": slope(lambda rates: price(rates=rates), 0.1),
    }


@pytest.mark.parametrize("underlying", ["index", "vix"])
@pytest.mark.parametrize("make", MODELS)
def test_every_greek_of_every_model(make, underlying):
    model = make()
    state = model.state(**VARIANCES) if isinstance(model, vj.Joint) else model.steady_state()
    strike = np.array([3800.0, 4000, 4100] if underlying == "index" else [17.0, 20, 28])
    # Joint's calendar has a step at 20 days, and another at the end of the VIX's window at 50.
    for maturity in np.array([14, 20, 50, 60]) * DAY:
        found = vj.greeks(model, state, strike, maturity, KINDS, underlying=underlying, spot=4000)
        for name, values in by_repricing(model, state, strike, maturity, underlying, 4000).items():
            atol = 3e-4 * abs(values).max()
            assert_allclose(getattr(found, name), values, rtol=0, atol=atol, err_msg=name)


@pytest.mark.slow
def test_theta_is_tomorrows_price_on_a_calendar():
    model = vj.Joint(**DATED)
    state, tomorrow = model.state(**VARIANCES), model.after(np.timedelta64(1, "D"))
    for underlying, price, strike, spot, days, change in (
        ("index", vj.index_option, 4000.0, 4000, 14, -0.682),
        ("vix", vj.vix_option, 18.0, 1, 60, -0.0018),
    ):
        strikes, kinds = np.full(3, strike), ["put" if underlying == "index" else "call"] * 3
        found = vj.greeks(
            model, state, strikes, days * DAY, kinds, underlying=underlying, spot=spot
        )
        later = spot * price(tomorrow, state, strikes / spot, (days - 1) * DAY, kinds)
        assert_allclose(later - found.price, change, rtol=0.03)
        assert_allclose(found.theta, change, rtol=0.05)
