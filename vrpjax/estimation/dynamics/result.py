"""The result of estimating a model's dynamics from time series."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ...calibration.views.headline import flagged, in_a_sentence
from ...core.files import write_together
from ...core.model import Model
from ...display.notebook import card
from ...numerics.checks import Years, require_known
from .headline import headlines, parameters_table, verdict
from .record import Days, EstimateRecord, maturities_in_days
from .storage import ESTIMATE_FILE, read_estimate, to_json
from .summary import caveats, summarise, title

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class DynamicsEstimate(EstimateRecord):
    """The result of `estimate_dynamics`: a model under both measures, and its state by date.

    Check `converged`, then read `summary()` or look at `plot()`. `premium()` gives the variance
    risk premium by date, with its standard error.

    Attributes:
        model: the model, with its estimated parameters.
        parameters: a DataFrame by name, with the `value`, robust `standard_error` and `status` of
            each of the model's parameters, and of the sizes of the measurement errors. The standard
            error is infinite for one that the data do not identify, and NaN for one that was held.
        premia: the names of the parameters that set the two measures apart, and were estimated.
        measurements: a DataFrame with a row for each observation: `date`, `series`, `maturity` in
            years, and the `observed` and `fitted` values as annualised decimal variances.
        log_likelihood: the quasi-log-likelihood at the estimate.
        likelihood: which one was maximised, "gaussian" or "mixture".
        converged: whether the search ended at a maximum.
        lags: how many lags the Newey-West standard errors allow for.
        holdout: the first date that the parameters have not seen, or None if they saw them all.

    Example:
        >>> history = vj.example_history()
        >>> found = vj.estimate_dynamics(
        ...     vj.Heston(), index=history["index"], swaps=history[["1m", "3m", "6m", "12m"]]
        ... )
        >>> print(found.converged, *found.premia)
        True return_premium variance_premium
        >>> found.plot().savefig("premium.png")
    """

    def summary(self) -> str:
        """The estimate as text, which is what `vrpjax estimate dynamics` prints.

        Returns:
            Lines that say whether it converged, which premia were estimated and any caveats, and
            then tables of the mean premium, the parameters, the fit to each series and the errors
            of forecasts. Variances are in percent squared a year, so that a vol of 20 is 400.
        """
        return summarise(self)

    def plot(
        self,
        what: Literal["premium", "variance", "details", "state"] = "premium",
        *,
        days: Days | None = None,
        maturity: Years | None = None,
    ) -> Figure:
        """Draw the variance risk premium by date, in vol points, with its 95% band.

        In vol points the premium is the square root of the swap rate less that of the expected
        variance. The band allows for the errors in both the parameters and the filtered state.

        Args:
            what: "premium" draws that alone, and "variance" draws it as a variance, in percent
                squared a year. "details" draws it over 30 days, and adds the swap rate and the
                expected variance, the premium by maturity, the model's premium beside those that
                need no model, and its diffusion and jump parts. The last two are variances.
                "state" draws each smoothed state variable.
            days: for "premium" and "variance", the maturity, in days (by default 30) or as a
                duration.
            maturity: the same in years. Give this or `days`.

        Returns:
            A Matplotlib figure. It shows itself in a notebook, and has `savefig(path)` and
            `show()`.
        """
        from . import pictures  # loads Matplotlib

        kinds = ("premium", "variance", "details", "state")
        require_known([what], kinds, "an estimate has no plot of")
        length, *others = maturities_in_days(days, maturity, usual=[30]).tolist()
        if others:
            raise ValueError("a plot is for one maturity")
        heading = flagged(title(self), self.converged)
        if what == "premium":
            return pictures.premium_sheet(self, length, pictures.WIDE, heading).figure
        if what == "variance":
            return pictures.variance_sheet(self, length, heading).figure
        if length != 30:
            raise ValueError(f'a maturity is for "premium" and "variance", and not for "{what}"')
        draw = pictures.details_sheet if what == "details" else pictures.state_sheet
        return draw(self, heading).figure

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole estimate as JSON, which `load_estimate` opens.

        Args:
            path: the file to write. If writing fails, an older file there is left as it was.
        """
        write_together({Path(path): to_json(self)})

    def __repr__(self) -> str:
        return f"DynamicsEstimate({title(self)}, converged={self.converged})"

    def _repr_html_(self) -> str:
        answer = f"{verdict(self)} {in_a_sentence(headlines(self))}"
        return card(title(self), answer, *caveats(self), parameters_table(self).rename_axis(None))


def load_estimate(
    path: str | os.PathLike[str], *, model: type[Model] | None = None
) -> DynamicsEstimate:
    """Open an estimate that was saved, without estimating anything again.

    Args:
        path: a file from `DynamicsEstimate.save`, or a report's folder, or its `estimate.json`.
        model: the model's class, which is needed only for a model of your own.

    Returns:
        The `DynamicsEstimate`, with its parameters, its states by date and their errors.

    Raises:
        ValueError: if the file is damaged, or is not an estimate.

    Example:
        >>> history = vj.example_history()
        >>> found = vj.estimate_dynamics(
        ...     vj.Heston(), index=history["index"], swaps=history[["1m", "3m", "6m", "12m"]]
        ... )
        >>> found.save("estimate.json")
        >>> print(vj.load_estimate("estimate.json").summary() == found.summary())
        True
    """
    file = Path(path, ESTIMATE_FILE) if Path(path).is_dir() else Path(path)
    return DynamicsEstimate(**vars(read_estimate(file, model)))
