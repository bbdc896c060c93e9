"""What each model is fitted to when no file is given."""

from ..calibration.targets.moments import AverageVols, Moment, read_targets
from ..core.model import Model
from ..models.fire_sale.crisis import FireSaleCrisis
from ..models.monthly.learning import Learning
from ..models.monthly.solution import OwnSolution
from .eraker_yang.targets import published_targets
from .menkveld.model import TARGETS as CRISES
from .yang_learning.tables import TARGETS as TABLE_1_1


def default_targets(model: Model) -> list[Moment | AverageVols]:
    if isinstance(model, FireSaleCrisis | Learning):
        return read_targets(TABLE_1_1 if isinstance(model, Learning) else CRISES)
    if isinstance(model._solution_shapes(), OwnSolution):
        raise ValueError(f"{type(model).__name__} has no published targets; give a FILE")
    return published_targets(model)
