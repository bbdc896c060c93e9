"""The names that models have on the command line and in saved fits."""

from .base import Model
from .bates import Bates
from .drechsler_yaron import DrechslerYaron
from .eraker_yang import ErakerYang
from .eraker_yang_long_run_risk import ErakerYangLongRunRisk
from .eraker_yang_three_factor import ErakerYangThreeFactor
from .fire_sale import FireSale
from .fire_sale_crisis import FireSaleCrisis
from .gabaix import Gabaix
from .heston import Heston
from .inventory import Inventory
from .joint import Joint
from .learning import Learning
from .svjj import SVJJ
from .term_structure import TermStructure
from .wachter import Wachter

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
    "drechsler-yaron": DrechslerYaron,
    "wachter": Wachter,
    "gabaix": Gabaix,
    "term-structure": TermStructure,
    "inventory": Inventory,
}
