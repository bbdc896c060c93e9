"""The names that models have on the command line and in saved fits."""

from .base import Model
from .bates import Bates
from .eraker_yang import ErakerYang
from .heston import Heston
from .svjj import SVJJ

MODELS: dict[str, type[Model]] = {
    "eraker-yang": ErakerYang,
    "heston": Heston,
    "bates": Bates,
    "svjj": SVJJ,
}
