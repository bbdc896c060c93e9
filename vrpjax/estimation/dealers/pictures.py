"""Pictures of filtered variance, and of how two models fit the options."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from ...display.figure import Plot
from ...display.style import MARKET, MODEL, tidy


def cev_picture(variance: pd.Series, theta: float) -> Plot:
    figure = Plot(figsize=(10, 4), layout="constrained")
    axes = figure.add_subplot()
    axes.plot(variance.index, 100 * variance**0.5, color=MODEL, linewidth=0.8, label="filtered")
    level = 100 * theta**0.5
    axes.axhline(level, color="0.4", lw=0.8, ls="--", label=f"square root of theta, {level:.1f}")
    _finish(axes, "Volatility filtered from daily returns")
    return figure


def two_steps_picture(variances: Mapping[str, pd.Series], errors: pd.DataFrame) -> Plot:
    """`errors` are in vol points, by date, with a column for each of the models in `variances`."""
    figure = Plot(figsize=(10, 6.5), layout="constrained")
    first, second = figure.subplots(2)
    for (name, variance), colour in zip(variances.items(), (MODEL, MARKET), strict=True):
        first.plot(variance.index, 100 * variance**0.5, color=colour, linewidth=0.8, label=name)
        second.plot(errors.index, errors[name], "o-", ms=3, lw=0.8, color=colour, label=name)
    if errors.index[-1] - errors.index[0] < (week := pd.Timedelta(days=7)):
        second.set_xlim(errors.index[0] - week, errors.index[-1] + week)
    _finish(first, "Step 1: volatility filtered from daily returns")
    _finish(second, "Step 2: RMS error in the options' implied volatilities")
    return figure


def _finish(axes: Axes, title: str) -> None:
    axes.xaxis.set_major_locator(dates := AutoDateLocator())
    axes.xaxis.set_major_formatter(ConciseDateFormatter(dates))
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.set_title(title, fontsize=10)
    axes.set_xlabel("date", fontsize=9)
    axes.set_ylabel("vol points", fontsize=9)
    axes.legend(fontsize=8, frameon=False)
    tidy(axes)
