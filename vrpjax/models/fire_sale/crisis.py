"""The fire-sale model before and after a crisis (Menkveld 2025, section 4)."""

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

_share_hedging = partial(parameter, domain=SHARE, doc="share of agents who must hedge")
_exposure = partial(parameter, domain="positive", doc="sd of their exposure")
_realized = partial(parameter, domain="positive", doc="annualised variance", held=True)
_correlated = partial(parameter, domain=SHARE, doc="its share that moves with flow", held=True)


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
    """Two `FireSale` months, each with a given annualised variance, `realized_*`.

    A share of it, `correlated_*`, moves with order flow. `calibrate` moves only each month's
    `kappa` and `sigma_z`. The defaults are the paper's Table 2.
    """

    kappa_before: Real = _share_hedging(0.78)
    kappa_after: Real = _share_hedging(0.48)
    sigma_z_before: Real = _exposure(2.41**0.5, bounds=methodcaller("_shock_bounds", "before"))
    sigma_z_after: Real = _exposure(4.03**0.5, bounds=methodcaller("_shock_bounds", "after"))
    gamma: Real = parameter(3.0, "positive", doc="absolute risk aversion", held=True)
    realized_before: Real = _realized(0.0364)
    realized_after: Real = _realized(0.0964)
    correlated_before: Real = _correlated(0.33)
    correlated_after: Real = _correlated(0.30)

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
