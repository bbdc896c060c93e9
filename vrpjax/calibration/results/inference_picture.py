"""A picture of inference from moments: each miss, and how each target moves the parameters."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...display.figure import Plot
from ...display.style import MODEL, tidy
from ..targets.moment_picture import draw_cells, labelled_places, shortened

_CRITICAL_T = 1.96
_UNFITTED = "0.6"


def draw_inference(misses: pd.DataFrame, sensitivities: pd.DataFrame, title: str) -> Figure:
    """From those tables of a `MomentInference`. Both panels have a row for each target."""
    count = len(misses)
    figure = Plot(figsize=(10, min(2.4 + 0.3 * count, 14)), layout="constrained")
    figure.suptitle(title, fontsize=10, wrap=True)
    left = figure.add_subplot(1, 1 if sensitivities.empty else 2, 1)
    _draw_misses(left, misses)
    if not sensitivities.empty:
        _draw_sensitivities(figure.add_subplot(1, 2, 2, sharey=left), misses, sensitivities)
    places = labelled_places(count)
    left.set_yticks(places, [shortened(misses.index[x]) for x in places], parse_math=False)
    left.set_ylim(count - 0.5, -0.5)
    return figure


def _draw_misses(axes: Axes, misses: pd.DataFrame) -> None:
    if misses["t"].notna().any():
        sizes, label = misses["t"], f"t-statistic (shaded within ±{_CRITICAL_T})"
        axes.axvspan(-_CRITICAL_T, _CRITICAL_T, color="0.92")
    else:
        sizes = 100 * (misses["fitted"] - misses["target"]) / misses["target"].abs()
        label = "percent of the target"
        axes.update_datalim([(-1, 0), (1, 0)])  # or an exact fit's rounding would look like a miss
    is_fitted, is_known = misses["weight"].to_numpy() > 0, np.isfinite(sizes.to_numpy())
    colours = np.where(is_fitted, MODEL, _UNFITTED)[is_known].tolist()
    axes.barh(np.flatnonzero(is_known), sizes[is_known], height=0.6, color=colours or MODEL)
    for place in np.flatnonzero(~is_known).tolist():
        axes.text(0, place, " undefined", va="center", fontsize=7, color="0.4")
    axes.axvline(0, color="black", linewidth=0.6)
    axes.use_sticky_edges = False
    axes.set_title("Model less target" + ("" if is_fitted.all() else " (grey: not fitted)"))
    axes.title.set_fontsize(10)
    axes.set_xlabel(label, fontsize=9)
    tidy(axes)


def _draw_sensitivities(axes: Axes, misses: pd.DataFrame, sensitivities: pd.DataFrame) -> None:
    """For a change of like size in each target, since their units differ."""
    is_fitted = misses["weight"].to_numpy() > 0
    fitted = misses[is_fitted]
    if fitted["standard_error"].notna().all():
        steps, step = fitted["standard_error"].to_numpy(), "one standard error"
    else:
        steps, step = 0.01 * fitted["target"].abs().to_numpy(), "1% of its size"
    changes = np.full((len(misses), len(sensitivities)), np.nan)
    changes[is_fitted] = (sensitivities.to_numpy() * np.where(steps > 0, steps, np.nan)).T
    largest = np.nan_to_num(abs(changes)).max(axis=0)
    shades = changes / np.where(largest > 0, largest, 1.0)
    draw_cells(axes, shades, changes, "{:.2g}", "share of that parameter's largest change")
    names = [*map(shortened, sensitivities.index)]
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right", parse_math=False)
    axes.tick_params(labelleft=False)
    axes.set_title(f"Change in each parameter\nif a target rises by {step}", fontsize=10)
    axes.set_xlabel("each parameter in its own unit", fontsize=9)
