"""A fit's inference from moments, in words."""

import numpy as np

from ..targets.tables import line
from .inference import TEST_LEVEL
from .record import FitRecord

_WEIGHTS = {
    "relative": "each miss over its scale",
    "identity": "each miss in its own unit",
    "diagonal": "each miss over its standard error",
    "optimal": "the inverse of the moments' covariance matrix",
}


def inference_findings(fit: FitRecord) -> list[tuple[str, str]]:
    """Labels and texts. Nothing for a fit with relative weights and no sampling errors."""
    found = fit.inference
    if found is None or (found.covariance.empty and found.weighting == "relative"):
        return []
    findings = [("moment weights", f"{found.weighting} ({_WEIGHTS[found.weighting]})")]
    if found._j_test:
        findings.append(("J-test", found._j_test))
    return findings


def describe_inference(fit: FitRecord) -> list[str]:
    return [line(label, text) for label, text in inference_findings(fit)]


def inference_caveats(fit: FitRecord) -> list[str]:
    if (found := fit.inference) is None or found.covariance.empty:
        return []
    fitted = found.misses[found.misses["weight"] > 0]
    if len(lacking := fitted.index[np.isnan(fitted["standard_error"])]):
        outcome = "the moments are taken as exact" if fit.standard_errors else "the fit has none"
        return [f"{lacking[0]} has no standard error, so {outcome}."]
    if found.p_value < TEST_LEVEL:
        return [
            "The J-test rejects the model. Standard errors take it to be true, so they show only "
            "how well these moments pin the parameters down."
        ]
    if not found.degrees_of_freedom and not fit._has_quotes:
        return ["There is no J-test, since there are no overidentifying restrictions."]
    return []
