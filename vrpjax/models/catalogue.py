"""The names that models have on the command line and in saved fits."""

from .base import Model
from .eraker_yang import ErakerYang

MODELS: dict[str, type[Model]] = {"eraker-yang": ErakerYang}
