"""A user's own `jit` compiles with XLA's defaults, which the other tests and plain calls do not."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import jax, numpy as np, vrpjax as vj
from numpy.testing import assert_allclose

years = np.array([[0.02], [0.25], [1.0]])
for model, price, strikes, name in [
    (vj.ErakerYang(), vj.vix_option, np.array([14.0, 20, 35]), "sigma_lambda"),
    (vj.SVJJ(), vj.index_option, np.array([0.85, 1, 1.1]), "sigma"),
]:
    state, value = model.steady_state(), model.parameters[name]

    def of(x):
        return price(model.replace(**{name: x}), state, strikes, years)

    prices, slopes = jax.jit(lambda x: jax.jvp(of, [x], [1 + 0 * x]))(value)
    assert_allclose(prices, of(value), atol=1e-8)
    assert_allclose(slopes, (of(value + 1e-4) - of(value - 1e-4)) / 2e-4, rtol=1e-5, atol=1e-6)
"""


@pytest.mark.slow
def test_prices_and_derivatives_under_jit_are_those_of_plain_calls():
    environment = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
    subprocess.run([sys.executable, "-c", SCRIPT], env=environment, check=True)
