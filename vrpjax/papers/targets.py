"""What each model is fitted to when no file is given."""

from ..estimation.targets import AverageVols, Moment, read_targets
from ..models.base import Model
from ..models.fire_sale_crisis import FireSaleCrisis
from ..models.learning import Learning
from ..models.own_solution import OwnSolution
from .eraker_yang.targets import published_targets
from .menkveld.model import TARGETS as CRISES
from .yang_learning.tables import TARGETS as TABLE_1_1


def default_targets(model: Model) -> list[Moment | AverageVols]:
    if isinstance(model, FireSaleCrisis | Learning):
        return read_targets(TABLE_1_1 if isinstance(model, Learning) else CRISES)
    if isinstance(model._solution_shapes(), OwnSolution):
        raise ValueError(f"{type(model).__name__} has no published targets; give a FILE")
    return published_targets(model)
