"""The result of estimating a model's dynamics from time series."""

import os
from dataclasses import dataclass
from pathlib import Path

from ...core.files import write_together
from ...core.model import Model
from .record import EstimateRecord
from .storage import read_estimate, to_json
from .summary import summarise, title


@dataclass(frozen=True, eq=False, repr=False)
class DynamicsEstimate(EstimateRecord):
    """What `estimate_dynamics` returns: a `model` under both measures, and its state by date.

    Example: `found.parameters`, `found.smoothed`, `found.premium(30)`, `found.by_series()`
    """

    def summary(self) -> str:
        """The premia that were freed, the mean premium, the parameters and the fit, as text."""
        return summarise(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it all as JSON, for `load_estimate`. A failure leaves an older file as it was."""
        write_together({Path(path): to_json(self)})

    def __repr__(self) -> str:
        return f"DynamicsEstimate({title(self)}, converged={self.converged})"


def load_estimate(
    path: str | os.PathLike[str], *, model: type[Model] | None = None
) -> DynamicsEstimate:
    """Open a saved `DynamicsEstimate`. Pass the class of a custom `model`.

    Example: `vj.load_estimate("dynamics/estimate.json").premium(days=60)`
    """
    return DynamicsEstimate(**vars(read_estimate(Path(path), model)))
