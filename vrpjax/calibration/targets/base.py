"""What a kind of target provides. A module in this folder that subclasses `Target` adds one."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from ...core.model import Model
from ...core.parameters import Parameter, QuotedVariance
from ...core.solution import Capability, Solution
from ...numerics.arrays import PyTree
from ...numerics.duals import Dual
from .batches import Residuals
from .moment_weights import MomentWeights, Weighting
from .options import QuoteOptions
from .tables import Columns, Table, Twins

Given = TypeVar("Given")


class Context(NamedTuple):
    """Of one call to `calibrate`, or of one date in a panel."""

    model: Model
    options: QuoteOptions
    given: Sequence[object]
    """Of every kind."""
    dates: Collection[datetime.date | None]
    """The one date of the quotes, unless nothing says it."""
    moment_weights: MomentWeights | None = None


class Kept(NamedTuple):
    """What a fit keeps of its targets, from which each kind can make itself again."""

    model: Model
    options: QuoteOptions
    tables: Mapping[str, pd.DataFrame]
    weights: Mapping[str, float]
    row_weights: Mapping[str, np.ndarray]
    moment_weighting: Weighting | None = None


class Stages(NamedTuple):
    """A target's residuals. Each start is fitted to the `rough` ones, which may be fewer."""

    fine: Residuals
    rough: Residuals
    leaves_little_free: bool = False
    """Whether it determines most parameters, so that a weaker ridge penalty will do."""


class Target(ABC, Generic[Given]):
    """Checked data, which prepare residuals, say what they inform, and tabulate themselves."""

    given_as: ClassVar[str]
    """What a user passes, for an error message."""
    tables: ClassVar[tuple[Table, ...]]
    rank: ClassVar[int] = 50
    """Its place among the kinds. Those with error bars must come before those without."""
    is_dated: ClassVar[bool] = True
    """Whether it is one day's prices, which depend on that day's state."""
    spans_dates: ClassVar[bool] = False
    """Whether what a user passes may cover many dates, from which each day takes its own."""
    toml_keys: ClassVar[tuple[str, ...]] = ()

    # From what users give.

    @classmethod
    @abstractmethod
    def accepts(cls, item: object) -> bool: ...

    @classmethod
    def dates_of(cls, item: Given) -> set[datetime.date | None]:
        return set()

    @classmethod
    def from_toml(cls, tables: Mapping[str, object]) -> list[Given]:
        """What a file of targets holds under its `toml_keys`."""
        return []

    @classmethod
    @abstractmethod
    def gather(cls, items: Sequence[Given], context: Context) -> Sequence[Self]:
        """From all that it accepts, which is at least one thing."""

    @classmethod
    @abstractmethod
    def restore(cls, kept: Kept) -> Sequence[Self]:
        """With the residuals that were fitted. One of its `tables` has rows."""

    # For the search.

    @property
    @abstractmethod
    def capability(self) -> type[Capability]: ...

    @property
    @abstractmethod
    def counts(self) -> dict[str, int]:
        """How many numbers are fitted, by what a user would call them."""

    @property
    def has_weight(self) -> bool:
        return True

    def informs(self, parameter: Parameter) -> bool:
        """By default a parameter is fitted if some target informs it, and none lets it drift."""
        return not parameter.held

    def lets_drift(self, parameter: Parameter) -> bool:
        """Whether it would carry the parameter to any value at all, for a small gain."""
        return False

    def require_enough(self, usable: int, unknowns: int) -> None:
        """`usable` counts the day's quotes of every kind."""
        if usable < unknowns:
            raise ValueError(f"{usable} usable quotes cannot fit {unknowns} numbers.")

    def require_sound(self, start: Solution) -> None:
        """Raises if no search could begin from this solution."""

    def quoted_variances(self) -> list[QuotedVariance]:
        """Roughly, for a model that starts a curve from them."""
        return []

    @abstractmethod
    def stages(self) -> Stages: ...

    def why_unpriced(self, details: Sequence[PyTree]) -> str:
        """If it knows, from each of its batches' details at a start that has no finite loss."""
        return ""

    # For the result.

    @abstractmethod
    def tabulate(self, solved: Dual, details: Sequence[PyTree]) -> dict[str, Columns]:
        """Its rows of each of its `tables`, at the fit."""

    @property
    def weights(self) -> dict[str, float]:
        return {}

    @property
    def row_weights(self) -> dict[str, np.ndarray]:
        """By title, one for each of its rows of a table, if `restore` could not tell them."""
        return {}

    @property
    def twins(self) -> Twins:
        return {}

    def in_mid_vols(
        self, residuals: np.ndarray, of_residuals: np.ndarray, of_slopes: np.ndarray
    ) -> np.ndarray:
        """The derivatives of some sums in the mid vol of each of its rows of a fit's quotes.

        A sum has two terms for each of its fine `residuals`: that times its entry `of_residuals`,
        and the logarithm of its slope in the model's vol times its entry `of_slopes`.
        """
        return of_slopes[:0]

    # For a panel, if it is dated.

    @property
    def quotes_read(self) -> int:
        return 0

    def fitted_numbers(self, *, before_format_4: bool = False) -> np.ndarray:
        """By which a run that resumes knows that they have not changed."""
        raise NotImplementedError


AnyTarget = Target[Any]


def only_date(dates: Collection[datetime.date | None]) -> datetime.date | None:
    if len(dates) > 1:
        first, *_, last = sorted(map(str, dates))
        raise ValueError(
            f"the quotes are of {len(dates)} dates, from {first} to {last}; give one day's, or "
            "fit them all as vrpjax.Panel(chains)"
        )
    return next(iter(dates), None)
