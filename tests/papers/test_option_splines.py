import numpy as np
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from vrpjax.papers.eraker_yang.option_splines import MATURITY, option_splines


@pytest.mark.slow
def test_a_days_changes_are_those_of_prices_found_directly(model):
    before, after = (0.007, 2.5), (np.array([0.006, 0.011, 0.1]), np.array([2.0, 3.1, 2.5]))
    growth = np.array([1.02, 0.93, 0.25])  # the last is a jump of 19 times the mean
    old, new = (model.state(variance=v, intensity=x) for v, x in (before, after))
    future = vj.vix_future(model, old, MATURITY)
    puts = [
        growth * vj.index_option(model, new, k / growth, MATURITY)
        - vj.index_option(model, old, k, MATURITY)
        for k in (1.0, 0.7)
    ]
    calls = [
        vj.vix_option(model, new, k, MATURITY) - vj.vix_option(model, old, k, MATURITY)
        for k in (future, 1.5 * future)
    ]
    direct = [*puts, *calls, vj.vix_future(model, new, MATURITY) - future]
    assert_allclose(option_splines().changes(before, after, growth), direct, rtol=0.02)
