from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import gamma, norm, poisson

import vrpjax as vj
from examples.variance_gamma import VarianceGamma
from tests.chains import quoted_by
from tests.transform_models import (
    BlackScholes,
    Kou,
    Merton,
    StochasticVariance,
    crash_exponent,
    square_root_factor,
)

STRIKES, MATURITIES = np.array([0.6, 0.9, 1.0, 1.05, 1.4]), np.array([[2 / 365], [0.25], [3.0]])


def black_call(forward, strike, variance):
    d1 = np.log(forward / strike) / np.sqrt(variance) + np.sqrt(variance) / 2
    return forward * norm.cdf(d1) - strike * norm.cdf(d1 - np.sqrt(variance))


def calls(model, strike=STRIKES, maturity=MATURITIES):
    return vj.index_option(model, model.state(), strike, maturity, "call")


class Crashes(vj.AffineModel):
    """`StochasticVariance`, for the affine engine."""

    base: float = vj.parameter(0.0, "non-negative")
    slope: float = vj.parameter(0.0, "non-negative")

    state_variables: ClassVar = {"variance": "non-negative"}

    def risk_neutral(self):
        heston, rate = vj.Heston().risk_neutral(), self.base + self.slope * vj.variable("variance")
        jump = vj.Jump(rate, vj.NormalJump("log_index", -0.1, 0.1))
        return vj.Dynamics(heston.drift, heston.covariance, [jump])


def test_variance_gamma_gives_the_published_prices():
    """Fang and Oosterlee (2008), Table 7."""
    assert_allclose(100 * calls(VarianceGamma(), 0.9, [0.1, 1]), [10.993703187, 19.099354724], 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_variance_gamma_is_a_gamma_mixture_of_black_prices(seed):
    rng = np.random.default_rng(seed)
    sigma, theta, nu = rng.uniform([0.08, -0.4, 0.05], [0.4, 0.1, 0.6])
    drift = np.log(1 - nu * (theta + sigma**2 / 2)) / nu

    def mixture(strike, maturity):
        def at(share):
            clock = max(gamma.isf(share, maturity / nu, scale=nu), 1e-300)
            forward = np.exp(drift * maturity + (theta + sigma**2 / 2) * clock)
            return black_call(forward, strike, sigma**2 * clock)

        return quad(at, 0, 1, epsabs=1e-11, limit=200, points=[1e-6, 1e-4, 1e-2, 0.1])[0]

    model = VarianceGamma(sigma=sigma, theta=theta, nu=nu, short_rate=0.0)
    strikes, maturities = np.array([0.9, 1.0, 1.1]), np.array([[7 / 365], [1.0]])
    expected = np.vectorize(mixture)(strikes, maturities)
    assert_allclose(calls(model, strikes, maturities), expected, atol=1e-9)


def test_a_levy_swap_rate_is_the_variance_and_its_vix_is_the_log_contract():
    model, state = VarianceGamma(), VarianceGamma().state()
    variance, drift = 0.12**2 + 0.14**2 * 0.2, np.log(1 + 0.2 * (0.14 - 0.12**2 / 2)) / 0.2
    assert_allclose(vj.variance_swap(model, state, [0, 0.1, 5]), variance, rtol=1e-10)
    assert_allclose(vj.forward_variance(model, state, [0, 1.0], 1.0), variance, rtol=1e-10)
    assert_allclose(vj.vix(model, state), 100 * np.sqrt(2 * (0.14 - drift)), rtol=1e-10)


def test_black_scholes_has_its_vol_and_its_textbook_greeks():
    model, strike, years, vol = BlackScholes(), np.array([90.0, 110.0]), 0.5, 0.2
    state = model.state()
    assert_allclose(vj.index_implied_vol(model, state, strike / 100, [[0.1], [2]]), vol, 1e-9)
    assert_allclose(vj.index_forward(model, state, 2.0), np.exp(0.04))
    assert_allclose(vj.index_option(model, state, [0.9, 1.1], 0.0), [0, 0.1], atol=1e-15)

    def call(spot=100.0, vol=vol, years=years):
        return np.exp(-0.03 * years) * black_call(
            spot * np.exp(0.02 * years), strike, vol**2 * years
        )

    found = vj.greeks(model, state, strike, years, "call", spot=100)
    total, carry = vol * np.sqrt(years), np.exp(-0.01 * years)
    d1 = (np.log(100 / strike) + 0.02 * years) / total + total / 2
    vega = carry * norm.pdf(d1) * np.sqrt(years)
    assert_allclose(found.price, call())
    assert_allclose(found.delta, carry * norm.cdf(d1))
    assert_allclose(found.gamma, carry * norm.pdf(d1) / (100 * total))
    assert_allclose(found.vega, vega)
    assert_allclose(found.vanna, -carry * norm.pdf(d1) * (d1 - total) / vol / 100)
    assert_allclose(found.volga, vega * d1 * (d1 - total) / vol / 100)
    assert_allclose(
        found.theta, (call(years=years - 1e-5) - call(years=years + 1e-5)) / 73e-4, 1e-6
    )


@pytest.mark.parametrize("crashes", [{}, {"base": 0.3, "slope": 8.0}], ids=["heston", "crashes"])
def test_it_agrees_with_the_affine_engine(crashes):
    mine, theirs = StochasticVariance(**crashes), Crashes(**crashes)
    state = theirs.state(variance=np.array([0.0, 0.09])[:, None, None])
    for price, terms, error in [
        (vj.index_option, (STRIKES, MATURITIES), 1e-11),
        (vj.variance_swap, (np.append(0, MATURITIES),), 1e-9),
        (vj.forward_variance, (MATURITIES,), 1e-9),
        (vj.vix, (), 1e-9),
    ]:
        assert_allclose(price(mine, state, *terms), price(theirs, state, *terms), atol=error)


@pytest.mark.slow
def test_greeks_through_a_state_agree_with_the_affine_engine():
    state = vj.Heston().state(variance=0.03)
    found, expected = (
        vj.greeks(model, state, [0.9, 1.05], 0.25, "put")
        for model in (StochasticVariance(), vj.Heston())
    )
    assert_allclose(found, expected, rtol=1e-7)


def lewis_call(model, strike, maturity):
    """On the line where every transform is finite."""
    u = np.arange(0.025, 4000, 0.05)
    logs = np.asarray(model.log_transform(0.5 + 1j * u, None, maturity))
    terms = np.exp(logs - 1j * u * np.log(strike)).real / (u**2 + 0.25)
    return 1 - np.sqrt(strike) / np.pi * 0.05 * terms.sum()


@pytest.mark.parametrize("intensity", [1e-5, 0.01, 3.0])
def test_a_formula_is_not_trusted_beyond_its_pole(intensity):
    model = Kou(intensity=intensity)
    expected = np.vectorize(lambda k, t: lewis_call(model, k, t))(STRIKES, MATURITIES)
    assert_allclose(calls(model), expected, atol=1e-11)


def test_gradients_hold_at_an_intensity_of_zero():
    gradient = jax.grad(lambda model: calls(model, 0.8, 0.1))(Kou(intensity=0.0))
    far, near, none = (lewis_call(Kou(intensity=x), 0.8, 0.1) for x in (2e-3, 1e-3, 0.0))
    assert_allclose(gradient.intensity, (4 * near - far - 3 * none) / 2e-3, rtol=1e-6)


def test_many_jumps_of_one_size_are_not_smoothed_over():
    model, counts = Merton(sigma=0.004, intensity=60.0, mean=-0.03, sd=0.0), np.arange(200)[:, None]
    forwards = np.exp(-0.03 * counts - 60 * np.expm1(-0.03))
    expected = poisson.pmf(counts, 60) * black_call(forwards, STRIKES, 0.004**2)
    assert_allclose(calls(model, maturity=1.0), expected.sum(axis=0), atol=1e-11)


class SeparateCrashes(vj.TransformModel):
    state_variables: ClassVar = {
        "variance": vj.parameter(0.04, "non-negative"),
        "intensity": vj.parameter(2.0, "non-negative"),
    }

    def log_transform(self, z, state, maturity):
        diffusion = (state["variance"], maturity, 2.0, 0.04, 0.5, -0.7, z * (z - 1) / 2)
        jumps = (state["intensity"], maturity, 1.0, 0.3, 0.5, 0.0, crash_exponent(z))
        return square_root_factor(z, *diffusion) + square_root_factor(z, *jumps)


class HiddenState(vj.TransformModel):
    slope: float = vj.parameter(0.0, "non-negative")

    def log_transform(self, z, state, maturity):
        forcing = z * (z - 1) / 2 + self.slope * crash_exponent(z)
        return square_root_factor(z, 0.09, maturity, 2.0, 0.04, 0.5, -0.7, forcing)


def test_a_swap_that_the_transform_leaves_open_is_refused_until_it_is_written():
    for model in (SeparateCrashes(), HiddenState(slope=5.0)):
        with pytest.raises(ValueError, match="write quadratic_variation"):
            vj.variance_swap(model, model.state(), 1.0)
    continuous = vj.variance_swap(HiddenState(), HiddenState().state(), 1.0)
    assert_allclose(continuous, 0.04 + 0.05 * -np.expm1(-2) / 2, rtol=1e-8)

    class Written(SeparateCrashes):
        def quadratic_variation(self, state, maturity):
            return 0.04 * maturity + 0.02 * (0.3 * maturity - 1.7 * jnp.expm1(-maturity))

    rate = vj.forward_variance(Written(), Written().state(), 1.0)
    assert_allclose(rate, 0.04 + 0.02 * (0.3 + 1.7 / np.e))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda z, t: 0.02 * t * z**2, "must be 0 at z = 1, but is 0.005"),
        (lambda z, t: 0.02 * t * (z**2 - 1), "must be 0 at z = 0"),
        (lambda z, t: jnp.log(z - 2), "no finite mean"),
        (lambda z, t: t, "one number for each z"),
    ],
)
def test_a_formula_that_is_no_transform_is_refused(formula, message):
    class Mistaken(vj.TransformModel):
        def log_transform(self, z, state, maturity):
            return formula(z, maturity)

    with pytest.raises(ValueError, match=message):
        calls(Mistaken())


def test_a_drift_at_only_some_states_is_an_error_there():
    class Mistaken(vj.TransformModel):
        state_variables: ClassVar = {"variance": "positive"}

        def log_transform(self, z, state, maturity):
            return maturity * (state.variance * z**2 - 0.04 * z) / 2

    with pytest.raises(ValueError, match=r"variance 0\.09.*is 0 at z = 1"):
        vj.index_option(Mistaken(), Mistaken().state(variance=0.09), 1.0, 1.0)
    with pytest.raises(ValueError, match="has no steady state: give variance"):
        Mistaken().steady_state()


@pytest.mark.slow
def test_variance_gamma_is_recovered_saved_and_reported(tmp_path):
    truth = VarianceGamma(sigma=0.17, theta=-0.25, nu=0.06, short_rate=0.0)
    chain = vj.read_chain(quoted_by(truth, truth.state()))
    fit = vj.calibrate(VarianceGamma(short_rate=0.0), chain, progress=False)
    assert fit.held == ("short_rate",)
    assert_allclose(jax.tree.leaves(fit.model), jax.tree.leaves(truth), rtol=1e-5)
    assert_allclose(fit.premium(1.0)["variance_swap"], 0.17**2 + 0.25**2 * 0.06, rtol=1e-5)
    vj.write_report(fit, tmp_path)
    assert vj.load_fit(tmp_path / "fit.json", model=VarianceGamma).summary() == fit.summary()
    with pytest.raises(ValueError, match="VarianceGamma does not price this claim"):
        vj.calibrate(truth, vj.Moment("mean(vix)", 20))


@pytest.mark.slow
def test_a_state_is_fitted_with_no_start_given():
    truth = vj.Heston(kappa=3.0, sigma=0.7)
    chain = vj.read_chain(quoted_by(truth, truth.state(variance=0.025)))
    fit = vj.calibrate(StochasticVariance(), chain, progress=False)
    assert_allclose([fit.model.kappa, fit.model.sigma, fit.state.variance], [3, 0.7, 0.025], 1e-4)
