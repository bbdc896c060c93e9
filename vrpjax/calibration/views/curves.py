"""Pictures of a fit by maturity and of its residuals, and of a panel by date."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...core.model import Model
from ...core.units import PERCENT_SQUARED, POINTS, VARIANCE
from ...display.sheet import Block, Sheet
from ...display.style import GREEN, MARKET, MODEL, date_axis
from ..results.record import FitRecord
from ..targets.quote_table import vol_errors
from ..targets.tables import ByMaturity
from .vol_points import as_vol

_SWAP, _PREMIUM = "Variance swap rate", "Variance risk premium"
_UNIT, _DAYS = "vol points", "days to maturity"
_THIRD, _HALF = (3.7, 3.2), (5.0, 3.3)  # of a page's width, in inches
_FEW_DATES = 6


def premium_sheet(
    fit: FitRecord, vols: pd.DataFrame, is_forecast: bool = False, title: str = ""
) -> Sheet:
    """From the premium in vol points, with any quoted curves and the model's own."""
    quoted = [curve for table, rows in fit._filled_tables() for curve in table.by_maturity(rows)]
    others = [*dict.fromkeys(curve.title for curve in quoted if curve.title != _SWAP)]
    steps = [name for name in fit.model._curves() if len(getattr(fit.model, name))]
    has_premium = _has_premium_chart(vols, title)
    sheet = Sheet(_block(1 + has_premium + len(others) + len(steps)), title=title)
    if has_premium:
        _draw_premium(sheet.axes(_PREMIUM, _DAYS, _UNIT), vols)
    charts = {_SWAP: sheet.axes(_SWAP, _DAYS, _UNIT)}
    _draw_swap_rate(charts[_SWAP], vols, is_forecast)
    charts |= {name: sheet.axes(name, _DAYS) for name in others}
    for curve, marker in zip(quoted, cycle("os^")):
        _draw_quoted(charts[curve.title], curve, marker)
    for name in steps:
        _draw_steps(sheet, fit.model, name)
    sheet.add_legends()
    return sheet


def residuals_sheet(fit: FitRecord, title: str = "") -> Sheet:
    markets = fit.quotes[fit.quotes["used"]].groupby("underlying")
    sheet = Sheet(Block(len(markets), len(markets), 5.0, 3.6), title=title)
    for name, quotes in markets:
        axes = sheet.axes(
            f"{name}: model less mid, in vol points", "strike over forward", "days to expiry"
        )
        errors = POINTS * vol_errors(quotes)
        reach = max(errors.abs().quantile(0.99), 1e-3)
        ratio, days = quotes["strike"] / quotes["forward"], 365 * quotes["maturity"]
        size = 14 if len(quotes) < 1000 else 5
        dots = axes.scatter(ratio, days, size, errors, cmap="coolwarm", vmin=-reach, vmax=reach)
        left, bottom, width, height = axes.get_position().bounds
        axes.set_position((left, bottom, 0.85 * width, height))
        beside = sheet.figure.add_axes((left + 0.88 * width, bottom, 0.03 * width, height))
        sheet.figure.colorbar(dots, beside, extend="both").ax.tick_params(labelsize=9)
        axes.set_yscale("log")
        ticks = [n for n in (7, 14, 30, 90, 180, 365, 1095) if 0.7 * days.min() <= n]
        ticks = [n for n in ticks if n <= 1.3 * days.max()] or [max(round(days.max()), 1)]
        axes.set_yticks(ticks, map(str, ticks))
        axes.minorticks_off()
    return sheet


def history_sheet(history: pd.DataFrame, vols: pd.DataFrame, days: float, title: str = "") -> Sheet:
    """From a table of `PanelFit.history`, and its premium in vol points."""
    names = [str(name) for name in history if str(name).startswith("rms_error_")]
    has_premium = _has_premium_chart(vols, title)
    sheet = Sheet(_block(1 + has_premium + bool(names)), title=title)
    if names:
        _draw_errors(sheet.axes("RMS error of each date's fit", "", _UNIT), history, names)
    if has_premium:
        _draw_premium(sheet.axes(f"{_PREMIUM}, {days:.4g} days", "", _UNIT), vols)
    _draw_swap_rate(sheet.axes(f"{_SWAP}, {days:.4g} days", "", _UNIT), vols, "forecast" in history)
    for axes in sheet.figure.axes:
        if len(dates := pd.DatetimeIndex(history.index)) > _FEW_DATES:
            date_axis(axes, most_ticks=6)
        else:  # a locator would mark the hours between them
            shown = dates[:: 1 if len(dates) <= 4 else 2]
            axes.set_xticks(shown, shown.strftime("%d %b\n%Y"))
    sheet.add_legends()
    return sheet


def _block(charts: int) -> Block:
    return (
        Block(charts, min(charts, 2), *_HALF) if charts in (1, 2, 4) else Block(charts, 3, *_THIRD)
    )


def _has_premium_chart(vols: pd.DataFrame, title: str) -> bool:
    """A figure with a title stands alone, and so must say why it shows none. A page has text."""
    return bool(title or vols["premium"].notna().any())


def _draw_errors(axes: Axes, history: pd.DataFrame, names: list[str]) -> None:
    for name, colour in zip(names, cycle((MARKET, MODEL))):
        label = " " + name.removeprefix("rms_error_").replace("$", r"\$")  # "_" would hide it
        axes.plot(POINTS * history[name], "o-", ms=3, color=colour, label=label)
        if (later := name.replace("rms_error_", "state_refitted_error_", 1)) in history:
            label += ", parameters of the date before"
            axes.plot(POINTS * history[later], "x:", ms=4, color=colour, label=label)
    axes.set_ylim(bottom=0)


def _draw_premium(axes: Axes, vols: pd.DataFrame) -> None:
    if vols["premium"].notna().any():
        _draw_estimate(axes, vols, "premium", "premium", MODEL)
        axes.axhline(0, color="0.5", linewidth=0.8)
        return
    axes.set_yticks([])
    axes.plot(vols["premium"].fillna(0), alpha=0)  # for the span of the axis
    _remark(
        axes, "Not identified by option prices.\nGive the index's history\nwith --index or index=."
    )


def _draw_swap_rate(axes: Axes, vols: pd.DataFrame, is_forecast: bool) -> None:
    _draw_estimate(axes, vols, "swap_rate", "swap rate", MODEL)
    if vols["expected"].notna().any():
        label = "root of the HAR forecast" if is_forecast else "root of the expected variance"
        axes.plot(vols["expected"], "o--", ms=3, linewidth=1.2, color=GREEN, label=label)


def _draw_estimate(axes: Axes, vols: pd.DataFrame, name: str, label: str, colour: str) -> None:
    value, band = vols[name], 1.96 * vols[f"{name}_error"]
    if np.isfinite(band).any():
        label += ", with a 95% band"
    axes.plot(value, "o-", ms=3, color=colour, label=label)
    axes.fill_between(vols.index, value - band, value + band, color=colour, alpha=0.2, linewidth=0)
    if np.isinf(band).any():
        _remark(axes, "not identified by these quotes")


def _remark(axes: Axes, words: str) -> None:
    axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", va="center", color="0.35")


def _draw_quoted(axes: Axes, curve: ByMaturity, marker: str) -> None:
    if not len(days := 365 * curve.maturity):
        return
    market, model = pd.Series(curve.market), pd.Series(curve.model)
    if curve.title == _SWAP:
        market, model = as_vol(market / PERCENT_SQUARED), as_vol(model / PERCENT_SQUARED)
    else:
        axes.set_ylabel(curve.unit)
    axes.plot(days, market, marker, ms=5, mfc="white", color=MARKET, label=curve.label)
    # Where the model's own curve is drawn already, a second line would only cut its corners.
    style = "." if curve.title == _SWAP else ".-"
    axes.plot(days, model, style, ms=3, color=MODEL, lw=1, label=f"model {curve.label}")


def _draw_steps(sheet: Sheet, model: Model, name: str) -> None:
    declared = model._curves()[name]
    assert declared.curve is not None
    values, unit = pd.Series(np.asarray(getattr(model, name))), name.replace("_", " ")
    days = 365 * np.asarray(getattr(model, declared.curve.knots))
    title = f"The model's {unit} curve"
    if declared.unit == VARIANCE:
        values, unit = as_vol(values), "square root (vol points)"
    axes = sheet.axes(title, "days ahead", unit)
    edges = np.append(days if len(days) else 0.0, max(days.max(initial=0), 365))
    axes.step(edges, [*values, values.iloc[-1]], where="post", color=MODEL)
    axes.update_datalim([(0, 0)])
    axes.margins(y=0.1)
    axes.set(xlim=(0, 365), ylim=(0, None))
