"""From preferences to prices: Duffie-Epstein utility with unit IES (Yang 2022, B.1)."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core.solution import StateDomains
from ..numerics.arrays import Real
from .dynamics import Dynamics
from .forms import Affine, Loadings
from .moments import is_stationary
from .perpetuity import long_run_yield
from .riccati import Riccati

CONSUMPTION = "log_consumption"
_SAFE_SLACK = 0.01  # risk-neutral mean reversion as a share of the physical
_SAFE_YIELD = 0.002


class Economy(eqx.Module):
    """Physical dynamics that include log consumption, preferences, and a dividend."""

    dynamics: Dynamics
    beta: Real
    gamma: Real
    log_dividend: Affine
    state_domains: StateDomains = eqx.field(static=True)

    def value_loadings(self) -> dict[str, Array]:
        """b in (B.26), which says that exp((1 - gamma) ln C + b . X) grows at beta (b . X)."""
        return self._utility().rest_points(decay=self.beta)

    def _utility(self) -> Riccati:
        return Riccati(self.dynamics, {CONSUMPTION: 1 - self.gamma})

    def utility_growth(self, b: Loadings) -> Array:
        return self.dynamics.generator({**b, CONSUMPTION: 1 - self.gamma}).constant

    def slowest_reversion(self, name: str) -> Array:
        """The mean reversion of `name` under which its root is not real, in a triangular system."""
        system = self._utility()
        product = system.curvature(name) * system.forcing(name, self.value_loadings())
        return jnp.maximum(2 * jnp.sqrt(jnp.maximum(product, 1e-30)) - self.beta, 0.0)

    def pricing_measure(self, b: Loadings) -> tuple[Dynamics, Affine]:
        """The risk-neutral dynamics (Theorem B.1) and the short rate (B.30)."""
        marginal_utility = {**b, CONSUMPTION: -self.gamma}
        utility = {**b, CONSUMPTION: 1 - self.gamma}
        growth = self.dynamics.generator(utility) - self.dynamics.generator(marginal_utility)
        # The other terms cancel, and leaving them out keeps the system as sparse as it is.
        felt = self.dynamics.couplings(utility)
        kept = {name for moved, form in felt if CONSUMPTION in moved for name in form.terms}
        return self.dynamics.tilted(marginal_utility), self.beta + growth.only(kept)

    def dividend_strips(self) -> Riccati:
        risk_neutral, short_rate = self.pricing_measure(self.value_loadings())
        return Riccati(risk_neutral, self.log_dividend.loadings, short_rate)

    def margins(self) -> Array:
        """How far the value function and the price-dividend ratio are from ceasing to exist."""
        system, b = self._utility(), self.value_loadings()
        if system.triangular_order is None:
            at_root, at_zero = (system.jacobian(x) - self.beta * jnp.eye(len(b)) for x in (b, {}))
            slack = [abs(jnp.linalg.det(at_root) / jnp.linalg.det(at_zero))]
        else:
            slack = [1 + 2 * system.curvature(n) * b[n] / (system.slope(n) - self.beta) for n in b]
        return jnp.append(
            jnp.array(slack) / _SAFE_SLACK, long_run_yield(self.dividend_strips()) / _SAFE_YIELD
        )

    def failure(self) -> str:
        """Why it has no solution. For concrete parameters only."""
        if not is_stationary(self.dynamics, [name for name, _ in self.state_domains]):
            return "the state does not revert to a mean under the physical measure, jumps included"
        if not _has_value_function(self):
            unsolved = [n for n, b in self.value_loadings().items() if not np.isfinite(b)]
            cause = "a jump's effect on marginal utility has no finite mean"
            if unsolved:
                cause = f"the value function's loading on {unsolved[0]} has no real solution"
            return (
                f"no equilibrium exists at gamma = {float(self.gamma):g}: {cause}. With the other "
                f"parameters as they are, gamma can be at most {self._largest_gamma():.5g}"
            )
        far_yield = float(long_run_yield(self.dividend_strips()))
        if far_yield <= 0:
            return (
                f"the price-dividend ratio diverges: far dividends grow {-far_yield:.3%} a year "
                "faster than they are discounted. Lower dividend growth or raise beta"
            )
        return (
            "the price-dividend ratio diverges, or is too near doing so to be computed: "
            "the prices of far dividends do not settle. Try a leverage of dividends on "
            "consumption between 1 and 2 gamma"
        )

    def _largest_gamma(self) -> float:
        solvable, unsolvable = 0.0, float(self.gamma)
        for _ in range(30):
            gamma = (solvable + unsolvable) / 2
            if _has_value_function(dataclasses.replace(self, gamma=jnp.float64(gamma))):
                solvable = gamma
            else:
                unsolvable = gamma
        return solvable


@jax.jit
def _has_value_function(economy: Economy) -> Array:
    b = economy.value_loadings()
    short_rate = economy.pricing_measure(b)[1]
    return jnp.isfinite(sum([economy.utility_growth(b), *b.values(), *short_rate.terms.values()]))
