import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from scipy.stats import norm

import vrpjax as vj
from tests.calibration import misfit
from tests.chains import long_table, quoted_by
from vrpjax.calibration.targets.cauchy import softened, softened_bend, softened_slope, unsoftened

TRUTH = vj.Heston(kappa=3, theta=0.06, sigma=0.8, rho=-0.6)


@pytest.fixture(scope="module")
def chain():
    """Spreads of many sizes, and one of none."""
    table = misfit.table()
    half = np.append(0, np.random.default_rng(0).uniform(0.001, 0.008, len(table) - 1))
    mid = (table["bid_vol"] + table["ask_vol"]) / 2
    return vj.read_chain(table.assign(bid_vol=mid - half, ask_vol=mid + half))


def half_spreads(quotes):
    half = (quotes["ask_vol"] - quotes["bid_vol"]).to_numpy() / 2
    return np.maximum(half, np.median(half[half > 0]) / 4)


def vegas(quotes):
    total = (quotes["bid_vol"] + quotes["ask_vol"]) / 2 * np.sqrt(quotes["maturity"])
    d1 = np.log(quotes["forward"] / quotes["strike"]) / total + total / 2
    return (quotes["forward"] * norm.pdf(d1) * np.sqrt(quotes["maturity"])).to_numpy()


@pytest.mark.parametrize(
    ("weights", "factors", "loss"),
    [
        ("spread", lambda quotes: 1 / half_spreads(quotes), "cauchy"),
        ("vega", vegas, "linear"),
        (lambda quotes: quotes["maturity"], lambda quotes: quotes["maturity"], "linear"),
    ],
    ids=["spread", "vega", "own"],
)
def test_the_fit_is_scipys_with_those_weights(chain, weights, factors, loss):
    fit, quotes = misfit.fit(chain, weights=weights), chain.quotes
    plain, mid = vj.objective(vj.Heston(), chain), (quotes["bid_vol"] + quotes["ask_vol"]) / 2

    def errors(x):
        vols = vj.index_implied_vol(*plain.point(x), quotes["strike"] / 4000, quotes["maturity"])
        return factors(quotes) * (np.asarray(vols) - mid)

    found = least_squares(errors, plain.start, loss=loss, ftol=1e-12, gtol=1e-14)
    assert_allclose(misfit.numbers(fit), jax.tree.leaves(plain.point(found.x)), rtol=5e-3)
    assert np.ptp(fit.quote_weights / factors(quotes)) < 1e-12
    assert "Quotes were weighted" in fit.summary()


def test_the_device_softens_as_the_host_does(chain):
    host, device = (misfit.fit(chain, weights="spread", on_device=x) for x in (False, True))
    assert_allclose(misfit.numbers(device), misfit.numbers(host), rtol=1e-4)


def test_spread_weights_do_not_chase_wide_quotes():
    table = quoted_by(TRUTH, TRUTH.state(variance=0.03))
    table.loc[table["strike"] < 3600, "ask_vol"] += 0.2
    equal, spread = (misfit.fit(vj.read_chain(table), weights=x) for x in ("equal", "spread"))
    assert equal.markets["inside_spread"].item() < 0.6
    assert spread.markets["inside_spread"].item() == 1
    assert_allclose(spread.model.sigma, 0.8, rtol=0.02)


def test_error_bars_hold_where_the_noise_is_far_beyond_the_spreads():
    """Those of the softened errors themselves would be under half as wide."""
    rng, state, trials = np.random.default_rng(0), TRUTH.state(variance=0.03), []
    for _ in range(40):
        table = quoted_by(TRUTH, state, strikes=25, noise=rng.normal(0, 0.002, (4, 25)))
        tight = table.assign(bid_vol=table["bid_vol"] + 0.0027, ask_vol=table["ask_vol"] - 0.0027)
        fit = misfit.fit(vj.read_chain(tight), start=TRUTH, state=state, weights="spread")
        trials.append((fit.model.sigma - 0.8) / fit.standard_errors["sigma"])
    assert 0.4 < np.sqrt(np.mean(np.square(trials))) < 1.3


@given(st.floats(-3, 3), st.floats(0.1, 1e3))
def test_softening_is_cauchys_loss_with_its_derivatives(error, sharpness):
    errors, sharpness = np.array([error]), np.array([sharpness])
    value = softened(errors, sharpness)
    assert_allclose((value * sharpness) ** 2, np.log1p((errors * sharpness) ** 2), atol=1e-16)
    assert_allclose(unsoftened(value, sharpness), errors, rtol=1e-9, atol=1e-100)
    slope = jax.grad(lambda error: softened(error, sharpness[0]))
    assert_allclose(softened_slope(errors, sharpness), slope(error), rtol=1e-8)
    bend = jax.grad(slope)(error) / slope(error)
    assert_allclose(softened_bend(errors, sharpness), bend, rtol=1e-5, atol=1e-100)


def test_own_weights_may_be_given_in_any_of_their_forms(tmp_path):
    chain = vj.read_chain(long_table(step=100))
    fit = misfit.fit(chain, weights=lambda quotes: 1e200 * (quotes["strike"] - 3700).clip(0))
    by_row = (fit.quotes["strike"] - 3700).clip(0)
    by_quote = (chain.quotes["strike"] - 3700).clip(0)
    assert len(by_row) < len(by_quote)
    for weights in (by_row.tolist(), by_row[::-1], by_quote.to_numpy()):
        assert_allclose(misfit.fit(chain, weights=weights).quote_weights, fit.quote_weights)
    assert "no weight" in {*fit.quotes["reason"]}
    assert (fit.quotes["used"] == (fit.quote_weights > 0)).all()
    assert_allclose(np.mean(fit.quote_weights[fit.quotes["used"]] ** 2), 1)
    fit.save(tmp_path / "fit.json")
    assert (vj.load_fit(tmp_path / "fit.json").quote_weights == fit.quote_weights).all()


def test_a_run_with_other_weights_does_not_resume(chain, tmp_path):
    panel = vj.Panel([chain], checkpoints=tmp_path)
    misfit.fit(panel, weights=lambda quotes: quotes["strike"])
    with pytest.raises(ValueError, match="other quotes for 2024-03-01"):
        misfit.fit(panel, weights=lambda quotes: quotes["maturity"])
    with pytest.raises(ValueError, match="a different weights"):
        misfit.fit(panel)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ("spreads", "cannot be weighted by 'spreads'; choose from equal, spread, vega"),
        (np.ones(47), r"47 weights; give one for each row of fit\.quotes \(48\)"),
        (2.0, "one number for each quote"),
        (np.r_[1, -1, np.ones(46)], "0 or more, but that of the SPX put at .* is -1"),
        (np.r_[np.nan, np.ones(47)], "must be finite"),
        (np.zeros(48), "0 usable quotes.* 48 no weight"),
        (lambda quotes: [1, 2], "gave 2 for 48 quotes"),
        ({"SPX": 1}, "weights must be a real number"),
    ],
)
def test_bad_weights(chain, weights, message):
    with pytest.raises(ValueError, match=message):
        misfit.fit(chain, weights=weights)


def test_weights_that_cannot_apply_are_refused(chain):
    mids = misfit.table().assign(ask_vol=lambda table: table["bid_vol"])
    with pytest.raises(ValueError, match="SPX quotes have no spreads"):
        misfit.fit(vj.read_chain(mids), weights="spread")
    with pytest.raises(ValueError, match="apply to a chain, and none was given"):
        misfit.fit(vj.Moment("mean(vix)", 20), weights="spread")
    with pytest.raises(ValueError, match="must be a function"):
        misfit.fit(vj.Panel([chain]), weights=pd.Series(np.ones(48)))


@pytest.mark.slow
def test_on_each_real_vix_day_more_quotes_are_inside_the_spread(market_data, model):
    folder, gains = market_data / "vix_options", []
    for path in [*folder.glob("vix_implied_vol_*.csv"), *folder.glob("panel/*.csv")]:
        fits = (
            misfit.fit(vj.read_chain(path), start=model, weights=x) for x in ("spread", "equal")
        )
        gains.append(np.subtract(*(fit.markets["inside_spread"].item() for fit in fits)))
    assert len(gains) == 12
    assert min(gains) > 0
    assert np.mean(gains) > 0.1
