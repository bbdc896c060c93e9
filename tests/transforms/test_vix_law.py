"""The contour pricer takes any law, and needs no affine model."""

import jax.numpy as jnp
import numpy as np
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import invgauss

import vrpjax as vj
from vrpjax.transforms.vix import PricedByVixLaw, VixLaw


class InverseGaussian(VixLaw):
    mean: float
    shape: float

    def exponent(self, z, importance=1.0):
        ratio = self.shape / self.mean
        return ratio * (1 - jnp.sqrt(1 - 2 * self.mean * z / ratio))

    def usual_size(self):
        return self.mean


class Lone(PricedByVixLaw):
    def _vix_law(self, state, maturity, *, discounted):
        return InverseGaussian(jnp.array(0.05), 0.02 / maturity)

    def _least_vix_squared(self, maturity):
        return jnp.zeros(())


def test_options_on_an_inverse_gaussian_vix_squared():
    law, strikes = invgauss(0.05 / 0.08, scale=0.08), np.array([15.0, 22, 40])
    expected = [quad(lambda vix: law.sf((vix / 100) ** 2), k, 400)[0] for k in strikes]
    assert_allclose(vj.vix_option(Lone(), vj.State({}), strikes, 0.25), expected, atol=1e-6)
