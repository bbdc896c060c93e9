"""Menkveld's (2025) model of variance swaps as a hedge against fire sales."""

from __future__ import annotations

import math
from typing import ClassVar, Self

import jax.numpy as jnp
from jax import Array

from ...core.parameters import SearchPlan, parameter
from ...core.solution import Solver
from ...numerics.arrays import Real
from ...numerics.checks import Numbers, as_floats, nan_unless
from ...numerics.domain import NON_NEGATIVE, POSITIVE, Domain
from ...statistics.closed_form import ClosedFormMoments
from ..corrigible import Corrigible, Form

_RESULTS = (
    "price", "swap_price", "expected_variance", "premium", "demander_value", "supplier_value",
    "correlated_inflator", "uncorrelated_inflator", "price_pressure", "volume", "illiquidity",
)  # fmt: skip


class FireSaleSolution(ClosedFormMoments):
    """Variances are over the model's whole span, a month at the defaults."""

    price: Array
    """Of the risky asset in period 1."""
    swap_price: Array
    expected_variance: Array
    premium: Array
    demander_value: Array
    """Of the swap, to an agent who knows that he will be shocked."""
    supplier_value: Array
    correlated_inflator: Array
    uncorrelated_inflator: Array
    price_pressure: Array
    """Expected variance beyond that of the dividend (22)."""
    volume: Array
    """The mean size of net volume."""
    illiquidity: Array
    """The price impact of net volume (13)."""
    _interim: tuple[Array, Array, Array]

    _quantities: ClassVar = {name: name for name in _RESULTS}

    def trade(self, shock: Numbers) -> tuple[Array, Array]:
        """The price (36) and the net volume (39) in period 2, after a shock of this many sds."""
        (level, impact, flow), shock = self._interim, as_floats(shock, "shock")
        return level - impact * shock, -flow * shock


class FireSale(Corrigible):
    """Menkveld's three-period model, in which variance swaps insure against fire sales.

    Agents with constant absolute risk aversion trade an asset that pays one dividend, in period 3.
    In period 2 they learn its early part v2, and a share `kappa` of them receive a non-traded
    exposure z, which they trade to hedge::

        dividend          = mean + v2 + v3,    v2 and v3 independent and normal
        z                 = -(sigma_z / sigma_v2) v2
        price in period 2 = mean + v2 - gamma sigma_v3^2 (supply + kappa z)

    So they sell just when the news is bad, which adds price pressure to the variance of returns. A
    swap on that variance trades in period 1. Utility is finite only if `gamma**2 * sigma_v3**2 *
    sigma_z**2 * kappa * (2 - kappa)` is below 1.

    The "corrected" form gives the swap's indifference price, and counts the reversal of price
    pressure in expected variance. The "published" form follows equations (16), (21) and (42) as
    printed, and its swap is NaN unless `supply` is 0. The paper's premium is never negative, but
    the corrected one can be, as in the example.

    The model has no state and prices no option. Its results are attributes of `solve()`, and names
    for `moments` and `Moment`. Variances are over the whole span, a month at the defaults, and are
    not annualised.

    - `price`: the asset's price in period 1.
    - `swap_price`, `expected_variance` and `premium`: the variance swap's price, its mean payoff,
      and the first less the second.
    - `demander_value` and `supplier_value`: the swap's value to an agent who knows that the
      exposure will come, or that it will not.
    - `correlated_inflator` and `uncorrelated_inflator`: the factors by which the swap's price
      scales the variance that moves with order flow, and the rest.
    - `price_pressure`: expected variance beyond that of the dividend.
    - `volume` and `illiquidity`: the mean size of net volume, and its price impact.

    The solution's `trade(shock)` gives the price and the net volume in period 2, when z is that
    many standard deviations.

    References:
        Menkveld (2025). The defaults are those of its Figures 5 and 6.

    Example:
        >>> sale = vj.FireSale(kappa=0.4).solve()
        >>> print(f"{sale.swap_price:.5f} {sale.premium:.5f}")
        0.00398 -0.00003
    """

    gamma: Real = parameter(
        3.0, "positive", doc="each agent's absolute risk aversion, per unit of wealth"
    )
    sigma_v2: Real = parameter(
        math.sqrt(0.2 * 0.04 / 12),
        "non-negative",
        doc="the standard deviation of the dividend's early part v2, in units of wealth",
    )
    sigma_v3: Real = parameter(
        math.sqrt(0.8 * 0.04 / 12),
        "positive",
        doc="the standard deviation of the dividend's late part v3, in units of wealth",
    )
    sigma_z: Real = parameter(
        3.0,
        "non-negative",
        doc="the standard deviation of the non-traded exposure z, in units of the asset",
        bounds=lambda model: (0.0, model._largest_shock()),
    )
    kappa: Real = parameter(
        0.5,
        Domain("from 0 to 1", lower=0.0, upper=1.0),
        doc="the share of agents who receive the exposure and must hedge it",
    )
    supply: Real = parameter(
        0.0,
        doc="the supply of the risky asset, in units of it for each agent",
        held=True,
        scale=1.0,
    )
    mean: Real = parameter(0.0, doc="the mean of the dividend, in units of wealth", held=True)

    @classmethod
    def from_signal(
        cls, sigma_v: Real, sigma_eta: Real, form: Form = "corrected", **rest: Real
    ) -> Self:
        """The model in which agents see a noisy signal of the dividend in period 2.

        Args:
            sigma_v: the standard deviation of the whole dividend, in units of wealth.
            sigma_eta: the standard deviation of the signal's noise, in those units.
            form: "corrected" follows the paper's appendix C. "published" follows its equation (32),
                which swaps the part that is learnt with the part that is not.
            **rest: any other parameters, except `sigma_v2` and `sigma_v3`.

        Returns:
            A `FireSale` whose `sigma_v2` and `sigma_v3` are implied by the signal.

        Example:
            >>> model = vj.FireSale.from_signal(sigma_v=0.05, sigma_eta=0.1)
            >>> print(f"{model.sigma_v2:.4f} {model.sigma_v3:.4f}")
            0.0224 0.0447
        """
        sigma_v, sigma_eta = as_floats(sigma_v, "sigma_v"), as_floats(sigma_eta, "sigma_eta")
        POSITIVE.require(sigma_v, "sigma_v")
        NON_NEGATIVE.require(sigma_eta, "sigma_eta")
        learnt, left = (sigma_v * x / jnp.hypot(sigma_v, sigma_eta) for x in (sigma_v, sigma_eta))
        if form == "published":  # (32) has them the other way round
            learnt, left = left, learnt
        return cls(sigma_v2=learnt, sigma_v3=left, form=form, **rest)

    def search_plan(self) -> SearchPlan:
        return SearchPlan(must_match=True)

    def _solution(self, solver: Solver) -> FireSaleSolution:
        gamma, kappa, supply = map(jnp.asarray, (self.gamma, self.kappa, self.supply))
        late = self.sigma_v3**2
        pressure = gamma * late * self.sigma_z * kappa
        level, impact = self.mean - gamma * late * supply, self.sigma_v2 + pressure
        # Weighted by marginal utility, z / sigma_z is normal for demanders and for suppliers.
        risk = gamma**2 * late * self.sigma_z**2
        shares = jnp.stack([kappa, 1 - kappa])
        variances = 1 / jnp.stack(
            [1 - risk * kappa * (2 - kappa), 1 + risk * kappa**2]
        )  # (17), (18)
        tilts = gamma * supply * (self.sigma_v2 + jnp.array([gamma * late * self.sigma_z, 0.0]))

        if self.form == "corrected":
            means, logs = variances * tilts, variances * tilts**2 / 2
            weights = shares * jnp.sqrt(variances) * jnp.exp(logs - logs.max())
            weights /= weights.sum()
            discount = impact * (weights @ means)
            correlated, uncorrelated = variances + (means - weights @ means) ** 2, jnp.ones(2)
            expected = discount**2 + impact**2 + late + pressure**2 + (gamma * late * supply) ** 2
        else:
            odds = kappa * jnp.sqrt(variances[0] / variances[1])
            odds *= jnp.exp(gamma**2 * late * risk * variances[0] * supply**2 / 2)
            liquidity = odds / (1 - kappa + odds) * gamma * late * risk * kappa * variances[0]
            discount = (gamma * self.sigma_v2**2 + liquidity) * supply  # (42)
            # (16) and (21) are stated for no supply.
            weights, uncorrelated = shares, nan_unless(supply == 0, variances)
            correlated, expected = uncorrelated**2, nan_unless(supply == 0, impact**2 + late)
        values = correlated * impact**2 + uncorrelated * late
        flow = kappa * (1 - kappa) * self.sigma_z
        return FireSaleSolution(
            price=level - discount,
            swap_price=weights @ values,
            expected_variance=expected,
            premium=weights @ values - expected,
            demander_value=values[0],
            supplier_value=values[1],
            correlated_inflator=weights @ correlated,
            uncorrelated_inflator=weights @ uncorrelated,
            price_pressure=expected - self.sigma_v2**2 - late,
            volume=flow * math.sqrt(2 / math.pi),
            illiquidity=gamma * late / (1 - kappa),
            _interim=(level, impact, flow),
            _validity=nan_unless(self.sigma_z < self._largest_shock(), 1.0),
        )

    def _largest_shock(self) -> Array:
        """Beyond it a demander's expected utility is infinite. (10) is stricter than it need be."""
        return 1 / (self.gamma * self.sigma_v3 * jnp.sqrt(self.kappa * (2 - self.kappa)))

    def _failure(self) -> str:
        return (
            "the finiteness condition fails: gamma^2 sigma_v3^2 sigma_z^2 kappa (2 - kappa) must "
            f"be below 1, but is {(self.sigma_z / self._largest_shock()) ** 2:.4g}"
        )
