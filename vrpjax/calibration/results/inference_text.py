"""A fit's inference from moments, in words."""

import math

import numpy as np

from ..targets.tables import line
from .record import FitRecord

_WEIGHTS = {
    "relative": "each miss over its scale",
    "identity": "each miss in its own unit",
    "diagonal": "each miss over its standard error",
    "optimal": "the inverse of the covariance",
}
_LEVEL = 0.05


def describe_inference(fit: FitRecord) -> list[str]:
    """Nothing for a fit with relative weights and no sampling errors."""
    found = fit.inference
    if found is None or (found.covariance.empty and found.weighting == "relative"):
        return []
    lines = [line("moment weights", f"{found.weighting} ({_WEIGHTS[found.weighting]})")]
    if count := found.degrees_of_freedom:
        degrees = "1 degree" if count == 1 else f"{count} degrees"
        test = f"{found.j_statistic:.4g} on {degrees} of freedom, {_chance(found.p_value)}"
        lines.append(line("J-test", test))
    return lines


def inference_caveats(fit: FitRecord) -> list[str]:
    if (found := fit.inference) is None or found.covariance.empty:
        return []
    fitted = found.misses[found.misses["weight"] > 0]
    if len(lacking := fitted.index[np.isnan(fitted["standard_error"])]):
        outcome = "the moments are taken as exact" if fit.standard_errors else "the fit has none"
        return [f"{lacking[0]} has no standard error, so {outcome}."]
    if found.p_value < _LEVEL:
        return [
            "The J-test rejects the model. Standard errors take it to be true, so they show only "
            "how well these moments pin the parameters down."
        ]
    if not found.degrees_of_freedom and not fit._has_quotes:
        return ["There is no J-test, since no moment is left over once the parameters are fitted."]
    return []


def _chance(p_value: float) -> str:
    if math.isnan(p_value):
        return "too many for so noisy a covariance to give a p-value"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
