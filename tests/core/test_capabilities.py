"""Every model against every capability: what it claims works, and the rest is refused by name."""

import jax
import numpy as np
import pytest

import vrpjax as vj
from docs.tables import EXAMPLES
from vrpjax.core.solution import functions_of

STRIKES, MATURITIES = np.array([0.95, 1.05]), np.array([[1 / 12], [0.25]])


def at_a_state(function, *terms, **options):
    return lambda model, state: function(model, state, *terms, **options)


def some_moment(model, state):
    names = [*getattr(model.solve(), "_quantities", ()), "mean(variance_premium)"]
    return vj.moments(model, names[0])


CALLS = {
    "bond": at_a_state(vj.bond, MATURITIES),
    "index_option": at_a_state(vj.index_option, STRIKES, MATURITIES, ["put", "call"]),
    "index_forward": at_a_state(vj.index_forward, MATURITIES),
    "index_implied_vol": at_a_state(vj.index_implied_vol, STRIKES, MATURITIES),
    "simulated_index_option": at_a_state(vj.simulated_index_option, STRIKES, MATURITIES),
    "greeks": at_a_state(vj.greeks, STRIKES, MATURITIES, "put"),
    "skew_stickiness_ratio": at_a_state(vj.skew_stickiness_ratio, MATURITIES),
    "vix": at_a_state(vj.vix),
    "variance_swap": at_a_state(vj.variance_swap, MATURITIES),
    "forward_variance": at_a_state(vj.forward_variance, MATURITIES, 0.5),
    "variance_risk_premium": at_a_state(vj.variance_risk_premium, MATURITIES),
    'variance_risk_premium(definition="return-variance")': at_a_state(
        vj.variance_risk_premium, MATURITIES, definition="return-variance"
    ),
    "variance_sharpe_ratio": at_a_state(vj.variance_sharpe_ratio, MATURITIES),
    "vix_option": at_a_state(vj.vix_option, 22 * STRIKES, MATURITIES),
    "vix_implied_vol": at_a_state(vj.vix_implied_vol, 22 * STRIKES, MATURITIES),
    "vix_future": at_a_state(vj.vix_future, MATURITIES),
    "vix_forward": at_a_state(vj.vix_forward, MATURITIES),
    "vvix": at_a_state(vj.vvix),
    "price_dividend_ratio": at_a_state(vj.price_dividend_ratio),
    "equity_premium": at_a_state(vj.equity_premium),
    "simulate": at_a_state(vj.simulate, 0.25, key=0, paths=4),
    "monte_carlo": at_a_state(vj.monte_carlo, lambda run: run.index, 0.25, key=0, paths=4),
    "moments": some_moment,
    "moments(state=...)": lambda model, state: vj.moments(
        model, "mean(future_return)", state=state
    ),
    "simulated_moments": lambda model, _: vj.simulated_moments(
        model, "sd(vix)", key=0, months=1200
    ),
    "average_vix_vol": lambda model, _: vj.average_vix_vol(model, 25, 0.25),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_a_model_prices_what_it_claims_and_refuses_the_rest(name):
    model = EXAMPLES[name]()
    state, claimed = model.steady_state(), functions_of(model.solve())
    assert {*claimed} <= CALLS.keys()
    for function, call in CALLS.items():
        if function in claimed:
            numbers = np.concatenate([*map(np.ravel, jax.tree.leaves(call(model, state)))])
            assert np.isfinite(numbers).all(), function
        else:
            with pytest.raises(ValueError, match="does not price this claim") as refusal:
                call(model, state)
            assert f"It answers {', '.join(claimed)}." in str(refusal.value)


def test_a_refusal_is_still_the_type_error_that_it_was():
    with pytest.raises(TypeError, match=r"Heston does not price this claim \(price_dividend_ratio"):
        vj.equity_premium(vj.Heston(), vj.Heston().steady_state())
