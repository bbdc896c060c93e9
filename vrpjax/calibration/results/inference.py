"""What a fit to moments says beside its estimates; and that as a field of its file."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import pandas as pd

from ...core.showing import significant
from ...display.notebook import card
from ...numerics.domain import NON_NEGATIVE
from ..records import as_count, as_list, as_matrix, as_number, as_object, as_text, refuse
from ..targets.moment_sets import MOST_WITH_ERRORS
from ..targets.moment_weights import MomentWeights, Weighting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TEST_LEVEL = 0.05
_NUMBERS = ("target", "fitted", "weight", "standard_error", "miss_error")
_LABELS = ("names", "parameters")
_FIELDS = (
    "weighting", "factors", "mixing", "names", *_NUMBERS, "covariance", "parameters",
    "sensitivities", "j_statistic", "degrees_of_freedom", "p_value",
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class MomentInference:
    """The tests and sensitivities of a fit to moments, which a `Fit` has as `fit.inference`.

    They are those of the generalised method of moments, linearised at the fit, and they assume that
    the model is true. Whatever needs a sampling error that was not given is NaN. The parameters'
    own errors are in `fit.standard_errors`.

    Attributes:
        misses: a DataFrame with a row for each moment and average vol, by name, whether it was
            fitted or not. `target` and `fitted` are the data's value and the model's, in the
            moment's own unit, and `weight` is the one given. `standard_error` is the target's
            sampling error. `miss_error` is the standard error of fitted less target, which differs
            because the fit moves with the data, and `t` is that miss over `miss_error`. A miss that
            the fit sets to zero whatever the data has no `t`.
        sensitivities: a DataFrame of the change in each fitted parameter (a row) for a unit rise in
            each fitted target (a column). It holds the weights fixed, needs no sampling errors, and
            is exact where the misses are small. A parameter that the targets do not determine has
            NaN.
        covariance: the covariance matrix of the targets that have a sampling error, by name.
        j_statistic: Hansen's statistic for the overidentifying restrictions. It is computed on the
            part of the misses that no change of parameters could remove, so it is valid for any
            weights. It is NaN if there are no such restrictions, or if quotes were fitted too.
        degrees_of_freedom: the number of fitted moments, less that of the combinations of
            parameters that they determine; 0 if there is no test.
        p_value: the probability of a larger J if the model is true.

    References:
        Hansen (1982) and Newey (1985) for the test; Andrews, Gentzkow and Shapiro (2017) for the
        sensitivities.

    Example:
        Heston's VIX is not skewed enough for these targets.

        >>> targets = [
        ...     vj.Moment("mean(vix)", 19.3, standard_error=1.3),
        ...     vj.Moment("sd(vix)", 7.4, standard_error=1.0),
        ...     vj.Moment("skewness(vix)", 1.7, standard_error=0.4),
        ... ]
        >>> fit = vj.calibrate(vj.Heston(), targets, hold=["kappa", "rho", "variance_premium"])
        >>> found = fit.inference
        >>> print(found.degrees_of_freedom, f"{found.p_value:.2f}")
        1 0.01
        >>> print(f"{found.misses.loc['skewness(vix)', 't']:.1f}")
        -2.5
    """

    misses: pd.DataFrame
    sensitivities: pd.DataFrame
    covariance: pd.DataFrame
    j_statistic: float
    degrees_of_freedom: int
    p_value: float
    _weighting: Weighting

    @property
    def weighting(self) -> MomentWeights:
        """The fit's `moment_weights`: "relative", "identity", "diagonal" or "optimal"."""
        return self._weighting.scheme

    def plot(self) -> Figure:
        """Draw how far the model misses each target, and how each target moves the parameters.

        The misses are drawn as t-statistics or, if none has one, in percent of the target. The
        sensitivities are drawn for a rise of one standard error in each target or, if some fitted
        target has no sampling error, for a rise of 1% of its size.

        Returns:
            A Matplotlib figure. It shows by itself in a notebook, and `savefig(path)` saves it.
        """
        from .inference_picture import draw_inference  # Matplotlib is slow to load

        return draw_inference(self.misses, self.sensitivities, self._verdict)

    @property
    def _j_test(self) -> str:
        """Its statistic and p-value in words. Empty if there is no test."""
        if not (count := self.degrees_of_freedom):
            return ""
        if math.isnan(self.p_value):
            chance = "with no p-value, as the covariance matrix has too few degrees of freedom"
        else:
            chance = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"
        degrees = "1 degree" if count == 1 else f"{count} degrees"
        return f"{significant(self.j_statistic, 4)} on {degrees} of freedom, {chance}"

    @property
    def _verdict(self) -> str:
        if not self._j_test:
            return (
                "There is no J-test. It needs a fit to moments alone, a sampling error for each, "
                "and more moments than the parameters can match."
            )
        if math.isnan(self.p_value):
            return f"J = {self._j_test}."
        verb = "rejects" if self.p_value < TEST_LEVEL else "does not reject"
        return f"The J-test {verb} the model at the {TEST_LEVEL:.0%} level: J = {self._j_test}."

    @property
    def _has_errors(self) -> bool:
        """Whether every fitted target has one, so that the fit's errors count them."""
        errors = self.misses["standard_error"][self.misses["weight"] > 0]
        return bool(len(errors) and errors.notna().all())

    def __repr__(self) -> str:
        test = f"j_statistic={self.j_statistic:.4g}, p_value={self.p_value:.3g}"
        return f"MomentInference({len(self.misses)} targets, {self.weighting} weights, {test})"

    def _repr_html_(self) -> str:
        parts: list[str | pd.DataFrame] = [
            self._verdict,
            "Each moment is in its own unit. Where there are sampling errors, t is the fitted "
            "value less the target, over the standard error of that miss.",
            self.misses.dropna(axis="columns", how="all"),
        ]
        if not self.sensitivities.empty:
            parts += [
                "The change in each parameter (a column) for a unit rise in each target (a row):",
                self.sensitivities.T,
            ]
        return card(f"Inference from the moments, with {self.weighting} weights", *parts)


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
