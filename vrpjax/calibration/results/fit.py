"""The result of a calibration."""

import os
from dataclasses import dataclass
from pathlib import Path

from ...core.files import write_together
from .record import FitRecord
from .storage import to_json
from .summary import summarise


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitRecord):
    """A fitted `model` and `state`, and how they meet their targets."""

    def summary(self) -> str:
        """The errors on each target, and the fitted numbers, as text."""
        return summarise(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole fit as JSON, for `load_fit`. A failure leaves an older file as it was."""
        write_together({Path(path): to_json(self)})

    def __repr__(self) -> str:
        error = f"rms_error={self.rms_error:.4g}, converged={self.converged}"
        return f"Fit({self.model!r}, {self.state!r}, {error})"
