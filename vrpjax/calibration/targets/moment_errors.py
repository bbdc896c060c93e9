"""The sampling errors of moment targets, however each was stated."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from ...core.solution import Solution, require
from ...statistics.capabilities import StationaryVix
from ...statistics.names import DAILY_RETURNS, Statistic
from .moment_sets import MOST_WITH_ERRORS, MomentSet
from .moment_values import AverageVols, Moment

_SINGULAR = 1e-10  # an eigenvalue of a correlation matrix
_SEED = 0
# Of a model's exact moments, relative to their size. Some combinations of moments hardly vary
# between samples, and without this their rounding would take over the weights and the J-test.
_ACCURACY = 1e-3


class SamplingErrors(NamedTuple):
    covariance: np.ndarray
    """Of every target. One that has no error has a row and a column of zeros."""
    degrees_of_freedom: np.ndarray
    """Of each one's variance, which is infinite if that is known."""

    @property
    def standard_errors(self) -> np.ndarray:
        return np.sqrt(self.covariance.diagonal())


class StatedErrors(NamedTuple):
    """With an entry for each target, and 0 for what was not stated."""

    standard_errors: np.ndarray
    sample_months: np.ndarray
    sets: Sequence[tuple[int, MomentSet]]
    """Each beside the place of its first moment."""

    @classmethod
    def of(
        cls, groups: Sequence[Moment | MomentSet], surfaces: Sequence[AverageVols]
    ) -> "StatedErrors":
        moments, sets = [], []
        for group in groups:
            if isinstance(group, MomentSet):
                sets.append((len(moments), group))
            moments += group if isinstance(group, MomentSet) else [group]

        def column(field: str) -> np.ndarray:
            of_vols = (np.zeros(np.size(x.vol)) + _or_zero(vars(x)[field]) for x in surfaces)
            return np.concatenate([[_or_zero(vars(x)[field]) for x in moments], *of_vols])

        return cls(column("standard_error"), column("sample_months").astype(int), sets)

    def require_suited(self, statistics: Sequence[Statistic], shapes: Solution, model: str) -> None:
        if self.is_stated.any() and len(statistics) > MOST_WITH_ERRORS:
            raise ValueError(
                f"with sampling errors there can be {MOST_WITH_ERRORS} moments and average vols, "
                f"not {len(statistics):,}"
            )
        for statistic, months in zip(statistics, self.sample_months, strict=True):
            if months and not isinstance(shapes, StationaryVix):
                raise ValueError(
                    f"{model} cannot simulate the sampling error of {statistic.text}. Give a "
                    "standard_error in place of sample_months, or use sample_moments"
                )
            if months and any(series.name in DAILY_RETURNS for series in statistic.series):
                raise ValueError(
                    f"simulated samples are monthly, so {statistic.text} cannot take sample_months."
                    " Give a standard_error, or use sample_moments"
                )
            if months and months < 3 * (period := statistic.series[0].period):
                raise ValueError(
                    f"{statistic.text} spans {period} months, so it needs a sample of {3 * period}"
                )

    @property
    def is_stated(self) -> np.ndarray:
        return (self.standard_errors > 0) | (self.sample_months > 0)

    def under(self, solution: Solution | None, statistics: Sequence[Statistic]) -> SamplingErrors:
        """Those from the model are correlated with each other, as are those of one set.

        With no `solution` the former are left out.
        """
        covariance = np.diag(self.standard_errors**2)
        freedom = np.full(len(covariance), math.inf)
        for first, members in self.sets:
            own = slice(first, first + len(members.moments))
            covariance[own, own], freedom[own] = members.covariance, members.degrees_of_freedom
        if solution is not None and len(places := np.flatnonzero(self.sample_months)):
            values = require(solution, StationaryVix)._short_histories(
                [statistics[place] for place in places.tolist()],
                self.sample_months[places].tolist(),
                jax.random.key(_SEED),
            )
            # Such a statistic never moves, or is undefined in some histories, and so has no error.
            moves = np.std(values, axis=0) > 1e-10 * abs(np.mean(values, axis=0))
            values = np.where(moves, values, 0)
            numerical = np.diag((_ACCURACY * np.mean(values, axis=0)) ** 2)
            covariance[np.ix_(places, places)] = np.cov(values, rowvar=False) + numerical
            freedom[places] = len(values) - 1
        return SamplingErrors(covariance, freedom)


def _or_zero(value: Any) -> Any:
    return 0.0 if value is None else value


def whitening(covariance: np.ndarray) -> np.ndarray:
    """A with A'A the inverse of the covariance, or a generalised inverse if that is singular.

    It has a row for each direction in which the moments vary.
    """
    errors = np.sqrt(covariance.diagonal())
    sizes, axes = np.linalg.eigh(covariance / errors / errors[:, None])
    kept = sizes > _SINGULAR
    return (axes[:, kept] / np.sqrt(sizes[kept])).T / errors
