"""What do rare disasters do to the equity premium? State the economy, and the prices follow."""

from typing import Any, ClassVar

import jax

import vrpjax as vj

INTENSITY, CONSUMPTION = vj.variable("intensity"), "log_consumption"


class Disasters(vj.EquilibriumModel):
    """Consumption falls by an exponential amount at a moving intensity, after Wachter (2013)."""

    beta: Any = vj.parameter(0.02, "positive")
    gamma: Any = vj.parameter(4.0, "positive")
    mu: Any = vj.parameter(0.015)
    sigma: Any = vj.parameter(0.02, "non-negative")
    disaster_size: Any = vj.parameter(0.125, "non-negative")
    kappa: Any = vj.parameter(0.08, "positive")
    mean_intensity: Any = vj.parameter(0.0355, "non-negative")
    sigma_intensity: Any = vj.parameter(0.067, "non-negative")
    leverage: Any = vj.parameter(2.6)

    state_variables: ClassVar = {"intensity": "non-negative"}

    def physical(self) -> vj.Dynamics:
        return vj.Dynamics(
            drift={
                CONSUMPTION: self.mu - self.sigma**2 / 2,
                "intensity": self.kappa * (self.mean_intensity - INTENSITY),
            },
            covariance={
                (CONSUMPTION, CONSUMPTION): self.sigma**2,
                ("intensity", "intensity"): self.sigma_intensity**2 * INTENSITY,
            },
            jumps=[vj.Jump(INTENSITY, vj.ExponentialJump(CONSUMPTION, -self.disaster_size))],
        )

    def log_dividend(self) -> Any:
        return self.leverage * vj.variable(CONSUMPTION)


if __name__ == "__main__":
    model = Disasters()
    state = model.steady_state()
    print(f"short rate            {model.solve().short_rate(state.as_dict()):.2%}")
    print(f"price-dividend ratio  {vj.price_dividend_ratio(model, state):.1f}")
    print(f"equity premium        {vj.equity_premium(model, state):.2%}")
    slopes = jax.grad(vj.equity_premium)(model, state)
    print(f"  per unit of gamma   {slopes.gamma:.2%}")
    print(f"VIX                   {vj.vix(model, state):.1f}")
