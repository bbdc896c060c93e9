"""The part of a fit's page that shows its inference from moments."""

import pandas as pd

from ..calibration.fit import Fit
from ..calibration.results.inference import MomentInference
from ..calibration.results.inference_text import inference_findings
from ..display import markup


def inference_parts(fit: Fit) -> list[str]:
    if (found := fit.inference) is None:
        return []
    parts = [
        markup.text(f"{label.capitalize()}: {text}.") for label, text in inference_findings(fit)
    ]
    if not found.sensitivities.empty and len(fit.moments):
        title = "How each parameter depends on each target"
        parts.append(markup.folded(title, "".join(_sensitivities(fit, found))))
    return [markup.heading("Inference from the moments"), *parts] if parts else []


def _sensitivities(fit: Fit, found: MomentInference) -> list[str]:
    slopes, misses = found.sensitivities, found.misses
    fitted, errors = misses[misses["weight"] > 0], fit.standard_errors
    moments = int((fit.moments["weight"] > 0).sum())
    if errors and found._has_errors:
        slopes = slopes.loc[[name for name in slopes.index if name in errors]]
        moves = slopes.mul(fitted["standard_error"].to_numpy())
        shown = moves.div(pd.Series(errors)[slopes.index], axis=0).round(2) + 0.0  # never -0
        unit = "in its standard errors, if a target rose by one of its own"
    else:
        shown, unit = slopes, "for a unit rise in a target"
    rows = shown.T.iloc[:moments]
    if len(fitted) > moments:
        rows.loc["every average vol at once"] = shown.T.iloc[moments:].sum(skipna=False)
    return [
        markup.text(f"How far each parameter would move, {unit}:"),
        markup.wide_table(rows.rename_axis("target").reset_index()),
    ]
