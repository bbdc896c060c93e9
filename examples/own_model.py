"""Define an affine model, and get every price from it: Heston with a random rate of crashes."""

from typing import ClassVar

import vrpjax as vj


class CrashRisk(vj.AffineModel):
    kappa: float = vj.parameter(3.0, "positive")
    theta: float = vj.parameter(0.02, "positive")
    sigma: float = vj.parameter(0.4, "positive")
    rho: float = vj.parameter(-0.7, (-1, 1))
    crashes: float = vj.parameter(0.3, "positive", doc="a year, on average")
    crash_size: float = vj.parameter(-0.15)

    state_variables: ClassVar = {"variance": "non-negative", "intensity": "non-negative"}

    def risk_neutral(self) -> vj.Dynamics:
        v, intensity = vj.variable("variance"), vj.variable("intensity")
        return vj.Dynamics(
            drift={
                "variance": self.kappa * (self.theta - v),
                "intensity": self.crashes - intensity,
            },
            covariance={
                ("log_index", "log_index"): v,
                ("log_index", "variance"): self.rho * self.sigma * v,
                ("variance", "variance"): self.sigma**2 * v,
                ("intensity", "intensity"): 0.5 * intensity,
            },
            jumps=[vj.Jump(intensity, vj.NormalJump("log_index", self.crash_size, sd=0.05))],
        )


if __name__ == "__main__":
    model = CrashRisk()
    state = model.state(intensity=1.0)
    print("index puts", vj.index_option(model, state, [0.8, 0.9, 1.0], 0.25))
    print("VIX calls ", vj.vix_option(model, state, [20, 25, 30], 0.25))
    print("swap rate ", vj.variance_swap(model, state, 0.25))
