"""The data that the paper calibrates to."""

from pathlib import Path

import numpy as np

from ...calibration.fit import Fit
from ...calibration.target_files import read_targets
from ...calibration.targets.moment_tables import moment_misses
from ...calibration.targets.moment_values import AverageVols, Moment
from ...core.model import Model
from ...models.equilibrium.model import EquilibriumModel

PAPER_VOL_MISS, PAPER_MOMENT_MISS = 0.073, 0.25
"""RMS, between the model and data columns of Table 2.1, and of the six moments."""


def published_targets(model: Model) -> list[Moment | AverageVols]:
    """A model with no economy behind it gets only the targets that concern the VIX."""
    targets = read_targets(Path(__file__).with_name("targets.toml"))
    if isinstance(model, EquilibriumModel):
        return targets
    return [x for x in targets if isinstance(x, AverageVols) or _concerns_the_vix(x.name)]


def compare_with_paper(fit: Fit) -> str:
    six = moment_misses(fit.moments)[fit.moments["name"].map(_concerns_the_vix)]
    return (
        "RMS misses, against the calibration in Yang (2022):\n"
        f"{'Table 2.1':<23}{100 * fit.rms_error:.2f} vol points, against {100 * PAPER_VOL_MISS:g}\n"
        f"{'its six moments':<23}{np.sqrt(np.mean(six**2)):.1%}, against {PAPER_MOMENT_MISS:.0%}"
    )


def _concerns_the_vix(name: str) -> bool:
    return "vix" in name or "call_return" in name
