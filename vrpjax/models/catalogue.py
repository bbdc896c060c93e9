"""The names that models have on the command line and in saved fits."""

from .base import Model
from .bates import Bates
from .eraker_yang import ErakerYang
from .eraker_yang_long_run_risk import ErakerYangLongRunRisk
from .eraker_yang_three_factor import ErakerYangThreeFactor
from .fire_sale import FireSale
from .fire_sale_crisis import FireSaleCrisis
from .heston import Heston
from .joint import Joint
from .learning import Learning
from .svjj import SVJJ

MODELS: dict[str, type[Model]] = {
    "eraker-yang": ErakerYang,
    "eraker-yang-long-run-risk": ErakerYangLongRunRisk,
    "eraker-yang-three-factor": ErakerYangThreeFactor,
    "heston": Heston,
    "bates": Bates,
    "svjj": SVJJ,
    "joint": Joint,
    "fire-sale": FireSale,
    "fire-sale-crisis": FireSaleCrisis,
    "learning": Learning,
}
