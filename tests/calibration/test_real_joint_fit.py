import numpy as np
import pytest

import vrpjax as vj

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
    names = ("vix_options/panel/vixvol_20230818.csv", "spx_options/spx_quotedata.csv")
    chains = vj.read_chains(*(market_data / name for name in names))
    fit = vj.calibrate(vj.Joint(), chains, starts=1)
    assert fit.converged
    assert np.less(fit.markets["rms_error"], [0.006, 0.025]).all()
