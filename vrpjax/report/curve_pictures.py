"""A fit by maturity, its residuals, and a panel by date."""

import math
from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ..calibration.fit import Fit
from ..calibration.targets.quote_table import vol_errors
from ..calibration.targets.tables import ByMaturity
from ..core.model import Model
from ..core.parameters import Curve
from .style import MARKET, MODEL, png, tidy

_UNIT = "percent squared a year"
_TITLES = {"variance_swap": "Variance swap rate", "premium": "Variance risk premium"}


def curves_png(fit: Fit, premium: pd.DataFrame) -> bytes:
    quoted = [curve for table, rows in fit._filled_tables() for curve in table.by_maturity(rows)]
    titles = [*dict.fromkeys([*_TITLES.values(), *(curve.title for curve in quoted)])]
    steps = {n: x.curve for n, x in fit.model._curves().items() if len(getattr(fit.model, n))}
    count = len(titles) + bool(steps)
    rows, columns = (1, count) if count < 4 else (math.ceil(count / 2), 2)
    figure = Figure(figsize=(11, 3.3 if rows == 1 else 3 * rows))
    _space_out(figure, rows, columns)
    places = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    charts = dict(zip(titles, places, strict=False))
    for title, axes in charts.items():
        axes.set_title(title, fontsize=10, y=1)
    for name, title in _TITLES.items():
        _draw_estimate(charts[title], 365 * premium["maturity"], premium, name)
        charts[title].set_title(f"{title}, with a 95% band", fontsize=10, y=1)
    for curve, marker in zip(quoted, cycle("os^")):
        _draw_quoted(charts[curve.title], curve, marker)
    if steps:
        _draw_steps(places[-1], fit.model, steps)
    for axes in figure.axes:
        axes.set_xlabel("days", fontsize=9)
        tidy(axes)
    return png(figure)


def residuals_png(fit: Fit) -> bytes:
    markets = fit.quotes[fit.quotes["used"]].groupby("underlying")
    figure = Figure(figsize=(11, 3.8))
    _space_out(figure, 1, len(markets))
    for axes, (name, quotes) in zip(
        np.ravel(figure.subplots(1, len(markets))), markets, strict=True
    ):
        errors = 100 * vol_errors(quotes)
        reach = max(errors.abs().quantile(0.99), 1e-3)
        ratio, days = quotes["strike"] / quotes["forward"], 365 * quotes["maturity"]
        size = 14 if len(quotes) < 1000 else 5
        dots = axes.scatter(ratio, days, size, errors, cmap="coolwarm", vmin=-reach, vmax=reach)
        figure.colorbar(dots, extend="both", fraction=0.07, pad=0.03).ax.tick_params(labelsize=8)
        axes.set_title(f"{name}: model less mid, in vol points", fontsize=10, y=1, parse_math=False)
        axes.set_xlabel("strike over forward", fontsize=9)
        axes.set_ylabel("days", fontsize=9)
        axes.set_yscale("log")
        axes.set_yticks(
            ticks := [d for d in (7, 14, 30, 90, 180, 365, 1095) if d <= 1.3 * days.max()],
            map(str, ticks),
        )
        axes.minorticks_off()
        tidy(axes)
    return png(figure)


def history_png(history: pd.DataFrame) -> bytes:
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    *estimates, errors = figure.subplots(3, sharex=True)
    for axes, (name, title) in zip(estimates, _TITLES.items(), strict=True):
        _draw_estimate(axes, history.index, history, name)
        axes.set_title(f"{title} over 30 days, with a 95% band", fontsize=10, y=1)
    names = history.filter(like="rms_error_")
    for name, colour in zip(names, (MARKET, MODEL), strict=False):
        errors.plot(100 * history[name], "o-", ms=3, color=colour)
    labels = [str(name).removeprefix("rms_error_").replace("$", r"\$") for name in names]
    for name, label, line in [*zip(names, labels, errors.lines, strict=False)]:
        if (later := str(name).replace("rms_error_", "state_refitted_error_", 1)) in history:
            errors.plot(100 * history[later], "x:", ms=4, color=line.get_color())
            labels.append(f"{label}, with the parameters of the date before")
    errors.legend(errors.lines, labels, fontsize=8, frameon=False)
    errors.set_title("Vol points RMS", fontsize=10, y=1)
    errors.set_ylim(0)
    errors.xaxis.set_major_locator(locator := AutoDateLocator())
    errors.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    for axes in figure.axes:
        tidy(axes)
    return png(figure)


def _space_out(figure: Figure, rows: int, columns: int) -> None:
    """Margins that suit any labels here. A layout engine would draw the figure twice."""
    width, height = figure.get_size_inches()
    left, right, bottom, top = 0.8 / width, 0.35 / width, 0.55 / height, 0.35 / height
    across, down = left + right / 3, bottom + top
    wspace = across / ((1 - left - right - (columns - 1) * across) / columns)
    figure.subplots_adjust(left, bottom, 1 - right, 1 - top, wspace, down / (1 / rows - down))


def _draw_estimate(axes: Axes, x: pd.Series | pd.Index, table: pd.DataFrame, name: str) -> None:
    value, band = 1e4 * table[name], 1.96e4 * table[f"{name}_error"]
    remark = "not identified by these quotes" if np.isinf(band).any() else ""
    if value.isna().all():
        remark = "not identified by option prices:\ngive the index's history with --index"
        axes.set_yticks([])
        axes.plot(x, value.fillna(0), alpha=0)  # for the span of the axis
    else:
        axes.plot(x, value, "o-", ms=3, color=MODEL)
    axes.fill_between(x, value - band, value + band, color=MODEL, alpha=0.2, linewidth=0)
    axes.text(0.5, 0.5, remark, transform=axes.transAxes, ha="center", color="0.35")
    axes.set_ylabel(_UNIT, fontsize=9)


def _draw_quoted(axes: Axes, curve: ByMaturity, marker: str) -> None:
    if not len(days := 365 * curve.maturity):
        return
    axes.plot(days, curve.market, marker, ms=5, mfc="white", color=MARKET, label=curve.label)
    # Where the model's own curve is drawn already, a second line would only cut its corners.
    style = "." if curve.title in _TITLES.values() else ".-"
    axes.plot(days, curve.model, style, ms=3, color=MODEL, lw=1, label=f"model {curve.label}")
    axes.legend(fontsize=8, frameon=False)
    axes.set_ylabel(curve.unit, fontsize=9)


def _draw_steps(axes: Axes, model: Model, curves: Mapping[str, Curve | None]) -> None:
    for (name, curve), colour in zip(curves.items(), cycle((MARKET, MODEL))):
        assert curve is not None
        knots, values = (np.asarray(getattr(model, field)) for field in (curve.knots, name))
        label = name if curve.plotted_times == 1 else f"{curve.plotted_times} {name}"
        axes.step(
            365 * knots, curve.plotted_times * values, where="post", color=colour, label=label
        )
    axes.set(xlim=(0, 365), ylim=(0, None))
    axes.legend(fontsize=8, frameon=False)
    axes.set_title("The calendar", fontsize=10, y=1)
