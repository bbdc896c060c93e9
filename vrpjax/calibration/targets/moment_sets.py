"""Moments that were estimated together, so that their errors have a covariance."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...display.notebook import card
from ...numerics.checks import as_floats
from ...numerics.domain import POSITIVE, one_number
from .moment_values import Moment, moment_from_toml
from .toml_values import as_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_WITH_ERRORS = 500
"""Targets, since a fit keeps their covariance."""
_ROUNDING = 1e-6  # in a correlation
_MOST_CORRELATIONS = 12  # moments, for a notebook to show their matrix


@dataclass(frozen=True, eq=False, init=False, repr=False)
class MomentSet:
    """Moment targets with the covariance matrix of their sampling errors, for `calibrate`.

    `sample_moments` makes a set from time series. The errors of separate sets are taken to be
    independent. Iterating over a set gives its moments, of which it may have up to 500.

    Args:
        moments: a dict of values by the moments' names, or a list of `Moment`. The attribute is a
            tuple of `Moment`, each with its `standard_error`.
        covariance: the covariance matrix of the values themselves, in their units squared; it will
            not be divided by a sample size. A DataFrame is matched to the moments by name, and an
            array by position. The attribute is a DataFrame with a row and a column for each name.
        degrees_of_freedom: those of the covariance matrix, if it is itself a noisy estimate. The
            parameters' standard errors are then widened as by Student's t, and J is judged as
            Hotelling's statistic. By default the matrix is taken as known.

    Raises:
        ValueError: if the matrix is not symmetric and positive semidefinite.

    Example:
        >>> targets = vj.MomentSet({"mean(vix)": 19.3, "sd(vix)": 7.4}, [[1.69, 0.9], [0.9, 1.21]])
        >>> targets
        MomentSet
                   value  standard_error
        mean(vix)   19.3             1.3
        sd(vix)      7.4             1.1
    """

    moments: tuple[Moment, ...]
    covariance: pd.DataFrame
    degrees_of_freedom: float

    def __init__(
        self,
        moments: Sequence[Moment] | Mapping[str, float],
        covariance: ArrayLike | pd.DataFrame,
        degrees_of_freedom: float = math.inf,
    ) -> None:
        names = _names(moments)
        matrix = _checked(covariance, names)
        errors = np.sqrt(matrix.diagonal()).tolist()
        if isinstance(moments, Mapping | pd.Series):
            pairs = zip(names, errors, strict=True)
            members = [Moment(name, moments[name], standard_error=error) for name, error in pairs]
        else:
            members = [*map(_with_error, moments, errors)]
        if not (isinstance(degrees_of_freedom, float) and degrees_of_freedom == math.inf):
            degrees_of_freedom = one_number(degrees_of_freedom, "degrees_of_freedom", POSITIVE)
        object.__setattr__(self, "moments", tuple(members))
        object.__setattr__(self, "covariance", pd.DataFrame(matrix, names, names))
        object.__setattr__(self, "degrees_of_freedom", degrees_of_freedom)

    def plot(self) -> Figure:
        """Draw each moment's 95% confidence interval, and the correlations of their errors.

        The intervals are Student's, with the set's `degrees_of_freedom`. They are drawn for the
        first 16 moments, and the correlations for all.

        Returns:
            A Matplotlib figure. It shows by itself in a notebook, and `savefig(path)` saves it.
        """
        from .moment_picture import draw_moments  # Matplotlib is slow to load

        return draw_moments(self._table, self._correlation, self.degrees_of_freedom)

    def __iter__(self) -> Iterator[Moment]:
        return iter(self.moments)

    def __repr__(self) -> str:
        return f"MomentSet\n{self._table.to_string(float_format='{:.4g}'.format)}"

    def _repr_html_(self) -> str:
        count = len(self.moments)
        parts: list[str | pd.DataFrame] = ["Each is in its own unit.", self._table]
        if 1 < count <= _MOST_CORRELATIONS:
            parts += ["The correlations of their sampling errors:", self._correlation.round(2)]
        if math.isfinite(freedom := self.degrees_of_freedom):
            parts.append(f"The covariance is estimated with {freedom:.4g} degrees of freedom.")
        return card(f"{count} moment{'s' if count > 1 else ''}, with sampling errors", *parts)

    @property
    def _table(self) -> pd.DataFrame:
        rows = {moment.name: (moment.value, moment.standard_error) for moment in self.moments}
        return pd.DataFrame.from_dict(rows, "index", columns=["value", "standard_error"])

    @property
    def _correlation(self) -> pd.DataFrame:
        errors = np.sqrt(self.covariance.to_numpy().diagonal())
        return self.covariance.div(errors, axis=0).div(errors, axis=1)


def set_from_toml(value: object) -> MomentSet:
    table = as_table(value, "moment_set", ("moments", "covariance"), ("degrees_of_freedom",))
    entries = as_table(table["moments"], "the moments of a moment_set", optional=None)
    rows: Any = table["covariance"] if isinstance(table["covariance"], list) else [None]
    if not all(isinstance(row, list) and {*map(type, row)} <= {int, float} for row in rows):
        raise ValueError("covariance must be rows of numbers")
    errors = np.sqrt(_checked(rows, [*entries]).diagonal()).tolist()
    members = [
        moment_from_toml(name, {"standard_error": error} | _as_entry(entry))
        for (name, entry), error in zip(entries.items(), errors, strict=True)
    ]
    return MomentSet(members, rows, table.get("degrees_of_freedom", math.inf))


def _as_entry(entry: object) -> dict[str, object]:
    return entry if isinstance(entry, dict) else {"value": entry}


def _names(moments: Sequence[Moment] | Mapping[str, float]) -> list[str]:
    if isinstance(moments, Mapping | pd.Series):
        names = [*moments.keys()]
    elif isinstance(moments, list | tuple) and all(isinstance(x, Moment) for x in moments):
        names = [moment.name for moment in moments]
    else:
        raise TypeError(
            f"moments must be a list of Moments, or values by name, not {reprlib.repr(moments)}"
        )
    if twice := [name for place, name in enumerate(names) if name in names[:place]]:
        raise ValueError(f"{twice[0]!r} is in the set twice")
    return names


def _with_error(moment: Moment, error: float) -> Moment:
    if moment.sample_months is not None:
        raise ValueError(f"{moment.name!r} has both sample_months and a covariance; give one")
    if moment.standard_error and not math.isclose(moment.standard_error, error, rel_tol=1e-3):
        raise ValueError(
            f"{moment.name!r} has a standard error of {moment.standard_error:g}, but the "
            f"covariance gives it {error:g}"
        )
    return replace(moment, standard_error=error)


def _checked(covariance: ArrayLike | pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    if not 0 < (count := len(names)) <= MOST_WITH_ERRORS:
        raise ValueError(f"a set must have from 1 to {MOST_WITH_ERRORS} moments, not {count:,}")
    if isinstance(covariance, pd.DataFrame):
        covariance = _by_name(covariance, names)
    matrix = np.array(as_floats(covariance, "the covariance"))
    if matrix.shape != (count, count):
        raise ValueError(
            f"the covariance of {count} moments must be {count} by {count}, but has shape "
            f"{matrix.shape}"
        )
    if not np.isfinite(matrix).all():
        raise ValueError("the covariance must be finite numbers")
    for name, variance in zip(names, matrix.diagonal(), strict=True):
        POSITIVE.require(variance, f"the variance of {name!r}")
    errors = np.sqrt(matrix.diagonal())
    correlation = matrix / errors / errors[:, None]
    if abs(correlation - correlation.T).max() > _ROUNDING:
        raise ValueError("the covariance must be symmetric")
    if np.linalg.eigvalsh(correlation)[0] < -_ROUNDING:
        raise ValueError(
            "the covariance is not positive semidefinite: it gives some combination of the "
            "moments a negative variance. If it was rounded, give more digits"
        )
    return (matrix + matrix.T) / 2


def _by_name(covariance: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    axes = (covariance.index, covariance.columns)
    if all(isinstance(axis, pd.RangeIndex) for axis in axes):
        return covariance.to_numpy()
    if missing := [name for name in names if not all(name in axis for axis in axes)]:
        raise ValueError(f"the covariance has no row and column named {missing[0]!r}")
    return covariance.loc[[*names], [*names]].to_numpy()
