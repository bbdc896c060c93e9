"""A picture of a fit: each smile against its quotes, and each moment against its target."""

import math
import textwrap
from collections.abc import Callable, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from matplotlib.transforms import Bbox

from ..calibration.fit import Fit
from ..calibration.targets.moment_tables import moment_misses
from .curve_pictures import curves_png
from .small_chart import SmallChart
from .style import MARKET, MODEL, png, tidy

_Panel = tuple[Callable[[SmallChart, pd.DataFrame], str], pd.DataFrame]

_COLUMNS = 4
_PANEL_HEIGHT, _TITLE_HEIGHT = 2.6, 0.35
_DOTS = {"marker": "o", "linestyle": "", "color": MARKET}
_CROWD = 2000  # fitted quotes, beyond which expiries with none are not drawn
_MARGIN = 0.08  # how far past the fitted strikes each panel looks, as a share of their range
_LONGEST_BAR = 1e6  # a miss may be infinite, and an axis may not


def fit_png(fit: Fit) -> bytes:
    quotes = fit.quotes[fit.quotes["bid_vol"].notna() & fit.quotes["ask_vol"].notna()]
    quotes = quotes[(quotes["forward"] > 0) & (quotes["maturity"] > 0)]
    is_fitted = quotes.groupby(["underlying", "maturity"])["used"].transform("any")
    quotes = quotes[is_fitted] if is_fitted.sum() > _CROWD else quotes
    panels: list[_Panel] = [
        (_draw_smile, rows) for _, rows in quotes.groupby(["underlying", "maturity"])
    ]
    panels += [
        (_draw_average, rows) for _, rows in fit.average_vols.groupby(["against", "maturity"])
    ]
    columns = max(min(_COLUMNS, len(panels)), 1)
    rows = math.ceil(len(panels) / columns)
    if not rows and not len(fit.moments):
        return _without_targets(fit)
    # The layout is fixed, in inches: measuring the texts would take longer than drawing them.
    bars = 0.3 * len(fit.moments) + 0.8 if len(fit.moments) else 0.0
    smiles = _PANEL_HEIGHT * rows + 0.55 if rows else 0.0
    figure = Figure(figsize=(max(3.3 * columns, 9), bars + smiles + _TITLE_HEIGHT))
    if panels:
        _draw_panels(figure, panels, columns, bottom=bars)
    if len(fit.moments):
        width, height = figure.get_size_inches()
        left = min(0.3 + 0.065 * fit.moments["name"].str.len().max(), width / 2)
        frame = (left / width, 0.6 / height, 1 - (left + 0.3) / width, (bars - 0.7) / height)
        _draw_moments(figure.add_axes(frame), fit)

    errors = " and ".join(f"{100 * x:.2f}" for x in [*fit.markets["rms_error"]] or [fit.rms_error])
    error = f": {errors} vol points RMS" if panels else ""
    title = fit._title + error + ("" if fit.converged else " (did not converge)")
    figure.suptitle(title, y=1 - 0.08 / figure.get_figheight(), parse_math=False)
    return png(figure)


def _draw_panels(figure: Figure, panels: Sequence[_Panel], columns: int, bottom: float) -> None:
    """In rows from the top of the figure, down to so many inches from its `bottom`."""
    (width, height), inches, entries = figure.get_size_inches(), figure.dpi_scale_trans, {}
    pitch = (width - 0.3) / columns
    for place, (draw, table) in enumerate(panels):
        row, column = divmod(place, columns)
        corner = (0.85 + column * pitch, height - _TITLE_HEIGHT - (row + 1) * _PANEL_HEIGHT + 0.1)
        chart = SmallChart(figure, Bbox.from_bounds(*corner, pitch - 0.65, _PANEL_HEIGHT - 0.8))
        chart.finish(draw(chart, table), y_format=lambda vol: f"{100 * vol:.4g}%")
        entries |= chart.labelled
    figure.legend(
        entries.values(),
        entries,
        ncols=len(entries),
        fontsize=8,
        frameon=False,
        loc="upper center",
        bbox_to_anchor=(width / 2, height - _TITLE_HEIGHT + 0.05),
        bbox_transform=inches,
    )
    centred = {"size": 10, "ha": "center", "va": "center", "transform": inches}
    figure.text(width / 2, bottom + 0.2, "strike", **centred)
    figure.text(0.15, (height + bottom) / 2, "Black vol", rotation=90, **centred)


def _without_targets(fit: Fit) -> bytes:
    """The curves by maturity, or why the model has none."""
    try:
        return curves_png(fit, fit.premium())
    except ValueError as error:
        figure = Figure(figsize=(9, 2))
        figure.text(0.05, 0.5, textwrap.fill(str(error), 100), va="center", parse_math=False)
        return png(figure)


def _draw_average(chart: SmallChart, vols: pd.DataFrame) -> str:
    """Returns the chart's title, as `_draw_smile` does."""
    vols = vols.sort_values("strike")
    chart.line(vols["strike"], vols["vol"], "market average", **_DOTS, ms=3)
    chart.line(vols["strike"], vols["model_vol"], "model", color=MODEL, linewidth=1.3)
    first = vols.iloc[0]
    return f"{12 * first['maturity']:.3g}-month average, against the {first['against']}"


def _draw_moments(axes: Axes, fit: Fit) -> None:
    moments, places = fit.moments, range(len(fit.moments))
    colours = [MODEL if weight else "0.7" for weight in moments["weight"]]
    misses = moment_misses(fit.moments).fillna(0).clip(-_LONGEST_BAR, _LONGEST_BAR)
    bars = axes.barh(places, misses, color=colours, height=0.6)
    pairs = zip(moments["fitted"], moments["target"], strict=True)
    axes.bar_label(bars, [f" {a:.3g} for {b:.3g} " for a, b in pairs], fontsize=8)
    axes.set_yticks(places, moments["name"], fontsize=8, parse_math=False)
    reach = 1.5 * max(abs(misses).max(), 0.01)
    axes.set(xlim=(-reach, reach), ylim=(len(moments) - 0.4, -0.6))
    axes.set_xlabel("fitted less target, over its scale (grey: not fitted)", fontsize=10)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.axvline(0, color="0.3", linewidth=0.8)
    tidy(axes)


def _draw_smile(chart: SmallChart, quotes: pd.DataFrame) -> str:
    names = ("strike", "bid_vol", "ask_vol", "model_vol", "used")
    first, columns = quotes.iloc[0], [quotes[name].to_numpy() for name in names]
    if len(fitted := columns[0][columns[-1]]):
        margin = _MARGIN * (fitted.max() - fitted.min())
        shown = (columns[0] >= fitted.min() - margin) & (columns[0] <= fitted.max() + margin)
        columns = [column[shown] for column in columns]
    strike, bid, ask, model_vol, used = columns
    if (ask > bid).any():
        chart.band(strike, bid, ask, "bid to ask", color=MARKET, alpha=0.3)
    mid, size = bid / 2 + ask / 2, 3 if len(strike) < 70 else 1.2
    for shown, face, label in ((used, MARKET, "mid, fitted"), (~used, "white", "mid, left out")):
        if shown.any():
            chart.line(strike[shown], mid[shown], label, **_DOTS, ms=size, mfc=face)
    chart.line(strike, model_vol, "model", color=MODEL, linewidth=1.3)
    chart.vertical(first["forward"])

    expiry = "" if pd.isna(first["expiry"]) else f"{first['expiry']:%Y-%m-%d}, "
    model = f", model {first['model_forward']:.2f}" if first["underlying"] == "VIX" else ""
    return (
        f"{first['underlying']} {expiry}{365 * first['maturity']:.0f} days\n"
        f"forward {first['forward']:.2f}{model}"
    )
