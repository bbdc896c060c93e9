"""Moments that were estimated together, so that their errors have a covariance."""

import math
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...numerics.checks import as_floats
from ...numerics.domain import POSITIVE, one_number
from .moment_values import Moment, moment_from_toml
from .toml_values import as_table

MOST_WITH_ERRORS = 500
"""Targets, since a fit keeps their covariance."""
_ROUNDING = 1e-6  # in a correlation


@dataclass(frozen=True, eq=False, init=False, repr=False)
class MomentSet:
    """Moment targets with the covariance of their sampling errors, for `calibrate`.

    Args:
        moments: `Moment`s, or their values by name.
        covariance: of the values themselves, in their units squared; it is not divided by a sample
            size. A DataFrame is matched to the moments by name, and an array by position.
        degrees_of_freedom: of that covariance, if it is itself a noisy estimate. Standard errors
            and the J-test then allow for that.

    Each of its `moments` has its `standard_error`. `sample_moments` makes a set from time series.

    Example: `vj.MomentSet({"mean(vix)": 19.3, "sd(vix)": 7.4}, [[1.7, 0.9], [0.9, 1.2]])`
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

    def __iter__(self) -> Iterator[Moment]:
        return iter(self.moments)

    def __repr__(self) -> str:
        rows = {moment.name: (moment.value, moment.standard_error) for moment in self.moments}
        table = pd.DataFrame.from_dict(rows, "index", columns=["value", "standard_error"])
        return f"MomentSet\n{table.to_string(float_format='{:.4g}'.format)}"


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
