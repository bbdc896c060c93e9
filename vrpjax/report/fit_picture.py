"""A picture of a fit: each smile against its quotes, and each moment against its target."""

import math
import textwrap

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..estimation.fit import Fit
from .curve_pictures import curves_png
from .style import MARKET, MODEL, png, tidy

_COLUMNS = 4
_CROWD = 2000  # fitted quotes, beyond which expiries with none are not drawn
_MARGIN = 0.08  # how far past the fitted strikes each panel looks, as a share of their range
_LONGEST_BAR = 1e6  # a miss may be infinite, and an axis may not


def fit_png(fit: Fit) -> bytes:
    quotes = fit.quotes[fit.quotes["bid_vol"].notna() & fit.quotes["ask_vol"].notna()]
    quotes = quotes[(quotes["forward"] > 0) & (quotes["maturity"] > 0)]
    is_fitted = quotes.groupby(["underlying", "maturity"])["used"].transform("any")
    quotes = quotes[is_fitted] if is_fitted.sum() > _CROWD else quotes
    panels = [(_draw_smile, rows) for _, rows in quotes.groupby(["underlying", "maturity"])]
    panels += [
        (_draw_average, rows) for _, rows in fit.average_vols.groupby(["against", "maturity"])
    ]
    columns = max(min(_COLUMNS, len(panels)), 1)
    rows = math.ceil(len(panels) / columns)
    if not rows and not len(fit.moments):
        return _without_targets(fit)
    heights = [2.5 * rows + 0.7] * bool(rows) + [0.3 * len(fit.moments) + 0.8] * bool(
        len(fit.moments)
    )
    figure = Figure(figsize=(max(3.3 * columns, 9), sum(heights) + 0.4), layout="constrained")
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    if panels:
        smiles, entries = figure.add_subfigure(grid[0]), {}
        for place, (draw, table) in enumerate(panels, start=1):
            draw(axes := smiles.add_subplot(rows, columns, place), table)
            _style_vols(axes)
            handles, labels = axes.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        smiles.axes[0].legend(entries.values(), entries, fontsize=8, frameon=False, loc="best")
        smiles.supxlabel("strike", fontsize=10)
        smiles.supylabel("Black vol", fontsize=10)
    if len(fit.moments):
        _draw_moments(figure.add_subfigure(grid[-1]).add_subplot(), fit)

    errors = " and ".join(f"{100 * x:.2f}" for x in [*fit.markets["rms_error"]] or [fit.rms_error])
    error = f": {errors} vol points RMS" if panels else ""
    title = fit._title + error + ("" if fit.converged else " (did not converge)")
    figure.suptitle(title, parse_math=False)
    return png(figure)


def _without_targets(fit: Fit) -> bytes:
    """The curves by maturity, or why the model has none."""
    try:
        return curves_png(fit)
    except ValueError as error:
        figure = Figure(figsize=(9, 2))
        figure.text(0.05, 0.5, textwrap.fill(str(error), 100), va="center", parse_math=False)
        return png(figure)


def _draw_average(axes: Axes, vols: pd.DataFrame) -> None:
    vols = vols.sort_values("strike")
    axes.plot(vols["strike"], vols["vol"], "o", ms=3, color=MARKET, label="market average")
    axes.plot(vols["strike"], vols["model_vol"], color=MODEL, linewidth=1.3, label="model")
    first = vols.iloc[0]
    title = f"{12 * first['maturity']:.3g}-month average, against the {first['against']}"
    axes.set_title(title, fontsize=9)


def _draw_moments(axes: Axes, fit: Fit) -> None:
    moments, places = fit.moments, range(len(fit.moments))
    colours = [MODEL if weight else "0.7" for weight in moments["weight"]]
    misses = fit._moment_misses.fillna(0).clip(-_LONGEST_BAR, _LONGEST_BAR)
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


def _draw_smile(axes: Axes, quotes: pd.DataFrame) -> None:
    first, fitted = quotes.iloc[0], quotes.loc[quotes["used"], "strike"]
    if len(fitted):
        margin = _MARGIN * (fitted.max() - fitted.min())
        quotes = quotes[quotes["strike"].between(fitted.min() - margin, fitted.max() + margin)]
    strike, used = quotes["strike"], quotes["used"]
    mid = (quotes["bid_vol"] + quotes["ask_vol"]) / 2
    if (quotes["ask_vol"] > quotes["bid_vol"]).any():
        band = (quotes["bid_vol"], quotes["ask_vol"])
        axes.fill_between(strike, *band, color=MARKET, alpha=0.3, linewidth=0, label="bid to ask")
    for shown, face, label in ((used, MARKET, "mid, fitted"), (~used, "white", "mid, left out")):
        if shown.any():
            size = 3 if len(quotes) < 70 else 1.2
            axes.plot(strike[shown], mid[shown], "o", ms=size, mec=MARKET, mfc=face, label=label)
    axes.plot(strike, quotes["model_vol"], color=MODEL, linewidth=1.3, label="model")
    axes.axvline(first["forward"], color="0.6", linewidth=0.8, linestyle=":")

    expiry = "" if pd.isna(first["expiry"]) else f"{first['expiry']:%Y-%m-%d}, "
    model = f", model {first['model_forward']:.2f}" if first["underlying"] == "VIX" else ""
    axes.set_title(
        f"{first['underlying']} {expiry}{365 * first['maturity']:.0f} days\n"
        f"forward {first['forward']:.2f}{model}",
        fontsize=9,
        parse_math=False,
    )


def _style_vols(axes: Axes) -> None:
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    tidy(axes)
