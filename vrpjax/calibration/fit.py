"""The result of a calibration."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Generic, Literal, Self, Unpack

import numpy as np
import pandas as pd
from jax import Array

from ..core.files import write_together
from ..core.model import Model, SomeModel
from ..core.state import State
from ..display.notebook import card
from ..numerics.checks import Numbers, require_known, warn
from ..numerics.progress import reporting
from .profile import profile
from .results.record import FitRecord
from .results.storage import to_json
from .results.summary import summarise
from .scoring import score_on
from .search.options import SearchOptions
from .sensitivities import quote_sensitivities
from .targets.options import QuoteChoices
from .views.headline import cautions, flagged, headlines, in_a_sentence, numbers_table, verdict
from .views.vol_points import premium_in_vol_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitRecord, Generic[SomeModel]):
    """The result of `calibrate`: a fitted model and state, and how well they meet their targets.

    Check `converged`, then read `summary()` or look at `plot()`. Price with `model` and `state`.
    In its tables, maturities are in years, vols are decimals (0.85 is 85 vol points), and strikes,
    forwards and futures prices are in index points. A table has no rows if no such target was
    given.

    Attributes:
        model: the model, with its fitted parameters.
        state: the state on the quotes' day; with no quotes, the steady state.
        quotes: a DataFrame with a row for each strike and expiry. The quote is the one that is out
            of the money, unless that is missing. The columns are `underlying`, `date`, `expiry`,
            `maturity`, `strike`, `kind`, `forward`, `bid_vol`, `ask_vol`, `model_vol`, `used`, the
            `reason` if it was not used, and `model_forward`.
        held: the names of the parameters and state variables that were not fitted.
        failure: why the search did not converge; empty if it did.
        futures: a DataFrame of VIX futures, with `date`, `expiry`, `maturity`, `price`,
            `model_price`, `used` and `reason`.
        moments: a DataFrame with each moment's `name`, its `target` and `fitted` values in the
            moment's own unit, its `weight`, and the `scale` that its miss is measured against.
        average_vols: a DataFrame of average VIX option vols, with `maturity`, `strike`, `against`,
            `weight`, `vol`, `model_vol` and the model's mean future, `model_future`.
        weights: by name, the weight of each underlying's vol errors, of relative errors in the
            VIX's forwards and futures ("futures"), and of any "variance swaps".
        inference: for a fit to moments, a `MomentInference` with the J-test, the t-statistic of
            each miss and each parameter's sensitivity to each moment. It is None if no moments
            were given, for a score, and for a fit saved in a format before 7.

    Example:
        >>> fit = vj.calibrate(vj.Heston(), vj.example_chain("SPX"))
        >>> print(fit.converged, f"{fit.model.sigma:.1f} {fit.model.rho:.1f}")
        True 0.8 -0.7
    """

    model: SomeModel  # so that a type checker knows the fitted model's own parameters

    @classmethod
    def _of(cls, record: FitRecord) -> Self:
        """With whatever the record has worked out already."""
        vars(fit := object.__new__(cls)).update(vars(record))
        return fit

    def summary(self) -> str:
        """The fit as text, which is what `vrpjax calibrate` prints.

        Returns:
            Lines that say whether it converged, the error on each target (for vols, in vol
            points), which quotes were left out, and the parameters and state with their standard
            errors.
        """
        return summarise(self)

    def plot(
        self,
        what: Literal["fit", "premium", "residuals"] = "fit",
        *,
        index: pd.Series | None = None,
    ) -> Figure:
        """Draw the fit, with vols in vol points.

        Args:
            what: "fit" draws each expiry's smile against its bids and asks, and each moment against
                its target; with neither, it draws what "premium" does. "premium" draws the variance
                risk premium and the swap rate by maturity with 95% bands, any VIX futures, and any
                curves that the model has. The premium is the square root of the swap rate less
                that of the expected variance. "residuals" draws each fitted quote's vol error by
                strike and expiry.
            index: for "premium" only, the index's prices or daily realized variances by date. The
                expected variance is then a HAR forecast made on the quotes' day.

        Returns:
            A Matplotlib figure. It shows itself in a notebook, and has `savefig(path)` and
            `show()`. For speed, smiles are drawn straight on it, and are not among its `axes`.

        Raises:
            ValueError: for "residuals" if no option was fitted, and for "premium" if the model has
                no variance swap rates.

        Example:
            >>> fit = vj.calibrate(vj.Heston(), vj.example_chain("SPX"))
            >>> fit.plot().savefig("smiles.png")
            >>> print(fit.plot("residuals").axes[0].get_title())
            SPX: model less mid, in vol points
        """
        from .views.curves import premium_sheet, residuals_sheet  # these load Matplotlib
        from .views.smiles import fit_sheet

        require_known([what], ("fit", "premium", "residuals"), "a fit has no plot of")
        title = flagged(self._title, self.converged)
        if what == "premium":
            vols = premium_in_vol_points(self, self.premium(index=index))
            return premium_sheet(self, vols, index is not None, title).figure
        if index is not None:
            raise ValueError(f'index is for plot("premium"), and not for plot("{what}")')
        if what == "fit":
            return fit_sheet(self).sheet.figure
        if not self.quotes["used"].any():
            raise ValueError("residuals are of option quotes, and this fit used none")
        return residuals_sheet(self, title).figure

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole fit as JSON, which `load_fit` opens.

        Args:
            path: the file to write. If writing fails, an older file there is left as it was.
        """
        write_together({Path(path): to_json(self)})

    def quote_sensitivities(self, function: Callable[[Model, State], Array]) -> np.ndarray:
        """Vega by quote: how a price would change, after a refit, with each quote's mid vol.

        Forwards, spreads and the choice of quotes stay as they are. Nothing is refitted for each
        quote: the derivatives come from the implicit function theorem.

        Args:
            function: a function of `(model, state)` that JAX can differentiate, such as a price.
                It may return one number or an array.

        Returns:
            An array with a derivative for each row of `quotes`, and zero for those not used. It is
            per unit of vol, so divide by 100 for a vol point. The function's own axes, if any, come
            after the first.

        Example:
            If every vol rose by a point, the three-month swap rate would rise by a little more.

            >>> fit = vj.calibrate(vj.Heston(), vj.example_chain("SPX"))
            >>> def swap_vol(model, state):
            ...     return vj.variance_swap(model, state, 0.25) ** 0.5
            >>> print(f"{fit.quote_sensitivities(swap_vol).sum():.1f}")
            1.1
        """
        return quote_sensitivities(self, function)

    def profile(
        self,
        name: str,
        values: Numbers,
        *,
        starts: int = 1,
        max_steps: int = 300,
        seed: int | Array = 0,
        progress: bool = True,
    ) -> pd.DataFrame:
        """The best fit with one parameter, or state variable, held at each of these values.

        The targets, their weights and the other bounds stay as they were. Each point begins from
        its neighbours, so a distant valley can be missed.

        Args:
            name: the parameter or state variable to hold.
            values: where to hold it, in its own unit. They may lie beyond its bounds in the fit.
            starts: if over 1, each point is also searched afresh, from so many starting points.
            max_steps: the most steps that one search may take.
            seed: a whole number or a JAX key, which chooses those starting points.
            progress: whether to show progress on standard error.

        Returns:
            A DataFrame with a row for each value, in rising order. `loss` is the weighted sum of
            squares that `objective` defines. `rms_error` is the RMS error in vols, and
            `moment_error` the RMS of the fitted moments' misses over their scales, both as
            decimals. Then come the other fitted parameters and state variables, each moment,
            `converged` and `failure`. Under optimal moment weights, `chi_squared` is the rise in
            the J statistic, which is under 3.84 within a 95% interval.
            `write_report(fit, folder, profile=table)` draws the table.

        Example:
            >>> fit = vj.calibrate(vj.Heston(), vj.example_chain("SPX"))
            >>> table = fit.profile("kappa", [2, 3, 4], progress=False)
            >>> print(table["loss"].idxmin())
            3.0
        """
        options = SearchOptions(starts=starts, max_steps=max_steps, seed=seed, on_device=False)
        with reporting(progress) as report:
            return profile(self, name, values, options, report)

    def score(
        self, *targets: object, refit_state: bool = False, **choices: Unpack[QuoteChoices]
    ) -> Fit:
        """This model's errors on other quotes, out of sample. Its parameters stay as they are.

        Args:
            *targets: one day's chains, futures or variance swaps, or moments. A model that has
                curves in time is moved on to that day by `model_on`.
            refit_state: whether to fit the state variables to them. By default nothing moves.
            **choices: which quotes count, and with what weights: `calibrate`'s `min_days`,
                `max_days`, `moneyness`, `deviations`, `futures_weight`, `vix_weight` and `weights`.
                By default they are those of this fit.

        Returns:
            A `Fit` to those targets. Its `rms_error` and `markets` hold the errors in vols, as
            decimals.

        Example:
            Fit the short expiries, and score on the long ones.

            >>> chain = vj.example_chain("SPX")
            >>> fit = vj.calibrate(vj.Heston(), chain, max_days=100)
            >>> scored = fit.score(chain, min_days=100, max_days=None)
            >>> print(f"{100 * scored.rms_error:.1f} vol points")
            0.0 vol points
        """
        scored = Fit._of(score_on(self, targets, refit_state, choices))
        if not scored.converged:
            warn(f"the score is not to be trusted: {scored.failure}", RuntimeWarning)
        return scored

    def __repr__(self) -> str:
        error = f"rms_error={self.rms_error:.4g}, converged={self.converged}"
        return f"Fit({self.model!r}, {self.state!r}, {error})"

    def _repr_html_(self) -> str:
        quality = f"{verdict(self)} {in_a_sentence(headlines(self))}"
        return card(self._title, quality, *cautions(self), numbers_table(self).rename_axis(None))
