"""The fire-sale model before and after a crisis (Menkveld 2025, section 4)."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from ...core.model import Corrigible, parameter
from ...numerics.checks import nan_unless
from ...numerics.domain import SHARE
from ..monthly.solution import MONTHS, OwnSolution
from .model import FireSale, FireSaleSolution

_PERIODS = ("before", "after")
_RESULTS = ("premium_before", "premium_after", "illiquidity_change", "volume_change")


class CrisisSolution(OwnSolution):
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

    kappa_before: Any = parameter(0.78, SHARE)
    kappa_after: Any = parameter(0.48, SHARE)
    sigma_z_before: Any = parameter(2.41**0.5, "positive")
    sigma_z_after: Any = parameter(4.03**0.5, "positive")
    gamma: Any = parameter(3.0, "positive")
    realized_before: Any = parameter(0.0364, "positive")
    realized_after: Any = parameter(0.0964, "positive")
    correlated_before: Any = parameter(0.33, SHARE)
    correlated_after: Any = parameter(0.30, SHARE)

    _measured_by: ClassVar = dict.fromkeys(
        ["gamma", *(f"{name}_{when}" for name in ("realized", "correlated") for when in _PERIODS)],
        (),
    )
    _search_order: ClassVar[tuple[str, ...]] = ("sigma_z_before", "sigma_z_after")
    _must_match: ClassVar[bool] = True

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

    def _solution(self, solver: Any) -> CrisisSolution:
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

    def _search_range(self, name: str) -> tuple[Any, Any]:
        if name not in self._search_order:
            return super()._search_range(name)
        month = self._with(**{name: jnp.zeros(())})._month(name.removeprefix("sigma_z_"))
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
