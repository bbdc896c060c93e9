"""Price with a model that is not affine, from its transform alone: variance gamma."""

import jax.numpy as jnp

import vrpjax as vj


class VarianceGamma(vj.TransformModel):
    """Madan, Carr and Chang (1998): Brownian motion on a clock of gamma increments."""

    sigma: float = vj.parameter(0.12, "positive", doc="volatility on that clock")
    theta: float = vj.parameter(-0.14, doc="drift on that clock, which sets the skew")
    nu: float = vj.parameter(0.2, "positive", doc="variance of the clock after a year")
    short_rate: float = vj.parameter(0.1, doc="continuously compounded", held=True)

    def log_transform(self, z: jnp.ndarray, state: vj.State, maturity: float) -> jnp.ndarray:
        def exponent(z: jnp.ndarray | float) -> jnp.ndarray:
            return -jnp.log(1 - self.nu * z * (self.theta + self.sigma**2 * z / 2)) / self.nu

        return maturity * (exponent(z) - z * exponent(1.0))


if __name__ == "__main__":
    model = VarianceGamma()
    state = model.state()
    # On a spot of 100, Fang and Oosterlee (2008) give 10.993703187 and 19.099354724.
    for call in 100 * vj.index_option(model, state, 0.9, [0.1, 1.0], "call"):
        print(f"call struck at 90  {call:.9f}")
    print("implied vols      ", vj.index_implied_vol(model, state, [0.9, 1.0, 1.1], 0.5))
    print("swap rate         ", vj.variance_swap(model, state, 0.5))
