import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import vrpjax as vj
from examples.own_economy import Disasters
from tests.models.equilibrium.test_model import Independent

VOL = "vix_vol(against='future')"


def gamma_rule(model):
    """Heston's variance has a gamma law, under which Gauss-Laguerre quadrature is exact."""
    kappa = float(model.kappa + model.variance_premium)
    shape = float(2 * model.kappa * model.theta / model.sigma**2)
    nodes, weights = special.roots_genlaguerre(150, shape - 1)
    kept = weights > 1e-9 * weights.sum()
    return (
        kappa,
        shape,
        nodes[kept] * float(model.sigma) ** 2 / (2 * kappa),
        weights[kept] / weights.sum(),
    )


@pytest.mark.slow
@pytest.mark.parametrize("sigma", [0.15, 0.4, 0.8])
def test_heston_against_its_gamma_law(sigma):
    model = vj.Heston(kappa=3, theta=0.05, sigma=sigma, variance_premium=1, rate=0.04)
    kappa, shape, variance, weights = gamma_rule(model)
    state = model.state(variance=variance)
    vix, future = vj.vix(model, state), vj.vix_future(model, state, 0.25)
    vol = vj.vix_implied_vol(model, state, future, 0.25)

    def deviation(x):
        return x - weights @ x

    expected = {
        "sd(variance)": 0.15 / kappa / np.sqrt(shape),
        "skewness(variance)": 2 / np.sqrt(shape),
        "autocorrelation(variance)": np.exp(-kappa / 12),
        "mean(bond_yield)": 0.04,
        "mean(index_return(months=6))": (0.04 - 0.15 / kappa / 2) / 2,
        "mean(vix)": weights @ vix,
        "sd(vix)": np.sqrt(weights @ deviation(vix) ** 2),
        "mean(vix_future(months=3))": weights @ future,
        "mean(vix_vol(months=3))": weights @ vol,
        "sd(vix_vol(months=3))": np.sqrt(weights @ deviation(vol) ** 2),
    }
    assert_allclose([*vj.moments(model, [*expected]).values()], [*expected.values()], rtol=3e-4)


@pytest.mark.slow
def test_average_vols_are_the_average_of_the_pricers_vols():
    model, strike = vj.Heston(kappa=3, theta=0.05, sigma=0.5), np.array([18.0, 22, 26, 32])
    _, _, variance, weights = gamma_rule(model)
    state = model.state(variance=variance[:, None, None])
    vols = vj.vix_implied_vol(model, state, strike, np.array([[0.5], [1.0]]))
    found = vj.average_vix_vol(model, strike, [[0.5], [1.0]])
    assert_allclose(found, np.tensordot(weights, vols, 1), atol=2e-5)


@pytest.mark.slow
def test_returns_from_a_state_against_the_noncentral_chi_square_law():
    model = vj.Heston(kappa=3, theta=0.05, sigma=0.8, variance_premium=1, rate=0.04)
    state, years = model.state(variance=0.03), 2 / 12
    scale = 0.64 * -np.expm1(-4 * years) / 16
    law = stats.ncx2(0.6 / 0.64, 0.03 * np.exp(-4 * years) / scale, scale=scale)
    roots = np.linspace(0, 1.3, 100_001)
    odds, middles = np.diff(law.cdf(roots**2)), ((roots[1:] + roots[:-1]) / 2) ** 2
    vix, future = vj.vix(model, model.state(variance=middles)), vj.vix_future(model, state, years)
    call = vj.vix_option(model, state, 1.2 * future, years)
    put = vj.vix_option(model, state, 0.8 * future, years, "put")
    returns = {
        "call_return(months=2, moneyness=1.2)": np.maximum(vix - 1.2 * future, 0) / call - 1,
        "put_return(months=2, moneyness=0.8)": np.maximum(0.8 * future - vix, 0) / put - 1,
        "future_return(months=2)": vix / future - 1,
    }
    expected = {}
    for series, x in returns.items():
        mean, sd = odds @ x, np.sqrt(odds @ (x - odds @ x) ** 2)
        shape = (odds @ ((x - mean) / sd) ** power for power in (3, 4))
        statistics = zip(("mean", "sd", "skewness", "kurtosis"), (mean, sd, *shape), strict=True)
        expected |= {f"{name}({series})": value for name, value in statistics}
    found = vj.moments(model, [*expected], state=state)
    assert_allclose([*found.values()], [*expected.values()], rtol=1e-4)


@pytest.mark.slow
def test_exact_moments_agree_with_a_long_simulation(model):
    series = ["consumption_growth", "dividend_growth", "log_price_dividend", "excess_return"]
    series += ["bond_yield", "variance_premium", "vix", VOL]
    names = [f"{s}({x})" for s in ("mean", "sd", "autocorrelation") for x in series]
    names += [
        "mean(price_dividend)",
        f"correlation(vix, {VOL})",
        "correlation(consumption_growth, dividend_growth)",
        "kurtosis(variance_premium)",
        "mean(call_return)",
        "sd(put_return)",
        "mean(daily_future_return)",
        "sd(daily_future_log_return)",
        "mean(vix_vol(strike=14))",
        "slope(excess_return(months=3), variance_premium, skip=1)",
        "r_squared(index_return(months=24), log_price_dividend(months=1))",
    ]
    exact, sample = vj.moments(model, names), vj.simulated_moments(model, names, key=0)
    misses = np.array([(sample[n].value - exact[n]) / sample[n].standard_error for n in names])
    assert abs(misses).max() < 4
    assert 0.4 < np.sqrt(np.mean(misses**2)) < 1.6


@pytest.mark.slow
def test_a_grid_that_is_too_coarse_near_the_floor_is_refined():
    """With no jumps or feedback the variance has a gamma law, here piled up far below its mean."""
    model = vj.ErakerYang(
        gamma=2, kappa_v=0.2, theta_v=0.004, sigma_v=0.1, mu_xi=0, sigma_d=0.02, mu_d=-0.1
    )
    form, law = model.solve().vix_squared, stats.gamma(0.16, scale=0.025)
    variance = law.ppf((np.arange(400_000) + 0.5) / 400_000)
    expected = 100 * np.mean(np.sqrt(form.constant + form["variance"] * variance))
    assert_allclose(vj.moments(model, "mean(vix)")["mean(vix)"], expected, rtol=1e-4)
    assert np.isnan(jax.jit(lambda m: vj.moments(m, "mean(vix)"))(model)["mean(vix)"])


@pytest.mark.slow
def test_a_slow_factors_vol_is_resolved_near_zero():
    name = f"autocorrelation({VOL})"
    sample = vj.simulated_moments(Disasters(), name, key=0, months=60_000)[name]
    assert abs(vj.moments(Disasters(), name)[name] - sample.value) < 3 * sample.standard_error


@pytest.mark.slow
def test_gradients_include_the_change_in_the_number_of_jumps(model):
    names = ["mean(call_return)", f"autocorrelation({VOL})", "sd(vix)", "sd(consumption_growth)"]

    @jax.jit
    def slopes(model):
        return jax.jacrev(lambda m: vj.moments(m, names))(model)

    found = slopes(model)
    for parameter in ("theta_lambda", "sigma_v", "gamma"):
        value = model.parameters[parameter]
        up, down = (
            vj.moments(model.replace(**{parameter: value * k}), names) for k in (1.001, 0.999)
        )
        for name in names:
            difference = (up[name] - down[name]) / 0.002
            assert_allclose(value * found[name].parameters[parameter], difference, 1e-3, 1e-4)


@pytest.mark.slow
def test_an_economy_with_no_state():
    names = ["sd(consumption_growth)", "autocorrelation(consumption_growth)", "sd(vix)"]
    found = vj.moments(Independent(), names)
    # Working's (1960) variance and autocorrelation of a random walk averaged over 12 dates.
    variance = (0.01 + 0.1 * (0.1**2 + 0.05**2)) * (2 * 144 + 1) / (3 * 144)
    assert_allclose([*found.values()], [variance**0.5, 143 / 578, 0], atol=1e-12)
    sample = vj.simulated_moments(Independent(), names[0], key=0, months=24_000)[names[0]]
    assert abs(sample.value - variance**0.5) < 4 * sample.standard_error


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("vix", "is not a moment"),
        ("__import__('os').getcwd()", "is not a moment"),
        ("median(vix)", "no statistic 'median'"),
        ("mean(vvix)", "no series 'vvix'; choose from vix"),
        ("correlation(vix)", "takes 2 series"),
        ("mean(vix, skip=1)", "mean has no option 'skip'"),
        ("mean(vix(months=1))", "vix takes no options"),
        ("mean(call_return(days=3))", "no option 'days'"),
        ("mean(call_return(months=1.5))", "months must be a whole number"),
        ("mean(vix_vol(months=0))", "months must be positive"),
        ("mean(vix_vol(against=future))", "text in quotes"),
        ("mean(vix_vol(strike=20, moneyness=1))", "not both"),
        ("correlation(vix, index_return)", "no exact method.*simulated_moments"),
        ("autocorrelation(call_return)", "no exact method"),
        ("slope(daily_future_return, vix)", "a daily return has no slope"),
        ("sd(consumption_growth)", "needs an equilibrium model"),
        ("mean(put_return(moneyness=0.3))", "worthless in some states"),
        ("mean(vix_vol(strike=90))", "too little time value"),
    ],
)
def test_moments_that_cannot_be_given_say_why(name, message):
    with pytest.raises(ValueError, match=message):
        vj.moments(vj.Heston(), name)


def test_a_series_that_never_moves_has_no_ratio_of_moments():
    with pytest.raises(ValueError, match="never moves"):
        vj.moments(vj.Heston(sigma=0), "autocorrelation(vix)")


def test_a_model_that_does_not_revert_has_no_moments():
    model = vj.Heston(variance_premium=-3)
    with pytest.raises(ValueError, match="no stationary law"):
        vj.moments(model, "mean(vix)")
    assert np.isnan(jax.jit(lambda m: vj.moments(m, "mean(vix)"))(model)["mean(vix)"])
