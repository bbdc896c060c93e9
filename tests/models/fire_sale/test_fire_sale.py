import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import vrpjax as vj

POINT = {"gamma": 3, "sigma_v2": 0.025, "sigma_v3": 0.05, "sigma_z": 3, "kappa": 0.5}
CRISIS = {
    "premium_before": 0.00139, "premium_after": 0.03145, "illiquidity_change": 0.18,
    "volume_change": 0.86,
}  # fmt: skip

economies = st.fixed_dictionaries(
    {
        "gamma": st.floats(1, 5),
        "sigma_v2": st.floats(0.01, 0.08),
        "sigma_v3": st.floats(0.01, 0.06),
        "sigma_z": st.floats(0.1, 2.5),
        "kappa": st.floats(0.05, 0.95),
    }
)


def by_quadrature(gamma, sigma_v2, sigma_v3, sigma_z, kappa, supply, mean):
    """From demands (34) and (35), market clearing and marginal utility alone."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    u, v3, weight = nodes[:, None], sigma_v3 * nodes, np.outer(weights, weights) / (2 * np.pi)
    z, v2, risk = sigma_z * u, mean - sigma_v2 * u, gamma * sigma_v3**2
    p2 = v2 - risk * (supply + kappa * z)
    held, p3 = (v2 - p2) / risk, v2 + v3
    wealths = [(held - z) * (p3 - p2) + z * v3, held * (p3 - p2)]
    types = [weight * np.exp(-gamma * (supply * p2 + wealth)) for wealth in wealths]
    marginal = kappa * types[0] + (1 - kappa) * types[1]
    p1 = np.sum(marginal * p2) / marginal.sum()
    variance = (p2 - p1) ** 2 + (p3 - p2) ** 2
    return [p1, *(np.sum(x * variance) / x.sum() for x in (marginal, weight, *types))]


@given(economies, st.floats(-2, 2), st.floats(-1, 1))
def test_the_closed_forms_against_quadrature(numbers, supply, mean):
    found = vj.FireSale(**numbers, supply=supply, mean=mean).solve()
    names = ("price", "swap_price", "expected_variance", "demander_value", "supplier_value")
    expected = by_quadrature(**numbers, supply=supply, mean=mean)
    assert_allclose([getattr(found, name) for name in names], expected, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize(
    ("form", "swap", "expected", "price"),
    [
        ("published", 0.00417225635486554, 0.0038140625, -0.00984721872652),
        ("corrected", 0.00390804353815057, 0.003940625, -0.01194096939905),
    ],
)
def test_reference_values(form, swap, expected, price):
    found = vj.FireSale(**POINT, form=form).solve()
    assert_allclose([found.swap_price, found.expected_variance], [swap, expected], rtol=1e-12)
    assert_allclose(vj.FireSale(**POINT, supply=1, form=form).solve().price, price, rtol=1e-11)
    (level, volume), v2 = found.trade(1.0), -POINT["sigma_v2"]
    assert_allclose((level - v2) / volume, found.illiquidity)


premium_and_slopes = jax.jit(jax.value_and_grad(lambda model: model.solve().premium))


@given(economies)
def test_the_propositions_hold_in_the_published_form(numbers):
    model = vj.FireSale(**numbers, form="published")
    found, (premium, slopes) = model.solve(), premium_and_slopes(model)
    assert found.correlated_inflator >= found.uncorrelated_inflator >= 1
    assert found.demander_value >= found.expected_variance >= found.supplier_value
    assert min(premium, slopes.kappa, slopes.gamma, slopes.sigma_z) > 0


@given(economies)
def test_the_corrected_premium_is_positive_where_early_news_dominates(numbers):
    assume(numbers["sigma_v2"] >= numbers["sigma_v3"])
    assert vj.FireSale(**numbers).solve().premium >= 0


def test_the_corrected_premium_is_negative_at_the_papers_calibration():
    found = vj.FireSaleCrisis().solve()
    assert_allclose([found.premium_before, found.premium_after], [-3.1e-4, -12.6e-4], atol=1e-5)


def test_the_signal_explains_what_a_regression_on_it_would():
    corrected, published = (
        vj.FireSale.from_signal(0.05, 0.1, f) for f in ("corrected", "published")
    )
    assert_allclose(corrected.sigma_v2**2, 0.05**4 / (0.05**2 + 0.1**2))
    assert published.sigma_v3 == corrected.sigma_v2


def test_infinite_utility_is_refused():
    with pytest.raises(ValueError, match=r"finiteness condition fails.*but is 1\.08"):
        vj.FireSale(**POINT | {"sigma_z": 8}).solve()


def by_appendix_e(moments):
    def premium(kappa, sigma_z, realized, share):
        late, risk = (1 - share) * realized, 9 * (1 - share) * realized / 12 * sigma_z**2
        a, b = 1 / (1 - risk * kappa * (2 - kappa)), 1 / (1 + risk * kappa**2)
        correlated = (kappa * a**2 + (1 - kappa) * b**2) * share * realized
        return correlated + (kappa * a + (1 - kappa) * b) * late - realized

    def rest(kappa):
        size = brentq(lambda s: premium(kappa, s, 0.0364, 0.33) - moments["premium_before"], 0, 5)
        later = 1 - (1 - kappa) * 0.7 * 964 / (0.67 * 364) / (1 + moments["illiquidity_change"])
        volume = kappa * (1 - kappa) * size * (1 + moments["volume_change"])
        return kappa, later, size, volume / (later * (1 - later))

    def miss(kappa):
        return premium(*rest(kappa)[1::2], 0.0964, 0.3) - moments["premium_after"]

    return rest(brentq(miss, 0.625, 0.8))


@pytest.mark.parametrize("moments", [CRISIS, CRISIS | {"premium_after": 0.012}])
def test_calibration_agrees_with_appendix_e(moments):
    targets = [vj.Moment(*pair) for pair in moments.items()]
    fit = vj.calibrate(vj.FireSaleCrisis(form="published"), targets, progress=False)
    assert fit.converged
    assert_allclose([*fit.model.parameters.values()][:4], by_appendix_e(moments), rtol=1e-5)


def test_moments_out_of_reach_are_said_to_be():
    targets = [vj.Moment(*pair) for pair in (CRISIS | {"premium_after": -0.01}).items()]
    with pytest.warns(RuntimeWarning, match="no solution was found.*premium_after"):
        assert not vj.calibrate(
            vj.FireSaleCrisis(form="published"), targets, progress=False
        ).converged


def test_the_variance_split_finds_lasting_impact_whatever_the_unit_of_volume():
    rng, days = np.random.default_rng(0), pd.bdate_range("1900", periods=40_000)
    flow, news = rng.normal(size=(2, len(days)))
    logs = np.cumsum(0.006 * flow + 0.008 * news) + 0.003 * flow  # the last part is transitory
    prices, volume = pd.Series(np.exp(logs), days), pd.Series(1e6 * flow, days)
    split = vj.variance_split(prices, volume, "all").iloc[0]
    assert_allclose(split["correlated"], 250 * 0.006**2, rtol=0.05)
    printed = vj.variance_split(prices, volume, "all", form="published").iloc[0]
    assert_allclose(printed["correlated"], 250 * 0.006 * 1e6, rtol=0.03)
