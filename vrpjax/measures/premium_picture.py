"""A picture of the premium through time, and around crises."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..display.figure import Plot
from ..display.style import MARKET, MODEL, tidy

_UNIT = "percent squared a year"
_COLOURS = {"implied": MARKET, "realized": MODEL, "forecast": "#3c9a5f", "premium": "0.2"}


def premium_picture(
    table: pd.DataFrame, logs: bool, crises: Sequence[pd.Period], around: pd.DataFrame
) -> Plot:
    """`table` has a row for every month, so that lines break where the data do."""
    times = pd.PeriodIndex(table.index).to_timestamp()
    figure = Plot(figsize=(11, 8.5 if crises else 6), layout="constrained")
    grid = figure.add_gridspec(3 if crises else 2, 3)
    levels = figure.add_subplot(grid[0, :])
    premium = figure.add_subplot(grid[1, :], sharex=levels)

    for name in table.columns.drop("premium"):
        levels.plot(times, table[name], color=_COLOURS[name], linewidth=1, label=name)
    levels.set(yscale="log", ylabel=_UNIT)
    levels.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    levels.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    levels.yaxis.set_minor_formatter(NullFormatter())
    levels.legend(fontsize=8, frameon=False, ncols=3, loc="upper left")
    key = " (dotted: crises)" if crises else ""
    levels.set_title(f"Variance in each month{key}", fontsize=10)

    unit = "log ratio" if logs else _UNIT
    premium.bar(times, table["premium"], width=28, color=_COLOURS["premium"], linewidth=0)
    if not logs and abs(table["premium"]).max() > 1000:
        # One crash would otherwise flatten every other month.
        premium.set_yscale("symlog", linthresh=100)
        premium.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        unit += "\n(log scale beyond 100)"
    against = "forecast" if "forecast" in table else "realized"
    premium.set_ylabel(unit)
    what = f"Log of implied over {against}" if logs else f"Implied less {against}"
    premium.set_title(f"{what}: mean {table['premium'].mean():.4g}", fontsize=10)
    premium.set_xlabel("month", fontsize=9)
    for month in crises:
        levels.axvline(month.start_time, color="0.6", linewidth=0.8, linestyle=":")  # pyright: ignore
    for place, name in enumerate(("implied", against, "premium") if crises else ()):
        axes = figure.add_subplot(grid[2, place])
        _draw_around(axes, around, name)
        axes.set_ylabel("log ratio" if logs and name == "premium" else _UNIT)
    for axes in figure.axes:
        axes.yaxis.label.set_fontsize(9)
        tidy(axes)
    return figure


def _draw_around(axes: Axes, around: pd.DataFrame, name: str) -> None:
    mean, band = around[name], 1.96 * around[f"{name}_error"]
    axes.fill_between(around.index, mean - band, mean + band, color=_COLOURS[name], alpha=0.2, lw=0)
    axes.plot(around.index, mean, "o-", ms=3, color=_COLOURS[name])
    axes.axhline(0, color="0.6", linewidth=0.8)
    axes.set_title(f"{name}: mean and 95% band", fontsize=10)
    axes.set_xlabel("months from a crisis", fontsize=9)
