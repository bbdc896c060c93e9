import numpy as np
import pytest

import vrpjax as vj
from benchmarks.comparison.strips import strip_misses

pytestmark = pytest.mark.slow


def test_vix_options_alone(market_data):
    folder = market_data / "vix_options"
    first = vj.calibrate(vj.Joint(), vj.read_chain(folder / "vix_implied_vol_20230215.csv"))
    panel = vj.calibrate(vj.Joint(), vj.Panel(vj.read_chains(*folder.glob("panel/*.csv"))))
    assert len(panel.fits) == 10
    for fit in (first, *panel.fits.values()):
        assert fit.converged
        assert fit.rms_error <= 0.015
        assert fit.markets["inside_spread"].item() >= 0.75


def test_both_markets(market_data):
    names = ("spx_options/spx_quotedata.csv", "vix_options/panel/vixvol_20230818.csv")
    chains = [vj.read_chain(market_data / name) for name in names]
    fit = vj.calibrate(vj.Joint(), chains)
    assert fit.converged
    assert np.less(fit.markets["rms_error"], [0.003, 0.018]).all()
    assert (misses := strip_misses(fit, chains[0])).abs().max() < 0.005
    assert len(misses) > 40
    distant = fit.model.pace[fit.model.times > 60 / 365]
    assert ((distant > 0.7) & (distant < 1.4)).all()


def test_a_day_whose_markets_disagree_is_fitted_with_no_absurd_crash(market_data):
    names = ("spx_options/spx_implied_vol_20230215.csv", "vix_options/vix_implied_vol_20230215.csv")
    chains = vj.read_chains(*(market_data / name for name in names))
    fit = vj.calibrate(vj.Joint(), chains, deviations=(-3, 1.5), max_days=365)
    assert fit.converged
    assert np.less(fit.markets["rms_error"], [0.003, 0.018]).all()
    assert fit.model.jump_mean > -0.75
    assert fit.model.jump_sd < 0.6
