"""The result of a calibration."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self, Unpack

import numpy as np
import pandas as pd
from jax import Array

from ..core.files import write_together
from ..core.model import Model
from ..core.state import State
from ..numerics.checks import Numbers, warn
from ..numerics.progress import reporting
from .profile import profile
from .results.record import FitRecord
from .results.storage import to_json
from .results.summary import summarise
from .scoring import score_on
from .search.options import SearchOptions
from .sensitivities import quote_sensitivities
from .targets.options import QuoteChoices


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitRecord):
    """A fitted `model` and `state`, and how they meet their targets."""

    @classmethod
    def _of(cls, record: FitRecord) -> Self:
        """With whatever the record has worked out already."""
        vars(fit := object.__new__(cls)).update(vars(record))
        return fit

    def summary(self) -> str:
        """The errors on each target, and the fitted numbers, as text."""
        return summarise(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole fit as JSON, for `load_fit`. A failure leaves an older file as it was."""
        write_together({Path(path): to_json(self)})

    def quote_sensitivities(self, function: Callable[[Model, State], Array]) -> np.ndarray:
        """How `function(model, state)` would change, after a refit, with each quote's mid vol.

        That is vega by quote. Forwards, spreads and the choice of quotes stay as they are.

        Args:
            function: any price, or other differentiable function, of one number or an array.

        Returns a derivative for each row of `quotes`, and zero for those not used. It is per unit
        of vol, so divide by 100 for a vol point. The function's own axes, if any, come after.

        Example: `fit.quote_sensitivities(lambda model, state: vj.vix_future(model, state, 0.25))`
        """
        return quote_sensitivities(self, function)

    def profile(
        self,
        name: str,
        values: Numbers,
        *,
        starts: int = 1,
        max_steps: int = 300,
        seed: int = 0,
        progress: bool = True,
    ) -> pd.DataFrame:
        """The best fit with one parameter, or state variable, held at each of these values.

        The targets, their weights and the other bounds stay as they were. Each point begins from
        its neighbours, so a distant valley can be missed.

        Args:
            values: in the number's own unit. They may lie beyond its bounds.
            starts: if over 1, each point is also searched afresh, from so many starts.
            max_steps, seed, progress: as for `calibrate`.

        Returns a row for each value, in rising order: the `loss`, as in `objective`; `rms_error`
        of vols and `moment_error`, the RMS of the fitted moments' misses over their scales, both
        as decimals; the other fitted numbers; each moment; `converged` and `failure`. Under optimal
        weights `chi_squared` is the rise in J, and is under 3.84 within a 95% interval.
        `write_report(fit, folder, profile=table)` draws it.

        Example: `fit.profile("gamma", [6, 8, 10, 12, 14])`
        """
        options = SearchOptions(starts=starts, max_steps=max_steps, seed=seed, on_device=False)
        with reporting(progress) as report:
            return profile(self, name, values, options, report)

    def score(
        self, *targets: object, refit_state: bool = False, **choices: Unpack[QuoteChoices]
    ) -> "Fit":
        """This model's errors on other quotes, out of sample. Its parameters stay as they are.

        Args:
            targets: one day's, as for `calibrate`. A calendar moves on to that day: see `model_on`.
            refit_state: whether to fit the state variables to them. By default nothing moves.
            choices: of quotes and weights, as for `calibrate`; by default those of this fit.

        Returns a `Fit` to those targets, whose `rms_error` is of vols, as a decimal.

        Example: `fit.score(vj.read_chain("tomorrow.csv"), refit_state=True).markets`
        """
        scored = Fit._of(score_on(self, targets, refit_state, choices))
        if not scored.converged:
            warn(f"the score is not to be trusted: {scored.failure}", RuntimeWarning)
        return scored

    def __repr__(self) -> str:
        error = f"rms_error={self.rms_error:.4g}, converged={self.converged}"
        return f"Fit({self.model!r}, {self.state!r}, {error})"
