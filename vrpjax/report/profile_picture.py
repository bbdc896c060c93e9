"""A picture of a profile: the loss, the errors and the other parameters along the grid."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..calibration.fit import Fit
from .style import MARKET, MODEL, png, tidy

_COLUMNS = 4
_CRITICAL = 3.841  # chi-squared with one degree of freedom, at 95%
_IN_PERCENT = {"rms_error": "vol points RMS", "moment_error": "moments' RMS miss, % of scale"}


def profile_png(fit: Fit, table: pd.DataFrame) -> bytes:
    name, grid = str(table.index.name), table.index.to_numpy()
    numbers = fit.model._parameters | fit.state.as_dict()
    first = "chi_squared" if "chi_squared" in table else "loss"
    errors = {first.replace("_", "-"): table[first]}
    errors |= {
        title: 100 * table[column] for column, title in _IN_PERCENT.items() if column in table
    }
    curves = errors | {column: table[column] for column in table.columns if column in numbers}
    columns = min(_COLUMNS, len(curves))
    rows = math.ceil(len(curves) / columns)
    figure = Figure(figsize=(max(2.9 * columns, 7), 2.1 * rows + 0.8), layout="constrained")
    failed = ~table["converged"].to_numpy(bool)
    for place, (title, values) in enumerate(curves.items(), start=1):
        axes, colour = (
            figure.add_subplot(rows, columns, place),
            MODEL if title in errors else MARKET,
        )
        axes.plot(grid, values, "o-", color=colour, ms=3.5, linewidth=1.3)
        axes.plot(grid[failed], np.asarray(values)[failed], "o", color=colour, mfc="white", ms=5)
        axes.axvline(float(numbers[name]), color="0.5", linewidth=0.8, linestyle="--")
        axes.update_datalim([(x, 0) for x in grid], updatey=False)
        axes.autoscale_view()
        axes.set_title(title, fontsize=10, parse_math=False)
        axes.ticklabel_format(axis="y", useOffset=False)
        tidy(axes)
    notes = ["dashed: the fit"]
    if first == "chi_squared":
        figure.axes[0].axhline(_CRITICAL, color="0.3", linewidth=0.8, linestyle=":")
        notes.append("under the dotted line: a 95% interval")
    if failed.any():
        notes.append("hollow or missing: did not converge")
    figure.suptitle(f"The best fit with {name} held at each value", parse_math=False)
    figure.supxlabel(f"{name} ({'; '.join(notes)})", fontsize=10, parse_math=False)
    return png(figure)
