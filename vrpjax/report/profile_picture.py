"""A picture of a profile: the loss, the errors and the other parameters along the grid."""

import numpy as np
import pandas as pd

from ..calibration.fit import Fit
from ..display import markup
from ..display.sheet import Block, Sheet
from ..display.style import MARKET, MODEL

_CRITICAL = 3.841  # chi-squared with one degree of freedom, at 95%
_IN_PERCENT = {"rms_error": "RMS error (vol points)", "moment_error": "RMS miss (% of scale)"}


def profile_picture(fit: Fit, table: pd.DataFrame) -> tuple[bytes, list[str]]:
    """As a file, and as parts of a page."""
    notes = ["The dashed line is the fit."]
    if "chi_squared" in table:
        notes.append("Values under the dotted line are within a 95% interval.")
    if not table["converged"].all():
        notes.append("A hollow or missing point did not converge.")
    title = f"The best fit with {table.index.name} held at each value"
    errors = {name: 100 * table[name] for name in _IN_PERCENT if name in table}
    shown = table.assign(**errors).rename(columns=_IN_PERCENT)
    sheet = _sheet(fit, shown, title, " ".join(notes))
    drawn = sheet.render()
    return drawn.png(), [
        markup.heading(f"Profile in {table.index.name}"),
        markup.text(f"{title}. {' '.join(notes)}"),
        markup.tiles(drawn.tiles(), 4),
        markup.folded("Each point", markup.wide_table(shown.reset_index())),
    ]


def _sheet(fit: Fit, table: pd.DataFrame, title: str, notes: str) -> Sheet:
    name, grid = str(table.index.name), table.index.to_numpy()
    numbers = fit.model._parameters | fit.state.as_dict()
    first = "chi_squared" if "chi_squared" in table else "loss"
    errors = {first.replace("_", "-"): table[first]}
    errors |= {column: table[column] for column in _IN_PERCENT.values() if column in table}
    curves = errors | {column: table[column] for column in table.columns if column in numbers}
    sheet = Sheet(Block.even(len(curves), 3.3, 2.4), title=title, subtitles=[notes])
    failed = ~table["converged"].to_numpy(bool)
    for label, values in curves.items():
        axes, colour = sheet.axes(label, name, left=0.85), MODEL if label in errors else MARKET
        axes.plot(grid, values, "o-", color=colour, ms=3.5, linewidth=1.3)
        axes.plot(grid[failed], np.asarray(values)[failed], "o", color=colour, mfc="white", ms=5)
        axes.axvline(float(numbers[name]), color="0.5", linewidth=0.8, linestyle="--")
        axes.update_datalim([(x, 0) for x in grid], updatey=False)
        axes.autoscale_view()
        axes.yaxis.set_major_formatter("{x:.5g}")
    if first == "chi_squared":
        sheet.figure.axes[0].axhline(_CRITICAL, color="0.3", linewidth=0.8, linestyle=":")
    return sheet
