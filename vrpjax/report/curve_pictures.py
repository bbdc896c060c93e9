"""A fit by maturity, its residuals, and a panel by date."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ..calibration.results.fit import Fit
from ..calibration.targets.tables import vol_errors
from .style import MARKET, MODEL, png, tidy

_UNIT = "percent squared a year"
_TITLES = {"variance_swap": "Variance swap rate", "premium": "Variance risk premium"}


def curves_png(fit: Fit) -> bytes:
    vix = fit.quotes[(fit.quotes["underlying"] == "VIX") & (fit.quotes["maturity"] > 0)]
    has_futures, calendar = bool(len(vix) or len(fit.futures)), fit.model._calendar
    count = 2 + has_futures + (calendar is not None)
    figure = Figure(figsize=(11, 3.3 if count < 4 else 6))
    _space_out(figure, *((1, count) if count < 4 else (2, 2)))
    places = iter(np.ravel(figure.subplots(*((1, count) if count < 4 else (2, 2)))))
    premium = fit.premium()
    for name, title in _TITLES.items():
        _draw_estimate(axes := next(places), 365 * premium["maturity"], premium, name)
        axes.set_title(f"{title}, with a 95% band", fontsize=10, y=1)
    if has_futures:
        _draw_futures(next(places), vix, fit.futures[fit.futures["used"]])
    if calendar is not None:
        axes, days = next(places), 365 * np.asarray(calendar.times)
        axes.step(
            days, 100 * np.asarray(calendar.shift), where="post", color=MARKET, label="100 shift"
        )
        axes.step(days, calendar.pace, where="post", color=MODEL, label="pace")
        axes.set(xlim=(0, 365), ylim=(0, None))
        axes.legend(fontsize=8, frameon=False)
        axes.set_title("The calendar", fontsize=10, y=1)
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


def _draw_estimate(axes: Axes, x: Any, table: pd.DataFrame, name: str) -> None:
    value, band = 1e4 * table[name], 1.96e4 * table[f"{name}_error"]
    remark = "not identified by these quotes" if np.isinf(band).any() else ""
    if value.isna().all():
        remark = "not identified by option prices"
        axes.set_yticks([])
    axes.plot(x, value.fillna(0), "o-", ms=3, color=MODEL, alpha=value.notna().any() * 1.0)
    axes.fill_between(x, value - band, value + band, color=MODEL, alpha=0.2, linewidth=0)
    axes.text(0.5, 0.5, remark, transform=axes.transAxes, ha="center", color="0.35")
    axes.set_ylabel(_UNIT, fontsize=9)


def _draw_futures(axes: Axes, quotes: pd.DataFrame, futures: pd.DataFrame) -> None:
    forwards = quotes.groupby("maturity")[["forward", "model_forward"]].first().dropna()
    settled = futures.set_index("maturity")[["price", "model_price"]].sort_index()
    for table, marker, label in ((forwards, "o", "parity forward"), (settled, "s", "future")):
        if len(table):
            days, (market, model) = 365 * table.index, table.to_numpy().T
            axes.plot(days, market, marker, ms=5, mfc="white", color=MARKET, label=label)
            axes.plot(days, model, ".-", ms=3, color=MODEL, linewidth=1, label=f"model {label}")
    axes.legend(fontsize=8, frameon=False)
    axes.set_title("VIX futures", fontsize=10, y=1)
    axes.set_ylabel("index points", fontsize=9)
