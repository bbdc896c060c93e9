"""What each model is fitted to when no file is given."""

from collections.abc import Collection

from ..calibration.fit import Fit
from ..calibration.target_files import read_targets
from ..calibration.targets.moment_values import AverageVols, Moment
from ..core.model import Model
from ..models.equilibrium.eraker_yang_long_run_risk import ErakerYangLongRunRisk
from ..models.equilibrium.model import EquilibriumModel
from ..models.fire_sale.crisis import FireSaleCrisis
from ..models.monthly.learning import Learning
from ..statistics.capabilities import StationaryVix
from .eraker_yang.targets import (
    HIGHEST_GAMMA,
    SLOWEST_GROWTH,
    compare_with_paper,
    published_targets,
)
from .menkveld.model import TARGETS as CRISES
from .yang_learning.tables import TARGETS as TABLE_1_1


def default_targets(model: Model) -> list[Moment | AverageVols]:
    if isinstance(model, FireSaleCrisis | Learning):
        return read_targets(TABLE_1_1 if isinstance(model, Learning) else CRISES)
    if not isinstance(solution := model._solution_shapes(), StationaryVix):
        kind = type(model).__name__
        raise ValueError(solution._limitation or f"{kind} has no published targets; give a FILE")
    return published_targets(model)


def default_bounds(
    model: Model, hold: Collection[str]
) -> dict[str, tuple[float | None, float | None]]:
    """That go with `default_targets`. They give way to a start beyond them, and to a hold."""
    bounds: dict[str, tuple[float | None, float | None]] = {}
    if isinstance(model, EquilibriumModel):
        bounds["gamma"] = None, max(HIGHEST_GAMMA, float(model.gamma))
    if isinstance(model, ErakerYangLongRunRisk):
        bounds["kappa_x"] = min(SLOWEST_GROWTH, float(model.kappa_x)), None
    return {name: ends for name, ends in bounds.items() if name not in hold}


def comparison(fit: Fit) -> str:
    """Of a fit to `default_targets` with the paper's own, if that is on record."""
    return compare_with_paper(fit) if len(fit.average_vols) else ""
