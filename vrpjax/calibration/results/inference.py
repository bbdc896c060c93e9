"""What a fit to moments says beside its estimates; and that as a field of its file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import pandas as pd

from ...numerics.domain import NON_NEGATIVE
from ..records import as_count, as_list, as_matrix, as_number, as_object, as_text, refuse
from ..targets.moment_sets import MOST_WITH_ERRORS
from ..targets.moment_weights import MomentWeights, Weighting

_NUMBERS = ("target", "fitted", "weight", "standard_error", "miss_error")
_LABELS = ("names", "parameters")
_FIELDS = (
    "weighting", "factors", "mixing", "names", *_NUMBERS, "covariance", "parameters",
    "sensitivities", "j_statistic", "degrees_of_freedom", "p_value",
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class MomentInference:
    """The tests and sensitivities of a fit to moments, as `fit.inference`. Units are the moments'.

    Parameters' errors are in `fit.standard_errors`. All of it is local to the fit, and takes the
    model to be true. What needs a sampling error that was not given is NaN.

    Example: `fit.inference.p_value`, `fit.inference.misses["t"]`
    """

    misses: pd.DataFrame
    """By name, for each moment and average vol, fitted or not: `target, fitted, weight`, the
    target's `standard_error`, the `miss_error` of fitted less target, and that miss over it, `t`.

    The two errors differ because the fit moves with the data. A miss that the fit sets to zero
    whatever the data has no `t`.
    """
    sensitivities: pd.DataFrame
    """The change in each parameter (a row) for a unit change in each fitted target (a column).

    This is Andrews, Gentzkow and Shapiro's (2017) measure: the weights stay as they are, and it is
    exact where the misses are small. A parameter that the targets do not determine has NaN.
    """
    covariance: pd.DataFrame
    """Of the targets that have a sampling error."""
    j_statistic: float
    """Hansen's, for whether all the fitted moments can be the model's. It holds for any weights."""
    degrees_of_freedom: int
    """The moments, less the combinations of parameters that they determine."""
    p_value: float
    """The chance of a larger J if the model is true."""
    _weighting: Weighting

    @property
    def weighting(self) -> MomentWeights:
        """The `moment_weights` that were used."""
        return self._weighting.scheme

    @property
    def _has_errors(self) -> bool:
        """Whether every fitted target has one, so that the fit's errors count them."""
        errors = self.misses["standard_error"][self.misses["weight"] > 0]
        return bool(len(errors) and errors.notna().all())

    def __repr__(self) -> str:
        test = f"j_statistic={self.j_statistic:.4g}, p_value={self.p_value:.3g}"
        return f"MomentInference({len(self.misses)} targets, {self.weighting} weights, {test})"


def table_of_misses(names: Sequence[str], **columns: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame({name: columns[name] for name in _NUMBERS}, pd.Index(names, name="name"))
    return table.assign(t=(table["fitted"] - table["target"]) / table["miss_error"])


def inference_to_plain(found: MomentInference) -> dict[str, object]:
    def plain(values: Any) -> object:
        return np.where(np.isfinite(values), np.asarray(values, object), np.array(None)).tolist()

    scheme, factors, mixing = found._weighting
    return {
        "weighting": scheme,
        "factors": factors.tolist(),
        "mixing": None if mixing is None else mixing.tolist(),
        "names": [*found.misses.index],
        **{name: plain(found.misses[name].to_numpy()) for name in _NUMBERS},
        "covariance": plain(found.covariance.to_numpy()),
        "parameters": [*found.sensitivities.index],
        "sensitivities": plain(found.sensitivities.to_numpy()),
        "j_statistic": plain(found.j_statistic),
        "degrees_of_freedom": found.degrees_of_freedom,
        "p_value": plain(found.p_value),
    }


def read_inference(value: object, targets: int) -> MomentInference | None:
    """`targets` counts the fit's moments and average vols."""
    if value is None:
        return None
    record = as_object(value, "inference", _FIELDS)

    def numbers(name: str, *shape: int) -> np.ndarray:
        field = f"inference[{name!r}]"

        def read(item: object, shape: Sequence[int]) -> Any:
            if not shape:
                return np.nan if item is None else as_number(item, field)
            if not isinstance(item, list) or len(item) != shape[0]:
                refuse(item, field, f"a list of {shape[0]}")
            return [read(part, shape[1:]) for part in item]

        return np.reshape(read(record[name], shape), shape)

    names, parameters = (as_list(record[x], f"inference[{x!r}]", as_text) for x in _LABELS)
    if not 0 < len(names) == targets:
        refuse(names, "inference['names']", "one for each moment and average vol")
    if (scheme := record["weighting"]) not in get_args(MomentWeights):
        refuse(scheme, "inference['weighting']", " or ".join(get_args(MomentWeights)))
    NON_NEGATIVE.require(factors := numbers("factors", targets), "each of inference['factors']")
    mixing = (
        None if record["mixing"] is None else as_matrix(record["mixing"], "inference['mixing']")
    )
    if mixing is not None and mixing.shape != (min(targets, MOST_WITH_ERRORS), targets):
        refuse(record["mixing"], "inference['mixing']", f"{targets} by {targets}")
    misses = table_of_misses(names, **{name: numbers(name, targets) for name in _NUMBERS})
    fitted, known = misses.index[misses["weight"] > 0], misses.index[misses["standard_error"] > 0]
    sensitivities = numbers("sensitivities", len(parameters), len(fitted))
    return MomentInference(
        misses,
        pd.DataFrame(sensitivities, parameters, fitted),
        pd.DataFrame(numbers("covariance", len(known), len(known)), known, known),
        float(numbers("j_statistic")),
        as_count(record["degrees_of_freedom"], "inference['degrees_of_freedom']"),
        float(numbers("p_value")),
        Weighting(scheme, factors, mixing),
    )
