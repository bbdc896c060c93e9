import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.oracle import Oracle, random_case

STATES = ("variance", "intensity")


def test_equilibrium_matches_the_reference(model, state, reference):
    expected, solution = reference["ErakerYang"], model.solve()
    assert {name: float(value) for name, value in model.parameters.items()} == expected[
        "parameters"
    ]
    assert_allclose([state.variance, state.intensity], [0.0014, 0.5])
    for form, values in (
        (solution.value_function, expected["value_loadings"]),
        (solution.log_index, expected["log_price_loadings"]),
        (solution.vix_squared, expected["vix_squared"]["loadings"]),
    ):
        assert_allclose([form[name] for name in expected["state_order"]], values, rtol=1e-9)
    assert_allclose(solution.vix_squared.constant, expected["vix_squared"]["constant"], rtol=1e-9)
    ratio = vj.price_dividend_ratio(model, state)
    assert_allclose(ratio, expected["price_dividend_at_steady_state"], rtol=1e-9)


def test_pricing_measure_is_the_papers(model):
    """Equations (2.12), (2.15), (2.19) and (2.23)."""
    solution, o = model.solve(), Oracle()
    a = (-13 * (0.03 + 0.01 * np.log(0.01)) + o.b2 * 2.5 * 0.0004 + o.b3 * 12 * 0.5) / 0.01
    assert_allclose(solution.value_function.constant, a)
    assert_allclose(solution.short_rate({"variance": 0.002}), 0.04 - 14 * 0.002)
    risks = [solution.prices_of_risk[name] for name in ("log_consumption", *STATES)]
    assert_allclose(risks, [14, -o.b2, -o.b3])
    drift, (jump,) = solution.risk_neutral.drift, solution.risk_neutral.jumps
    assert_allclose([drift[name][name] for name in STATES], [-o.kq_v, -o.kq_lambda])
    assert_allclose([jump.intensity["intensity"], jump.size.mean / 0.005], o.mgf(o.b2))


@pytest.mark.parametrize("seed", range(4))
def test_equity_against_the_oracle(seed):
    parameters, oracle, values, _, _ = random_case(seed)
    model = vj.ErakerYang(**parameters)
    state = model.state(**dict(zip(STATES, values, strict=True)))
    ratio = oracle.price_dividend(*values)[0]
    assert_allclose(vj.price_dividend_ratio(model, state), ratio, rtol=1e-8)
    assert_allclose(vj.equity_premium(model, state), oracle.equity_premium(*values), rtol=1e-8)


def test_the_log_contract_vix(model):
    """(B.140) from the oracle's transform. The paper prints 12.299 for the 12.310."""
    o, circle = Oracle(), 0.05 * np.exp(2j * np.pi * np.arange(12) / 12)
    u = np.append(circle, 1)
    logs = o.exponent(u * o.phi, u * o.g1, u * o.g2, 1 / 12, discounted=False)
    expected = 24 * (logs[:, -1] - np.mean(logs[:, :-1] / circle, axis=1)).real + [0.01, 0, 0]
    form = model.replace(vix_definition="log-contract").solve().vix_squared
    assert_allclose([form.constant, *(form[name] for name in STATES)], expected, rtol=1e-8)
    assert_allclose(expected, [0.0154, 12.310, 0.0185], rtol=2e-3)


def test_log_utility_prices_only_consumption_risk():
    solution = vj.ErakerYang(gamma=1, phi=1, mu_d=0, sigma_d=0).solve()
    state = vj.ErakerYang().steady_state()
    assert_allclose(vj.price_dividend_ratio(solution, state), 100, rtol=1e-10)
    assert_allclose(vj.equity_premium(solution, state), state.variance)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gamma": 17}, r"no equilibrium exists at gamma = 17.*at most 16\.195"),
        ({"mu_xi": 0.03}, "no equilibrium.*intensity"),
        ({"mu_d": 0.1}, "price-dividend ratio diverges"),
        ({"phi": -9}, "price-dividend ratio diverges"),
        ({"kappa_v": -1}, "kappa_v must be positive and finite, but is -1"),
        ({"sigma_v": np.nan}, "sigma_v must be non-negative"),
    ],
)
def test_unsolvable_parameters_raise_or_under_jit_give_nan(changes, message, state):
    def price(changes):
        return vj.vix(vj.ErakerYang(**changes), state)

    changes = jax.tree.map(float, vj.ErakerYang().parameters | changes)
    with pytest.raises(ValueError, match=message):
        price(changes)
    assert np.isnan(jax.jit(price)(changes))


def test_mistakes_in_names_and_shapes(model, state):
    with pytest.raises(ValueError, match="no state variable 'vol'; choose from variance"):
        model.state(vol=0.2)
    with pytest.raises(ValueError, match=r"variance must be non-negative and finite, but is -0\.1"):
        model.state(variance=-0.1)
    with pytest.raises(ValueError, match="no parameter 'gama'"):
        model.replace(gama=3)
    with pytest.raises(ValueError, match="no vix_definition 'exact'"):
        vj.ErakerYang(vix_definition="exact")
    with pytest.raises(ValueError, match="gamma must be a real number"):
        vj.ErakerYang(gamma="high")
    with pytest.raises(ValueError, match=r"use jax\.vmap"):
        vj.vix(vj.ErakerYang(gamma=[10, 12]), state)
    with pytest.raises(TypeError, match="expected a state"):
        vj.vix(model, 0.0014)
