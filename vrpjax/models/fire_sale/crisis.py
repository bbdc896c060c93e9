"""The fire-sale model before and after a crisis (Menkveld 2025, section 4)."""

from __future__ import annotations

from functools import partial
from operator import methodcaller
from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from ...core.parameters import Bounds, SearchPlan, parameter
from ...core.solution import Solver
from ...core.units import MONTHS
from ...numerics.arrays import Real
from ...numerics.checks import nan_unless
from ...numerics.domain import SHARE
from ...statistics.closed_form import ClosedFormMoments
from ..corrigible import Corrigible
from .model import FireSale, FireSaleSolution

_PERIODS = ("before", "after")
_RESULTS = ("premium_before", "premium_after", "illiquidity_change", "volume_change")

_share_hedging = partial(parameter, domain=SHARE)
_exposure = partial(parameter, domain="positive")
_realized = partial(parameter, domain="positive", held=True)
_correlated = partial(parameter, domain=SHARE, held=True)


class CrisisSolution(ClosedFormMoments):
    before: FireSaleSolution
    after: FireSaleSolution
    premium_before: Array
    """Annualised."""
    premium_after: Array
    illiquidity_change: Array
    """Relative: 0.18 is a rise of 18%."""
    volume_change: Array

    _quantities: ClassVar = {name: name for name in _RESULTS}


class FireSaleCrisis(Corrigible):
    """Menkveld's fire-sale model in two months, one before a crisis and one after it.

    In each month a share `kappa` of agents receive a non-traded exposure with standard deviation
    `sigma_z`, and trade to hedge it, which moves the price. Each month is a `FireSale` with no net
    supply, whose dividend risks are set from that month's `realized` variance and the share of it
    that is `correlated` with order flow::

        sigma_v3^2                                = (1 - correlated) realized / 12
        sigma_v2 + gamma sigma_v3^2 sigma_z kappa = sqrt(correlated realized / 12)

    The model has no state and prices no option. Its results are attributes of `solve()`, and names
    for `moments` and `Moment`: `premium_before` and `premium_after` are annualised variance risk
    premia, and `illiquidity_change` and `volume_change` are relative changes, so that 0.18 is a
    rise of 18%. The solution also holds each month's own, as `before` and `after`.

    `calibrate` moves only each month's `kappa` and `sigma_z`. Only the "published" form, which
    prices the swap as the paper prints it, can match the paper's own four figures, and not at the
    defaults: those give a premium after the crisis of 0.0080, where the paper has 0.0315. In the
    "corrected" form both premia at the defaults are negative.

    References:
        Menkveld (2025), section 4 and appendix F. The defaults are its Table 2.

    Example:
        >>> crisis = vj.FireSaleCrisis(form="published").solve()
        >>> print(f"{crisis.premium_before:.4f} {crisis.premium_after:.4f}")
        0.0014 0.0080
    """

    kappa_before: Real = _share_hedging(
        0.78, doc="the share of agents who must hedge, before the crisis"
    )
    kappa_after: Real = _share_hedging(
        0.48, doc="the share of agents who must hedge, after the crisis"
    )
    sigma_z_before: Real = _exposure(
        2.41**0.5,
        doc="the standard deviation of their exposure before the crisis, in units of the asset",
        bounds=methodcaller("_shock_bounds", "before"),
    )
    sigma_z_after: Real = _exposure(
        4.03**0.5,
        doc="the standard deviation of their exposure after the crisis, in units of the asset",
        bounds=methodcaller("_shock_bounds", "after"),
    )
    gamma: Real = parameter(
        3.0, "positive", doc="each agent's absolute risk aversion, per unit of wealth", held=True
    )
    realized_before: Real = _realized(
        0.0364, doc="realized variance before the crisis, as an annualised decimal"
    )
    realized_after: Real = _realized(
        0.0964, doc="realized variance after the crisis, as an annualised decimal"
    )
    correlated_before: Real = _correlated(
        0.33, doc="the share of realized variance that moves with order flow, before the crisis"
    )
    correlated_after: Real = _correlated(
        0.30, doc="the share of realized variance that moves with order flow, after the crisis"
    )

    def search_plan(self) -> SearchPlan:
        return SearchPlan(must_match=True)

    def _month(self, when: str) -> FireSale:
        """As in appendix F, price pressure is part of the variance that moves with order flow."""
        kappa, sigma_z, realized, share = (
            getattr(self, f"{name}_{when}")
            for name in ("kappa", "sigma_z", "realized", "correlated")
        )
        late = (1 - share) * realized / MONTHS
        early = jnp.sqrt(share * realized / MONTHS) - self.gamma * late * sigma_z * kappa
        numbers = {"gamma": self.gamma, "kappa": kappa, "sigma_z": sigma_z}
        return FireSale(form=self.form)._with(sigma_v2=early, sigma_v3=jnp.sqrt(late), **numbers)

    def _solution(self, solver: Solver) -> CrisisSolution:
        before, after = (self._month(when).solve() for when in _PERIODS)
        return CrisisSolution(
            before,
            after,
            MONTHS * before.premium,
            MONTHS * after.premium,
            after.illiquidity / before.illiquidity - 1,
            after.volume / before.volume - 1,
            _validity=nan_unless((before._validity == 1) & (after._validity == 1), 1.0),
        )

    def _shock_bounds(self, when: str) -> Bounds:
        month = self._with(**{f"sigma_z_{when}": jnp.zeros(())})._month(when)
        all_pressure = month.sigma_v2 / (month.gamma * month.sigma_v3**2 * month.kappa)
        return 0.0, jnp.minimum(month._largest_shock(), all_pressure)

    def _failure(self) -> str:
        for when in _PERIODS:
            if (month := self._month(when)).sigma_v2 < 0:
                return (
                    f"{when} the crisis, price pressure exceeds the variance that moves with flow"
                )
            if month.sigma_z >= month._largest_shock():
                return f"{when} the crisis, {month._failure()}"
        return "it has no solution"
