"""A picture of the regimes' probabilities, above the series that were fitted."""

import numpy as np
import pandas as pd

from ...display.figure import Plot
from ...display.style import MARKET, MODEL, tidy

_COLOURS = ("0.92", MODEL, "#d09a26", "#8a63b8", "#3c9a5f")


def regimes_picture(series: pd.DataFrame, smoothed: pd.DataFrame) -> Plot:
    """`smoothed` lacks the first period of `series`, which serves only as a lag."""
    times, label = _times(series.index)
    figure = Plot(figsize=(10, 1.7 * series.shape[1] + 2.2), layout="constrained")
    top, *others = figure.subplots(series.shape[1] + 1, sharex=True)
    # The usual regime goes on top, so that the others rise from the axis.
    order = [*smoothed.columns[1:], smoothed.columns[0]]
    top.stackplot(
        times[1:],
        smoothed[order].to_numpy().T,
        labels=[f"regime {n}" for n in order],
        colors=[_COLOURS[n] if n < len(_COLOURS) else f"C{n}" for n in map(int, order)],
        linewidth=0,
    )
    top.set(ylim=(0, 1), xlim=(times[0], times[-1]))
    top.set_title("Probability of each regime, given the whole sample (stacked)", fontsize=10)
    top.set_ylabel("probability", fontsize=9)
    top.legend(fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    for axes, (name, values) in zip(others, series.items(), strict=True):
        axes.plot(times, values.to_numpy(), color=MARKET, linewidth=0.9)
        axes.set_title(str(name), fontsize=10, parse_math=False)
        axes.set_ylabel("units as given", fontsize=9)
    others[-1].set_xlabel(label, fontsize=9)
    for axes in figure.axes:
        tidy(axes)
    return figure


def _times(index: pd.Index) -> tuple[np.ndarray, str]:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy(), "date"
    if index.dtype.kind in "iuf":
        return index.to_numpy(), "period"
    return np.arange(len(index)), "row of the data"
