"""The tables that a fit keeps of its targets, and how each is put into words and pictures."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...numerics.domain import Domain

Columns = Mapping[str, ArrayLike]
Twins = Mapping[str, Mapping[str, int]]
"""By underlying and reason, how many quotes have no row because their twin has the strike's."""

TEXT, DAY = object, "datetime64[us]"
LABEL_WIDTH = 23


class ByMaturity(NamedTuple):
    """The market beside the model, for the report's chart of that `title`."""

    title: str
    unit: str
    label: str
    maturity: np.ndarray
    market: np.ndarray
    model: np.ndarray


class Table(ABC):
    """Its methods are given rows only if there are some."""

    title: ClassVar[str]
    """Its key in `Fit.tables` and in a saved fit."""
    columns: ClassVar[Mapping[str, type | str]]
    domains: ClassVar[Mapping[str, Domain]] = {}
    """That a saved fit's numbers must be in, on rows that were fitted. Others may be missing."""
    choices: ClassVar[Mapping[str, Sequence[str]]] = {}
    weight_names: ClassVar[Sequence[str]] = ()
    """Those that `describe` reads."""
    heading: ClassVar[str] = ""
    """Under which the report lists its rows, if it does."""

    def of(self, *parts: Columns) -> pd.DataFrame:
        """With the same types whether it is computed, loaded or empty."""
        columns = {
            name: np.concatenate([np.array(part[name], kind) for part in parts])
            for name, kind in (self.columns.items() if parts else ())
        }
        if not any(map(len, columns.values())):
            return self._empty.copy(deep=False)
        return pd.DataFrame(columns, copy=False)

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return pd.DataFrame({name: np.array([], kind) for name, kind in self.columns.items()})

    @abstractmethod
    def names(self, rows: pd.DataFrame) -> list[str]:
        """What a fit's title calls them."""

    @abstractmethod
    def describe(
        self, rows: pd.DataFrame, weights: Mapping[str, float], twins: Twins | None
    ) -> list[list[str]]:
        """The summary's paragraphs, each as lines."""

    def vol_error(self, rows: pd.DataFrame) -> float | None:
        """RMS, as a decimal, if it has fitted vols."""
        return None

    def by_maturity(self, rows: pd.DataFrame) -> list[ByMaturity]:
        return []

    def bears_on_premium(self, rows: pd.DataFrame) -> bool:
        """Whether they tie the physical dynamics down."""
        return False


def line(label: str, text: str) -> str:
    return f"{label:<{LABEL_WIDTH - 1}} {text}"


def rms(errors: pd.Series) -> float:
    return float(np.sqrt((errors**2).mean(skipna=False)))
