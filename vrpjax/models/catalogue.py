"""The names that models have on the command line and in saved fits."""

from ..core.model import Model
from .affine.bates import Bates
from .affine.heston import Heston
from .affine.svjj import SVJJ
from .equilibrium.eraker_yang import ErakerYang
from .equilibrium.eraker_yang_long_run_risk import ErakerYangLongRunRisk
from .equilibrium.eraker_yang_three_factor import ErakerYangThreeFactor
from .fire_sale.crisis import FireSaleCrisis
from .fire_sale.model import FireSale
from .inventory.model import Inventory
from .joint.model import Joint
from .monthly.drechsler_yaron import DrechslerYaron
from .monthly.gabaix import Gabaix
from .monthly.learning import Learning
from .monthly.term_structure import TermStructure
from .monthly.wachter import Wachter
from .quintic.model import QuinticOU

DEFAULT_MODEL = "eraker-yang"
MODELS: dict[str, type[Model]] = {
    "eraker-yang": ErakerYang,
    "eraker-yang-long-run-risk": ErakerYangLongRunRisk,
    "eraker-yang-three-factor": ErakerYangThreeFactor,
    "heston": Heston,
    "bates": Bates,
    "svjj": SVJJ,
    "joint": Joint,
    "quintic-ou": QuinticOU,
    "fire-sale": FireSale,
    "fire-sale-crisis": FireSaleCrisis,
    "learning": Learning,
    "drechsler-yaron": DrechslerYaron,
    "wachter": Wachter,
    "gabaix": Gabaix,
    "term-structure": TermStructure,
    "inventory": Inventory,
}
