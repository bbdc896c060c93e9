"""A picture of estimated moments: their confidence intervals, and their errors' correlations."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from ...display.figure import Plot
from ...display.style import MARKET, tidy

_MOST_INTERVALS = 16  # since each has axes of its own
_MOST_LABELS = 80
_MOST_PRINTED = 12  # rows or columns of cells, for each to show its number
_LONGEST_LABEL = 60


def draw_moments(
    table: pd.DataFrame, correlation: pd.DataFrame, degrees_of_freedom: float
) -> Figure:
    """`table` has each moment's `value` and `standard_error`, by name."""
    shown = table.iloc[:_MOST_INTERVALS]
    figure = Plot(figsize=(10, max(3.2, 1.2 + 0.55 * len(shown))), layout="constrained")
    left, right = figure.add_gridspec(1, 2)
    rows = left.subgridspec(len(shown), 1)
    if math.isinf(degrees_of_freedom):
        quantile = special.ndtri(0.975)
    else:
        quantile = special.stdtrit(degrees_of_freedom, 0.975)
    for place, (name, (value, error)) in enumerate(zip(shown.index, shown.to_numpy(), strict=True)):
        axes = figure.add_subplot(rows[place])
        axes.errorbar([value], [0], xerr=quantile * error, fmt="o", color=MARKET, capsize=3)
        axes.set_yticks([0], [f"{place + 1}. {shortened(name)}"], parse_math=False)
        axes.locator_params(axis="x", nbins=5)
        axes.margins(x=0.25)
        axes.spines["left"].set_visible(False)
        tidy(axes)
    some = f" (the first {len(shown)} of {len(table)})" if len(shown) < len(table) else ""
    figure.axes[0].set_title(f"Moments and 95% intervals{some}", fontsize=10)
    figure.axes[-1].set_xlabel("each in its own unit", fontsize=9)

    axes = figure.add_subplot(right)
    draw_cells(axes, correlation.to_numpy(), correlation.to_numpy(), "{:.2f}", "correlation")
    places = labelled_places(len(table), most=_MOST_INTERVALS)
    numbers = [str(place + 1) for place in places]
    axes.set_xticks(places, numbers)
    axes.set_yticks(places, numbers)
    axes.set_title("Correlation of their sampling errors", fontsize=10)
    axes.set_xlabel("moment", fontsize=9)
    return figure


def draw_cells(axes: Axes, shades: np.ndarray, numbers: np.ndarray, form: str, key: str) -> None:
    """Coloured by `shades`, from -1 to 1. If the cells are few, each shows its one of `numbers`."""
    image = axes.imshow(shades, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
    bar = axes.figure.colorbar(image, ax=axes)
    bar.set_label(key, fontsize=8)
    bar.ax.tick_params(labelsize=8)
    tidy(axes)
    if max(shades.shape) > _MOST_PRINTED:
        return
    for row, column in np.argwhere(np.isfinite(numbers)):
        colour = "white" if abs(shades[row, column]) > 0.6 else "black"
        text = form.format(numbers[row, column])
        axes.text(column, row, text, ha="center", va="center", fontsize=7, color=colour)


def labelled_places(count: int, most: int = _MOST_LABELS) -> range:
    return range(0, count, math.ceil(count / most))


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 3]}..."
