"""One result of each kind: stored ones, and fits that are quick."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vrpjax as vj
from tests.chains import quoted_by

TESTS = Path(__file__).parent.parent
STORED = TESTS / "calibration" / "stored"
TRUTH = vj.Heston(kappa=3, theta=0.06, sigma=0.8, rho=-0.6, variance_premium=1.5)


def noisy(underlying):
    noise = np.random.default_rng(0).normal(0, 0.003, (4, 12))
    return quoted_by(TRUTH, TRUTH.state(variance=0.03), underlying=underlying, noise=noise)


def fitted(*tables):
    return vj.calibrate(TRUTH, *map(vj.read_chain, tables), starts=1, progress=False)


@pytest.fixture(scope="session")
def vix():
    return fitted(noisy("VIX"))


@pytest.fixture(scope="session")
def joint():
    """With more of the index's expiries than a page shows unfolded."""
    quotes = noisy("SPX")
    later = (quotes.assign(maturity=quotes["maturity"] + days / 365) for days in range(4))
    return fitted(pd.concat(later), noisy("VIX"))


@pytest.fixture(scope="session")
def swaps():
    """Index options, variance swaps and a moment, with standard errors."""
    return vj.load_fit(STORED / "fit_format_5.json")


@pytest.fixture(scope="session")
def moments():
    return vj.load_fit(STORED / "fit_format_7.json")


@pytest.fixture(scope="session")
def panel():
    return vj.load_fit(STORED / "panel_format_1")


@pytest.fixture(scope="session")
def estimate():
    return vj.load_estimate(TESTS / "estimation" / "dynamics" / "estimate_format_1.json")


@pytest.fixture(scope="session")
def prices():
    days = pd.bdate_range("2022-01-03", "2024-06-28", name="date")
    return pd.Series(np.exp(np.random.default_rng(0).normal(0, 0.01, len(days)).cumsum()), days)
