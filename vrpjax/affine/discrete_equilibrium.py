"""Log-linear prices under Epstein-Zin utility, for an economy that is affine from month to month.

Here a `Dynamics` states next month's values: its drift is their mean apart from jumps, and its
generator is the log of their moment generating function. So tilting it is exact, as in continuous
time.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..numerics.arrays import Real
from ..numerics.roots import first_root, newton_root
from .autoregression import Autoregression
from .dynamics import Dynamics
from .forms import ONE, Affine, Loadings
from .moments import local_moments

GROWTH, DIVIDEND = "consumption_growth", "dividend_growth"

LOG_RATIOS = np.concatenate([[-24, -8, -2], np.linspace(1, 12, 23)])
"""Of a price to a month's payout, where a root is sought."""


class Perpetuity(NamedTuple):
    """Campbell and Shiller's log return: kappa_0 + kappa_1 ratio' - ratio + growth."""

    loadings: dict[str, Array]
    mean_log_ratio: Array

    @property
    def kappa_1(self) -> Array:
        return jax.nn.sigmoid(self.mean_log_ratio)

    def exposure(self) -> Affine:
        return self.kappa_1 * Affine(self.loadings)


class Prices(NamedTuple):
    utility: Perpetuity
    """Its exposure is that of log utility over consumption."""
    risk_neutral: Dynamics
    short_rate: Affine
    equity: Perpetuity


def next_means(dynamics: Dynamics, names: tuple[str, ...]) -> dict[str, Affine]:
    return {name: local_moments(dynamics, {name: 1.0})[0] for name in names}


def solve_prices(
    physical: Dynamics,
    states: tuple[str, ...],
    dividend: Loadings,
    delta: Real,
    gamma: Real,
    psi: Real,
) -> Prices:
    """`dividend` gives dividend growth in next month's variables. NaN if there is no solution."""
    mean, consumption = (
        Autoregression.of(next_means(physical, states)).mean(),
        Affine({GROWTH: 1.0}),
    )

    def certainty_equivalent(exposure: Affine) -> Affine:
        return physical.generator(((1 - gamma) * (consumption + exposure)).terms) / (1 - gamma)

    utility = _perpetuity(certainty_equivalent, mean, jnp.log(delta), 1 - 1 / psi)
    kernel = ((1 / psi - gamma) * utility.exposure() - gamma * consumption).terms
    rate = (1 / psi - gamma) * certainty_equivalent(utility.exposure()) - physical.generator(kernel)
    rate, risk_neutral = rate - jnp.log(delta), physical.tilted(kernel)

    def discounted(exposure: Affine) -> Affine:
        return risk_neutral.generator((Affine(dict(dividend)) + exposure).terms) - rate

    return Prices(utility, risk_neutral, rate, _perpetuity(discounted, mean, 0.0, 1.0))


def _perpetuity(
    value: Callable[[Affine], Affine], mean: Mapping[str, Array], patience: Real, scale: Real
) -> Perpetuity:
    """Loadings z = value(kappa_1 z), with kappa_1 consistent with the mean ratio they imply."""

    def loadings_at(log_ratio: Array) -> Perpetuity:
        def excess(z: Array) -> Array:
            found = value(Perpetuity(dict(zip(mean, z, strict=True)), log_ratio).exposure())
            return jnp.stack([found[name] for name in mean]) - z

        # The equations are convex, so from zero Newton's method finds the root nearest it.
        z = newton_root(excess, jnp.zeros(len(mean)))
        return Perpetuity(dict(zip(mean, z, strict=True)), log_ratio)

    def imbalance(log_ratio: Array) -> Array:
        claim = loadings_at(log_ratio)
        level = value(claim.exposure())[ONE] + (1 - claim.kappa_1) * Affine(claim.loadings)(mean)
        return patience - jnp.log(claim.kappa_1) + scale * level

    return loadings_at(first_root(imbalance, LOG_RATIOS))
