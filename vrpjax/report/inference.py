"""The parts of a fit's page that show its inference from moments, and a profile."""

import pandas as pd

from ..calibration.fit import Fit
from ..calibration.results.inference import MomentInference
from ..calibration.results.inference_text import describe_inference, inference_caveats
from . import markup


def inference_parts(fit: Fit) -> list[str]:
    if (found := fit.inference) is None:
        return []
    lines = [
        " ".join(line.replace("  ", ": ", 1).split()) + "." for line in describe_inference(fit)
    ]
    parts = [markup.text(line[0].upper() + line[1:]) for line in lines]
    parts += map(markup.text, inference_caveats(fit))
    if not found.sensitivities.empty and len(fit.moments):
        parts += _sensitivities(fit, found)
    return [markup.heading("Inference from the moments"), *parts] if parts else []


def profile_parts(table: pd.DataFrame, picture: bytes) -> list[str]:
    return [
        markup.heading(f"Profile in {table.index.name}"),
        markup.picture(picture, "the loss and the other parameters along the grid"),
        markup.folded("Each point", markup.wide_table(table.reset_index())),
    ]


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
