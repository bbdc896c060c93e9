import datetime

import jax
import numpy as np
import optax
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.calibration.problems import problem_of
from tests.chains import vol_layout

TRUTH = vj.ErakerYang(gamma=11.0, kappa_v=3.0, sigma_v=0.22, theta_lambda=0.8, sigma_d=0.08)
TRUE_STATE = TRUTH.state(variance=0.001, intensity=0.9)


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    path = tmp_path_factory.mktemp("chain") / "vix.csv"
    vol_layout(TRUTH, TRUE_STATE).to_csv(path)
    return vj.read_chain(path)


def test_the_models_own_prices_are_recovered_from_a_distant_start(chain, capsys):
    start = vj.ErakerYang(
        gamma=6, kappa_v=8, theta_v=0.003, sigma_v=0.5, mu_xi=0.02, kappa_lambda=4,
        theta_lambda=0.2, sigma_lambda=1, sigma_d=0.03,
    )  # fmt: skip
    fit = vj.calibrate(start, chain)
    assert fit.converged
    assert fit.rms_error < 1e-6
    found, true = jax.tree.leaves((fit.model, fit.state)), jax.tree.leaves((TRUTH, TRUE_STATE))
    assert_allclose(found, true, rtol=1e-3)
    assert fit.held == ("beta", "mu", "phi", "mu_d")
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "start 6 of 6" in printed.err


@pytest.mark.slow
@pytest.mark.parametrize("optimiser", [None, optax.adam(optax.exponential_decay(0.05, 100, 0.5))])
def test_held_numbers_stay_and_freed_ones_move(chain, optimiser):
    hold = [name for name in TRUTH.parameters if name != "phi"] + ["intensity"]
    start = TRUTH.replace(phi=2.4)
    state = start.state(variance=0.002, intensity=0.9)
    fit = vj.calibrate(
        start, chain, state=state, hold=hold, free=["phi"], optimiser=optimiser, starts=1
    )
    assert fit.converged
    assert_allclose([fit.model.phi, fit.state.variance], [2.7, 0.001], rtol=1e-4)
    assert (fit.model.gamma, fit.state.intensity) == (11.0, 0.9)


@pytest.mark.slow
def test_a_fit_that_runs_out_of_steps_says_so(chain, model):
    with pytest.warns(RuntimeWarning, match="did not converge"):
        fit = vj.calibrate(model, chain, starts=1, max_steps=1)
    assert not fit.converged
    assert "DID NOT CONVERGE" in fit.summary()


def test_every_search_point_has_a_value_function(model, state, chain):
    space = problem_of(model, chain).space
    origin = space.origin()
    assert_allclose(jax.tree.leaves(space.point(origin)), jax.tree.leaves((model, state)))
    points = origin + np.random.default_rng(0).normal(0, 2, (500, len(origin)))
    loadings = jax.jit(jax.vmap(lambda x: space.point(x)[0]._economy().value_loadings()))(points)
    assert np.isfinite([*loadings.values()]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hold": ["gama"]}, "no parameter or state 'gama'"),
        ({"hold": ["phi"], "free": ["phi"]}, "both held and free"),
        ({"min_days": 400}, "0 usable quotes cannot fit 11 numbers.*under 400 days"),
        ({"moneyness": (2, 1)}, "rising pair"),
        ({"starts": 0}, "starts must be at least 1"),
        ({"starts": 10**9}, "starts must be at most 10,000"),
        ({"starts": 2.5}, "starts must be a whole number"),
        ({"starts": 10**5000}, "starts is too large"),
        ({"max_steps": float("nan")}, "max_steps must be a whole number"),
        ({"max_steps": -(10**400)}, "max_steps must be at least 1"),
        ({"max_steps": 10**9, "optimiser": optax.adam(0.1)}, "must be at most 1,000,000"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"seed": "7"}, "seed must be a whole number"),
        ({"min_days": datetime.timedelta(400)}, "under 400 days"),
        ({"min_days": np.timedelta64(60, "W")}, "under 420 days"),
        ({"max_days": pd.Timedelta(hours=240)}, "over 10 days"),
        ({"max_days": np.datetime64("2024-06-01")}, "max_days must be .* not a date"),
        ({"min_days": [7, 30]}, "min_days must be a number"),
        ({"futures_weight": 10**400}, "futures_weight is too large"),
        ({"deviations": 3}, "rising pair"),
        ({"hold": [["gamma"]]}, "hold must be names"),
    ],
)
def test_bad_arguments(chain, model, arguments, message):
    with pytest.raises(ValueError, match=message):
        vj.calibrate(model, chain, **arguments)


def test_a_start_with_no_equilibrium_is_refused(chain):
    with pytest.raises(ValueError, match="no equilibrium"):
        vj.calibrate(vj.ErakerYang(gamma=17), chain)


@pytest.mark.slow
def test_real_surfaces_fit_to_four_vol_points_on_every_core_quote(market_data, model):
    folder = market_data / "vix_options"
    paths = [folder / "vix_implied_vol_20230215.csv", *sorted(folder.glob("panel/*.csv"))]
    assert len(paths) == 11
    for path in paths:
        fit = vj.calibrate(model, vj.read_chain(path))
        quotes = fit.quotes
        core = quotes[["bid_vol", "ask_vol"]].notna().all(axis=1)
        core &= (quotes["strike"] / quotes["forward"]).between(0.75, 2.5)
        core &= (quotes["expiry"] - quotes["date"]).dt.days >= 7
        assert quotes["used"].equals(core)
        assert fit.converged
        assert fit.rms_error < 0.04


@pytest.mark.slow
def test_a_real_index_surface_fits_no_worse_than_in_quantlib(market_data):
    """QuantLib's errors are from `benchmarks.spx_fit`, rounded up. It has no SVJJ."""
    chain = vj.read_chain(market_data / "spx_options" / "spx_implied_vol_20230215.csv")
    heston, bates, svjj = (vj.calibrate(kind(), chain) for kind in (vj.Heston, vj.Bates, vj.SVJJ))
    assert all(fit.converged for fit in (heston, bates, svjj))
    assert 100 * heston.rms_error < 1.04325
    assert 100 * svjj.rms_error < 100 * bates.rms_error < 0.70484
