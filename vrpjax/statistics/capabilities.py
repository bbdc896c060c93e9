"""What a solved model implements to have moments."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from jax import Array

from ..core.simulation import Estimate
from ..core.solution import Capability
from ..core.state import StateValues
from ..numerics.arrays import PyTree
from .names import Statistic


class Evaluation(NamedTuple):
    values: Array
    unreadable_shares: Array
    """For each, the probability that one of its vols cannot be read."""
    coarseness: Array
    """About the relative error that the grid leaves in functions of the VIX."""


class NamedMoments(Capability):
    _functions: ClassVar = ("moments",)

    @abstractmethod
    def _statistics(self, texts: Sequence[str]) -> tuple[Statistic, ...]:
        """Raises unless it has an exact method for each."""

    @abstractmethod
    def _evaluate(
        self, statistics: Sequence[Statistic], groundwork: PyTree, refinement: int
    ) -> Evaluation:
        """NaN where a moment does not exist. The `groundwork` may be None."""

    def _groundwork(self, statistics: Sequence[Statistic], so_far: PyTree) -> PyTree:
        """The next stage of what `_evaluate` needs. Set apart, stages compile side by side."""
        return None

    def _require_stationary(self) -> None:
        """Raises if it is known to have no stationary law."""


class StationaryVix(NamedMoments):
    _functions: ClassVar = ("average_vix_vol", "simulated_moments", "moments(state=...)")

    @abstractmethod
    def _conditional_moments(self, statistics: Sequence[Statistic], state: StateValues) -> Array:
        """Of returns on VIX claims that are bought at this state."""

    @abstractmethod
    def _sampled_moments(
        self, texts: Sequence[str], key: Array, months: int
    ) -> dict[str, Estimate]: ...

    @abstractmethod
    def _short_histories(
        self, statistics: Sequence[Statistic], months: Sequence[int], key: Array
    ) -> np.ndarray:
        """As [history, statistic]: each one's value in simulated samples of its own length."""
