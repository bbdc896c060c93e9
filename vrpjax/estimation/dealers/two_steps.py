"""Variance from returns, and then its premium from options (Fournier and Jacobs, 6.1)."""

from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple

import pandas as pd

from ...affine.dynamics import Dynamics
from ...calibration.calibrate import calibrate
from ...calibration.panels.days import Panel
from ...calibration.panels.panel_fit import PanelFit
from ...calibration.targets.quote_table import vol_errors
from ...core.parameters import parameter
from ...market.chain import Chain
from ...market.series import dated
from ...models.affine.heston import Heston
from ...models.inventory.model import Inventory
from ...numerics.arrays import Real
from .cev import CevEstimate, estimate_cev


class ProportionalHeston(Heston):
    """Heston's model with `kappa` and `theta` physical, so that a fit can hold them."""

    kappa: Real = parameter(2.0, "positive", held=True)
    theta: Real = parameter(0.04, "non-negative", held=True)
    sigma: Real = parameter(0.5, "non-negative", held=True)
    rho: Real = parameter(-0.7, (-1, 1), held=True)
    variance_premium: Real = parameter(0.0, held=False)

    _prices_imply_premium: ClassVar[bool] = True

    def risk_neutral(self) -> Dynamics:
        return self._with(variance_premium=-self.variance_premium)._under(physical=True)

    def physical(self) -> Dynamics:
        return self._under(physical=False)


class InventoryEstimate(NamedTuple):
    """What `estimate_inventory` returns: both steps, for both models."""

    cev_variance: CevEstimate
    heston_variance: CevEstimate
    inventory: PanelFit
    heston: PanelFit

    def summary(self) -> str:
        lines = []
        for name, panel in (("inventory", self.inventory), ("Heston", self.heston)):
            errors = pd.concat(
                vol_errors(fit.quotes[fit.quotes["used"]]) for fit in panel.fits.values()
            )
            total = (errors**2).sum()
            lines.append(f"{name:<11}sum of {len(errors)} squared vol errors {total:.4g}")
        return "\n\n".join([*(part.summary() for part in self), "\n".join(lines)])


def estimate_inventory(
    chains: Iterable[Chain],
    prices: pd.Series,
    inventory_risk: pd.Series,
    model: Inventory | None = None,
    **options: Any,
) -> InventoryEstimate:
    """Fit `Inventory`, and Heston's model with a premium proportional to variance, in two steps.

    The index's daily `prices` give the physical dynamics and each date's variance. The chains then
    give what is left: the inventory's dynamics and the wealth, or Heston's `variance_premium`.

    Args:
        inventory_risk: by date, as from `dealer_accounts`.
        model: where the second step starts, with the rates and the rule for ruin.
        options: for `calibrate`, such as the quotes to choose.
    """
    chains, model, risk = [*chains], model or Inventory(), dated(inventory_risk, "inventory_risk")
    cev, heston = (estimate_cev(prices, eta=eta) for eta in (None, 0.5))
    start = model.replace(mu=cev.mean_return + model.dividend, **cev.parameters["value"])
    rival = ProportionalHeston(**heston.parameters["value"].drop("eta"))
    options = {"max_days": model.search_plan().max_days} | options
    known = pd.DataFrame({"variance": cev.variance, "inventory": risk})
    first = calibrate(start, Panel(chains, shared=True, states=known), **options)
    fitted = [chain for chain in chains if chain.date in first.fits]
    options = {
        name: value for name, value in options.items() if name not in ("hold", "free", "bounds")
    }
    second = calibrate(
        rival, Panel(fitted, shared=True, states=heston.variance.to_frame()), **options
    )
    return InventoryEstimate(cev, heston, first, second)
