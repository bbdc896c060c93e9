import json

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import lognorm, norm, poisson

import vrpjax as vj
from tests.chains import long_table

YEARS = 30 / 365
MERTON = vj.Bates(theta=0.02, sigma=0.0, jump_intensity=1.5, jump_mean=-0.08, jump_sd=0.05)
SKEWED = vj.SVJJ(rate=0.03, dividend=0.01, jump_intensity=0.8, jump_mean=-0.06, jump_sd=0.05)


def chain_of(model, state, days):
    """Every fifth point on a spot of 4,000, as far out as an option is worth 0.0001."""
    tables, strike = [], np.arange(1000.0, 6000.0, 5)
    for length in days:
        for kind in ("call", "put"):
            price = 4000 * np.asarray(
                vj.index_option(model, state, strike / 4000, length / 365, kind)
            )
            terms = {"underlying": "SPX", "maturity": length / 365, "strike": strike, "kind": kind}
            spread = np.minimum(price / 1000, 0.01)
            table = pd.DataFrame(terms | {"bid": price - spread, "ask": price + spread})
            tables.append(table[price > 1e-4])
    return vj.read_chain(pd.concat(tables).assign(date="2024-03-01"))


def test_mertons_model_against_its_cumulants_and_its_mixture():
    found = vj.implied_distribution(MERTON, MERTON.state(variance=0.02))
    count, sd = 1.5 * YEARS, 0.05
    mean = np.log(0.92) - sd**2 / 2
    second, third, fourth = (count * norm(mean, sd).moment(n) for n in (2, 3, 4))
    second += 0.02 * YEARS
    assert_allclose(found.volatility, np.sqrt(second / YEARS), rtol=1e-8)
    assert_allclose(
        [found.skewness, found.kurtosis], [third / second**1.5, 3 + fourth / second**2], rtol=1e-6
    )
    assert found.skew == 100 - 10 * found.skewness
    square = np.exp(0.02 * YEARS + count * (np.exp(2 * mean + 2 * sd**2) - 1 + 2 * 0.08))
    assert_allclose(found.svix, 100 * np.sqrt((square - 1) / YEARS), rtol=1e-8)

    ratios, jumps = np.linspace(0.6, 1.2, 25), np.arange(12)[:, None]
    centre = -0.01 * YEARS + count * 0.08 + jumps * mean
    given = lognorm(np.sqrt(0.02 * YEARS + jumps * sd**2), scale=np.exp(centre)).pdf(ratios)
    assert_allclose(found.density(ratios), poisson.pmf(jumps.ravel(), count) @ given, atol=1e-5)


def test_a_models_corridors_add_up_to_its_vix():
    found = vj.implied_distribution(SKEWED, state := SKEWED.steady_state())
    parts = [found.corridor_variance(*ends) for ends in ((0, 0.9), (0.9, 1.02), (1.02, np.inf))]
    squared = (vj.vix(SKEWED, state) / 100) ** 2
    assert_allclose([sum(parts), found.up_variance + found.down_variance], squared, rtol=1e-8)


@pytest.mark.parametrize("weights", [{30: 1}, {25: 6 / 11, 36: 5 / 11}], ids=["one", "two"])
@pytest.mark.parametrize("model", [SKEWED, vj.ErakerYang()], ids=["svjj", "eraker-yang"])
def test_a_models_measures_are_those_of_its_own_chain(model, weights):
    state = model.steady_state()
    quoted = vj.implied_distribution(chain_of(model, state, weights))

    def totals(x):
        variances = [x.volatility**2, x.svix**2, x.up_variance, x.down_variance]
        return np.append(x.days * np.array([*variances, x.corridor_variance(0.93, 1.04)]), x.skew)

    own = {days: vj.implied_distribution(model, state, days=days) for days in (*weights, 30)}
    assert_allclose(totals(quoted), sum(w * totals(own[n]) for n, w in weights.items()), rtol=5e-4)
    kurtosis = sum(weight * own[days].kurtosis for days, weight in weights.items())
    assert_allclose(quoted.kurtosis, kurtosis, rtol=0.005)
    ratios = np.linspace(0.75, 1.15, 41)
    assert_allclose(quoted.density(ratios), own[30].density(ratios), atol=0.02 * own[30].density(1))


def test_black_prices_have_no_skew_and_a_lognormal_density():
    chain = vj.read_chain(long_table(step=5))
    found, total = vj.implied_distribution(chain), 0.04 * YEARS
    assert_allclose([found.skew, found.kurtosis], [100, 3], atol=0.02)
    assert_allclose(found.svix, 100 * np.sqrt(np.expm1(total) / YEARS), rtol=2e-4)
    assert_allclose(
        found.corridor_variance(), (vj.model_free_vix(chain).vix / 100) ** 2, rtol=1e-12
    )
    ratios = np.linspace(0.85, 1.15, 13)
    assert_allclose(
        found.density(ratios), lognorm(total**0.5, scale=np.exp(-total / 2)).pdf(ratios), atol=0.1
    )


def test_a_measure_has_a_gradient():
    def skew(rho):
        model = vj.Heston(rho=rho)
        return vj.implied_distribution(model, model.state(variance=0.04)).skew

    assert_allclose(jax.grad(skew)(-0.7), (skew(-0.699) - skew(-0.701)) / 0.002, rtol=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.corridor_variance(1.1, 0.9), "must rise"),
        (lambda x: x.corridor_variance(3600, 4400), "strikes over the forward"),
        (lambda x: x.density([3900, 4000]), "strike over the forward"),
        (lambda x: x.density(-1), "moneyness must be"),
        (
            lambda _: vj.implied_distribution(MERTON, MERTON.state(variance=[0.1, 0.2])),
            "one number",
        ),
        (lambda _: vj.implied_distribution(MERTON, MERTON.state(), rate=0.05), "are for a chain"),
    ],
)
def test_what_will_not_do(call, message):
    with pytest.raises(ValueError, match=message):
        call(vj.implied_distribution(MERTON, MERTON.steady_state()))


def test_cboes_skew(run, market_data):
    printed = json.loads(run("vix", market_data / "spx_options" / "spx_quotedata.csv", "--json")[1])
    assert printed["skew"] == pytest.approx(134.77, abs=0.2)
    assert 0.9 < printed["svix"] / printed["vix"] < 1


def test_a_real_density_has_the_forward_and_the_svix(market_data):
    chain = vj.read_chain(market_data / "spx_options" / "spx_quotedata.csv")
    found, ratios = vj.implied_distribution(chain), np.linspace(0.05, 1.6, 4000)
    density = found.density(ratios)
    moments = [np.trapezoid(density * x, ratios) for x in (1, ratios, (ratios - 1) ** 2)]
    assert_allclose(moments[:2], 1, atol=1e-4)
    assert_allclose(100 * np.sqrt(moments[2] / YEARS), found.svix, rtol=0.005)
