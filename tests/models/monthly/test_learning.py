import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj

MODEL = vj.Learning()


@pytest.mark.parametrize(
    ("form", "kappa_1", "loading", "premium"),
    [
        ("published", 0.9950853610616, -77.43626195291, 0.0855),
        ("corrected", 0.9977442615178, -169.0111061354, 0.152),
    ],
)
def test_reference_values(form, kappa_1, loading, premium):
    model = vj.Learning(form=form)
    solution = model.solve()
    found = [solution.kappa_1, solution.log_price_dividend["belief"]]
    assert_allclose(found, [kappa_1, loading], rtol=1e-10)
    # The premium that those two imply: E[r] + ln E[M] - ln E[M R], where shocks are normal.
    power, exposure = -1.4 / (1 - 1 / 2.2), kappa_1 * loading * (0.4 * (1 - kappa_1) + 0.13) / 0.6
    of_kernel, of_product = 2.4**2 / 2 + (power - 1) * exposure, 1.4**2 / 2 + power * exposure
    implied = 12 * (1.9 * 0.00288 + 1.13 * 0.0012**2 * (of_kernel**2 - of_product**2) / 2)
    assert_allclose(vj.equity_premium(model, model.steady_state()), implied, rtol=1e-9)
    # The published form's 8.5502% needs a third digit: it is just over 5e-4 from 8.5%.
    assert_allclose(implied, premium, atol=5e-4)


def test_prices_solve_the_investors_euler_equations():
    solution, today = MODEL.solve(), {"monthly_variance": 0.02, "belief": 0.01, "high": 0.0}
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    weights, power = weights / weights.sum(), (1 - 2.4) / (1 - 1 / 2.2)
    variance = 0.6 * 0.01 + 0.4 * 0.02 + np.sqrt(2 - 0.87) * 0.0012 * nodes[:, None]
    belief = 0.87 * 0.01 + 0.13 * (variance - 0.4 * 0.02) / 0.6
    later, growth = (
        today | {"monthly_variance": variance, "belief": belief},
        0.005 + variance**0.5 * nodes,
    )
    before, after = (solution.log_price_dividend(x) + np.log(12) for x in (today, later))
    log_return = solution.kappa_0 + solution.kappa_1 * after - before + growth
    kernel = 0.999**power * np.exp(-power / 2.2 * growth + (power - 1) * log_return)

    def price(payoff):
        return weights @ (kernel * payoff) @ weights

    assert_allclose(price(np.exp(log_return)), 1, rtol=1e-9)
    assert_allclose(-12 * np.log(price(1)), solution.short_rate(today), rtol=1e-7)
    one, two = vj.variance_swap(MODEL, MODEL.state(**today), [1 / 12, 2 / 12])
    assert_allclose(price(solution.realized_variance(later)) / price(1), one, rtol=1e-9)
    assert_allclose(price(solution.implied_variance(later)) / price(1), 2 * two - one, rtol=1e-9)


def test_exact_moments_against_simulation():
    solution = MODEL.solve()
    run = vj.simulate(MODEL, MODEL.steady_state(), [10, 10 + 1 / 12], key=0, paths=100_000)
    state = run.state.as_dict()
    implied, ratio = solution.implied_variance(state), np.exp(solution.log_price_dividend(state))
    excess = np.diff(run.levels["log_return"] + np.log(run.discount))[:, 0]
    sample = {
        "mean(price_dividend)": ratio.mean(),
        "sd(implied_variance)": implied.std(),
        "autocorrelation(implied_variance)": np.corrcoef(implied.T)[0, 1],
        "sd(monthly_excess_return)": excess.std(),
    }
    exact = [*vj.moments(MODEL, [*sample]).values()]
    assert_allclose(exact, [*sample.values()], rtol=0.01)
    assert abs(np.mean(state["monthly_variance"] < 0) - 0.23) < 0.01


def test_gradients_pass_through_the_fixed_point():
    def ratio(model):
        return vj.moments(model, "mean(price_dividend)")["mean(price_dividend)"]

    slopes = jax.jit(jax.grad(ratio))(MODEL)
    for name in ("gamma", "stay_high", "memory"):
        up, down = (ratio(MODEL.replace(**{name: getattr(MODEL, name) + h})) for h in (1e-6, -1e-6))
        assert_allclose(getattr(slopes, name), (up - down) / 2e-6, rtol=1e-5)


def test_the_two_shocks_move_the_premium_in_opposite_directions():
    transitory, structural = map(MODEL.impulse_responses, ("transitory", "structural"))
    decay = 0.87 ** np.arange(25)
    assert_allclose(transitory["variance_premium"], 12 * 0.13 * 0.0012 * decay)
    assert_allclose(structural["variance_premium"], -12 * 0.6 * 0.0114 * 0.87 * decay)


def test_only_the_corrected_kalman_filter_has_the_investors_gain():
    run = vj.simulate(MODEL, MODEL.steady_state(), np.arange(60) / 12, key=1)
    variances = run.state.monthly_variance[0]
    assert_allclose(MODEL.kalman_filter(variances)[0], run.state.belief[0], atol=1e-14)
    assert (
        abs(MODEL.replace(form="published").kalman_filter(variances)[0] - run.state.belief[0]).max()
        > 1e-5
    )


def test_what_it_cannot_do_is_said():
    with pytest.raises(ValueError, match="no fixed point"):
        vj.Learning(gamma=0.5, mu=0.02).solve()
    with pytest.raises(ValueError, match="Learning does not price this claim"):
        vj.vix_future(MODEL, MODEL.steady_state(), 0.25)
    with pytest.raises(ValueError, match=r"no moment 'mean\(vix\)'; it has"):
        vj.moments(MODEL, "mean(vix)")
