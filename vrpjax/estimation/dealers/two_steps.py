"""Variance from returns, and then its premium from options (Fournier and Jacobs, 6.1)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import pandas as pd

from ...affine.dynamics import Dynamics
from ...calibration.calibrate import calibrate
from ...calibration.panels.days import Panel
from ...calibration.panels.panel_fit import PanelFit
from ...calibration.targets.quote_table import vol_errors
from ...core.parameters import parameter
from ...display.notebook import card
from ...market.chain import Chain
from ...market.series import dated
from ...models.affine.heston import Heston
from ...models.inventory.model import Inventory
from ...numerics.arrays import Real
from ...numerics.synonyms import also_named
from .cev import CevEstimate, estimate_cev

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    """The market maker's model and Heston's, each estimated in two steps on the same data.

    `estimate_inventory` returns it. It is a named tuple.

    Attributes:
        cev_variance: the first step of the inventory model: a `CevEstimate` from the returns, with
            the elasticity of variance free.
        heston_variance: the first step of Heston's model: a `CevEstimate` with the elasticity held
            at 0.5.
        inventory: the second step of the inventory model: a `PanelFit` to the options. Its `fits`
            has a `Fit` for each date, and they share their parameters.
        heston: the second step of Heston's model, on the dates that the inventory model fitted. In
            this `PanelFit`, `kappa` and `theta` are physical, and only `variance_premium` is
            fitted.

    Example:
        This is quick, and shows only the call: it has one date of made-up quotes and few paths, and
        fits nothing to the options but the market maker's wealth.

        >>> import pandas as pd
        >>> chains, prices = [vj.example_chain("SPX")], vj.example_history()["index"].tail(1000)
        >>> risk = pd.Series(-9e9, prices.index)
        >>> start = vj.Inventory(paths=256, ruin="fixed", wealth=5e9)
        >>> hold = [name for name in start.parameters if name.startswith("inventory_")]
        >>> options = dict(hold=hold, max_days=60, moneyness=(0.95, 1.05), progress=False)
        >>> found = vj.estimate_inventory(chains, prices, risk, start, **options)
        >>> print(found.heston_variance.parameters.loc["eta", "value"], *found.heston.fits)
        0.5 2024-03-01
    """

    cev_variance: CevEstimate
    heston_variance: CevEstimate
    inventory: PanelFit
    heston: PanelFit

    def summary(self) -> str:
        """Describe both steps of both models.

        Returns:
            Text with the summary of each step, and then each model's sum of squared errors in
            implied volatility, in decimals.
        """
        lines = []
        for name, errors in self._vol_errors().items():
            total = (errors**2).sum()
            lines.append(f"{name:<11}sum of {len(errors)} squared vol errors {total:.4g}")
        return "\n\n".join([*(part.summary() for part in self), "\n".join(lines)])

    def plot(self) -> Figure:
        """Draw both models' filtered volatility, and their RMS error in implied volatility by date.

        Returns:
            A Matplotlib figure. It shows itself in a notebook; elsewhere, call its `show()` or
            `savefig(path)`.
        """
        from .pictures import two_steps_picture  # loads Matplotlib

        variances = {"inventory": self.cev_variance, "Heston": self.heston_variance}
        by_date = {
            name: 100 * (errors**2).groupby(level=0).mean() ** 0.5
            for name, errors in self._vol_errors().items()
        }
        return two_steps_picture(
            {name: step.variance for name, step in variances.items()}, pd.DataFrame(by_date)
        )

    def __repr__(self) -> str:
        errors = ", ".join(f"{name} {error:.2f}" for name, error in self._rms_errors().items())
        dates = len(self.inventory.fits)
        return f"InventoryEstimate({dates} date(s), RMS error in vol points: {errors})"

    def _repr_html_(self) -> str:
        errors, dates = self._rms_errors(), [*self.inventory.fits]
        steps = {
            "inventory": (self.cev_variance, self.inventory),
            "Heston": (self.heston_variance, self.heston),
        }
        columns, alarms = {}, []
        for name, (returns, options) in steps.items():
            fit = next(iter(options.fits.values()))
            fitted = {n: float(x) for n, x in fit.model._parameters.items() if n not in fit.held}
            columns[name] = returns.parameters["value"].to_dict() | fitted
            if not returns.converged:
                alarms.append(f"The first step of the {name} model DID NOT CONVERGE.")
            if options.failure:
                alarms.append(f"The second step of the {name} model FAILED on {options.failure}.")
        return card(
            f"Inventory and Heston fitted to {len(dates)} date(s), {dates[0]} to {dates[-1]}",
            *alarms,
            f"The RMS error in implied volatility is {errors['inventory']:.2f} vol points for the "
            f"inventory model, and {errors['Heston']:.2f} for Heston's.",
            pd.DataFrame(columns),
            "kappa, theta, sigma, rho and eta come from the returns, and the rest from the "
            "options. Wealth and inventory are in dollars.",
        )

    def _vol_errors(self) -> dict[str, pd.Series]:
        """For each model, the error of each quote that it used, under the quote's date."""
        return {
            name: pd.concat(
                {
                    pd.Timestamp(date): vol_errors(fit.quotes[fit.quotes["used"]])
                    for date, fit in panel.fits.items()
                }
            )
            for name, panel in (("inventory", self.inventory), ("Heston", self.heston))
        }

    def _rms_errors(self) -> dict[str, float]:
        return {name: 100 * (x**2).mean() ** 0.5 for name, x in self._vol_errors().items()}


@also_named("prices", "index")
def estimate_inventory(
    chains: Iterable[Chain],
    prices: pd.Series,
    inventory_risk: pd.Series,
    model: Inventory | None = None,
    **options: Any,
) -> InventoryEstimate:
    """Estimate the market maker's model `Inventory` from returns and options, beside Heston's.

    There are two steps. First the index's returns give the physical dynamics of variance, and the
    variance on each date. With those held, the options then give the dynamics of the market maker's
    inventory and his wealth. The benchmark, Heston's model with a premium proportional to variance,
    goes through both steps too, and its options give only its `variance_premium`.

    Args:
        chains: the index's option chains on many dates, from `read_chains`.
        prices: the index's daily prices, enough for 250 returns, and covering the chains' dates. It
            may also be given as `index=`.
        inventory_risk: the market maker's vega by date, in dollars for a change of 1.00 in
            volatility, such as that column of `dealer_accounts`.
        model: the `Inventory` from which the second step starts. It sets the interest rate, the
            dividend yield, the rule for ruin and the number of paths. By default it is the paper's.
        **options: keywords for `calibrate`, such as which quotes to use. `max_days` is 190 unless
            given. `hold`, `free` and `bounds` apply only to the inventory model.

    Returns:
        An `InventoryEstimate`, with both steps of both models.

    References:
        Fournier and Jacobs (2015), section 6.1.

    Example:
        This is quick, and shows only the call: it has one date of made-up quotes and few paths, and
        fits nothing to the options but the market maker's wealth.

        >>> import pandas as pd
        >>> chains, prices = [vj.example_chain("SPX")], vj.example_history()["index"].tail(1000)
        >>> risk = pd.Series(-9e9, prices.index)
        >>> start = vj.Inventory(paths=256, ruin="fixed", wealth=5e9)
        >>> hold = [name for name in start.parameters if name.startswith("inventory_")]
        >>> options = dict(hold=hold, max_days=60, moneyness=(0.95, 1.05), progress=False)
        >>> found = vj.estimate_inventory(chains, prices, risk, start, **options)
        >>> for panel in (found.inventory, found.heston):
        ...     print(f"{100 * panel.history()['rms_error_SPX'].item():.1f} vol points")
        1.5 vol points
        1.2 vol points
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
