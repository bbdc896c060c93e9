"""Models written as a user would, from their transforms alone."""

from typing import ClassVar

import jax.numpy as jnp

import vrpjax as vj


class BlackScholes(vj.TransformModel):
    sigma: float = vj.parameter(0.2, "positive")
    short_rate: float = vj.parameter(0.03, held=True)
    dividend_yield: float = vj.parameter(0.01, held=True)

    def log_transform(self, z, state, maturity):
        return self.sigma**2 * maturity * z * (z - 1) / 2


class Levy(vj.TransformModel):
    def log_transform(self, z, state, maturity):
        return maturity * (self.exponent(z) - z * self.exponent(1.0))


class Kou(Levy):
    """Its formula is finite beyond the poles at which the mean becomes infinite."""

    sigma: float = vj.parameter(0.15, "positive")
    intensity: float = vj.parameter(0.5, "non-negative")
    up: float = vj.parameter(12.0, "positive")
    down: float = vj.parameter(5.0, "positive")

    def exponent(self, z):
        jump = 0.3 * self.up / (self.up - z) + 0.7 * self.down / (self.down + z)
        return self.sigma**2 * z**2 / 2 + self.intensity * (jump - 1)


class Merton(Levy):
    sigma: float = vj.parameter(0.1, "non-negative")
    intensity: float = vj.parameter(1.0, "non-negative")
    mean: float = vj.parameter(-0.1)
    sd: float = vj.parameter(0.1, "non-negative")

    def exponent(self, z):
        jump = jnp.exp(self.mean * z + (self.sd * z) ** 2 / 2)
        return self.sigma**2 * z**2 / 2 + self.intensity * (jump - 1)


def square_root_factor(z, variance, maturity, kappa, theta, sigma, rho, forcing):
    """In complex numbers throughout, as textbooks have it, so that it never gives NaN."""
    b = kappa - rho * sigma * z
    d = jnp.sqrt(b**2 - 2 * sigma**2 * forcing + 0j)
    g, decay = (b - d) / (b + d), jnp.exp(-d * maturity)
    level = (b - d) * maturity - 2 * jnp.log((1 - g * decay) / (1 - g))
    return (kappa * theta * level + variance * (b - d) * (1 - decay) / (1 - g * decay)) / sigma**2


class StochasticVariance(vj.TransformModel):
    """Heston's, with crashes at `base + slope * variance` a year."""

    kappa: float = vj.parameter(2.0, "positive")
    theta: float = vj.parameter(0.04, "positive")
    sigma: float = vj.parameter(0.5, "positive")
    rho: float = vj.parameter(-0.7, (-1, 1))
    base: float = vj.parameter(0.0, "non-negative", held=True)
    slope: float = vj.parameter(0.0, "non-negative", held=True)

    state_variables: ClassVar = {"variance": "non-negative"}

    def log_transform(self, z, state, maturity):
        crash = crash_exponent(z)
        factor = (self.kappa, self.theta, self.sigma, self.rho)
        forcing = z * (z - 1) / 2 + self.slope * crash
        variance = square_root_factor(z, state.variance, maturity, *factor, forcing)
        return variance + self.base * crash * maturity


def crash_exponent(z):
    return jnp.exp(-0.1 * z + 0.1**2 * z**2 / 2) - 1 - z * jnp.expm1(-0.1 + 0.1**2 / 2)
