"""A paper's figures as pictures."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..display.style import MARKET, MODEL, png, tidy
from ..papers.replication import Chart, Panel, Regions

_LINES = (MARKET, MODEL, "#3c9a5f", "#8a63b8", "#d09a26")
_REGIONS = (MARKET, "#b4cbe4", MODEL, "#eab3a9", "#e6e6e6")


def chart_png(chart: Chart) -> bytes:
    rows, columns = len(chart.rows), len(chart.rows[0])
    height = {1: 4.4, 2: 3.2}.get(rows, 2.1) * rows + 0.9
    figure = Figure(figsize=(7 + 3 * (columns - 1), height), layout="constrained")
    for row, drawings in zip(
        figure.subplots(rows, columns, squeeze=False), chart.rows, strict=True
    ):
        for axes, drawing in zip(row, drawings, strict=True):
            if isinstance(drawing, Panel):
                _draw_lines(axes, drawing)
            else:
                _draw_regions(axes, drawing)
            axes.set_title(drawing.title, fontsize=10, parse_math=False)
            axes.set_xlabel(drawing.x_label, fontsize=9)
            axes.set_ylabel(drawing.y_label, fontsize=9)
            tidy(axes)
    number = f"Figure {chart.name}: " if any(map(str.isdigit, chart.name)) else ""
    figure.suptitle(number + chart.title, fontsize=11)
    figure.supxlabel(textwrap.fill(chart.caption, int(14 * figure.get_figwidth())), fontsize=8)
    return png(figure)


def _draw_lines(axes: Axes, panel: Panel) -> None:
    for (label, values), colour in zip(panel.lines.items(), _LINES, strict=False):
        axes.plot(panel.x, values, color=colour, linewidth=1.4, label=label)
        if label in panel.bands:
            low, high = panel.bands[label]
            axes.fill_between(panel.x, low, high, color=colour, alpha=0.2, linewidth=0)
        if label in panel.dashed:
            axes.plot(panel.x, panel.dashed[label], "--", color=colour, linewidth=1)
    for (label, (x, y)), marker in zip(panel.points.items(), "os^", strict=False):
        axes.plot(x, y, marker, color="0.15", mfc="none", label=label)
    if any(panel.lines):
        axes.legend(fontsize=8, edgecolor="none")


def _draw_regions(axes: Axes, regions: Regions) -> None:
    colours = ListedColormap(_REGIONS)
    axes.pcolormesh(
        regions.x, regions.y, regions.kinds, cmap=colours, vmin=-0.5, vmax=colours.N - 0.5
    )
    patches = [Patch(color=_REGIONS[k], label=regions.labels[k]) for k in np.unique(regions.kinds)]
    axes.legend(handles=patches, fontsize=8, loc="upper left")
