"""Pictures of an estimate: the premium by date, what it is made of, and the state."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from ...calibration.views.vol_points import as_vol
from ...core.units import PERCENT_SQUARED, VARIANCE
from ...display.sheet import Block, Sheet
from ...display.style import AMBER, GREEN, MARKET, MODEL, date_axis
from .headline import vol_points
from .record import DAYS, EstimateRecord

WIDE, NARROW = 10.0, 4.2  # in inches

_VOL, _VARIANCE = "vol points", "variance (percent squared a year)"
_HALF = (WIDE / 2, 3.4)
_SHOWN_SHARE = 0.99  # of the model-free premia, so that one crash does not flatten the rest


def premium_sheet(found: EstimateRecord, days: float, width: float, title: str = "") -> Sheet:
    sheet = Sheet(Block(1, 1, width, 3.8 if width == WIDE else 3.2), title=title)
    _draw_premium(sheet, vol_points(found, days), days, _VOL)
    return _finished(sheet, found)


def variance_sheet(found: EstimateRecord, days: float, title: str) -> Sheet:
    sheet, own = Sheet(Block(1, 1, WIDE, 3.8), title=title), found.premium(days).set_index("date")
    own = PERCENT_SQUARED * own[["premium", "premium_error"]]
    _draw_premium(sheet, own, days, _VARIANCE)
    return _finished(sheet, found)


def details_sheet(found: EstimateRecord, title: str = "") -> Sheet:
    """The premium over 30 days, and under it four more views of it."""
    sheet = Sheet(Block(1, 1, WIDE, 3.8), Block(4, 2, *_HALF), title=title)
    by_days = {days: vol_points(found, days) for days in DAYS}
    _draw_premium(sheet, by_days[30], 30, _VOL)
    own = PERCENT_SQUARED * found.premium(30).set_index("date")

    axes = sheet.axes("Swap rate and expected variance, 30 days", "", _VOL)
    for name, label, colour in (
        ("swap_rate", "swap rate", MARKET),
        ("expected", "expected", MODEL),
    ):
        axes.plot(by_days[30][name], color=colour, linewidth=0.7, label=label)
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()

    axes = sheet.axes("The premium by maturity", "", _VOL)
    for days, colour in zip(DAYS, (MODEL, AMBER, GREEN, MARKET), strict=True):
        axes.plot(by_days[days]["premium"], color=colour, linewidth=0.7, label=f"{days} days")

    axes = sheet.axes("The 30-day premium, with and without a model", "", _VARIANCE)
    _draw_model_free(axes, PERCENT_SQUARED * found.forecasts(), own)
    _draw_band(axes, own["premium"], own["premium_error"], MODEL, "model, with a 95% band")

    axes = sheet.axes("Its parts, with 95% bands", "", _VARIANCE)
    for name, colour in (("diffusion", MARKET), ("jump", GREEN)):
        _draw_band(axes, own[name], own[f"{name}_error"], colour, name)
    return _finished(sheet, found)


def state_sheet(found: EstimateRecord, title: str = "") -> Sheet:
    states, smoothed = found.model._states, found.smoothed
    sheet = Sheet(Block(len(states), min(len(states), 2), *_HALF), title=title)
    for name, declared in states.items():
        value, band = smoothed[name], 1.96 * smoothed[f"{name}_error"]
        lines, unit = [value, value - band, value + band], name
        if declared.unit == VARIANCE:
            lines, unit = [as_vol(x.clip(lower=0)) for x in lines], "square root (vol points)"
        axes = sheet.axes(f"{name}, smoothed", "", unit)
        label = "with a 95% band, given the parameters"
        axes.plot(lines[0], color=MODEL, linewidth=0.8, label=label)
        axes.fill_between(value.index, lines[1], lines[2], color=MODEL, alpha=0.2, linewidth=0)
    return _finished(sheet, found)


def _draw_premium(sheet: Sheet, table: pd.DataFrame, days: float, unit: str) -> None:
    axes = sheet.axes(f"Variance risk premium over {days:.4g} days", "", unit)
    _draw_band(axes, table["premium"], table["premium_error"], MODEL, "premium, with a 95% band")
    axes.axhline(0, color="0.6", linewidth=0.8)


def _draw_model_free(axes: Axes, market: pd.DataFrame, own: pd.DataFrame) -> None:
    """At each month's last date, so that the outcomes do not overlap."""
    axes.axhline(0, color="0.6", linewidth=0.8)
    month_ends = market.groupby(pd.DatetimeIndex(market.index).to_period("M")).tail(1)
    after = (month_ends["implied"] - month_ends["realized"]).dropna()
    before = (month_ends["implied"] - month_ends["har"]).dropna()
    if after.empty:
        return
    edges = [own["premium"] + sign * 1.96 * own["premium_error"] for sign in (-1, 1)]
    low = float(min(after.quantile(2 * (1 - _SHOWN_SHARE)), edges[0].min(), 0))
    high = float(max(after.quantile(_SHOWN_SHARE), edges[1].max()))
    axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    beyond = (~after.between(*axes.get_ylim())).sum()
    remark = f" ({beyond} off the scale)" if beyond else ""
    axes.plot(after, ".", ms=3, color="0.45", label=f"implied less later realized{remark}")
    if len(before):
        axes.plot(before, color=MARKET, linewidth=0.7, label="implied less HAR's forecast")


def _draw_band(axes: Axes, value: pd.Series, error: pd.Series, colour: str, label: str) -> None:
    axes.plot(value, color=colour, linewidth=0.8, label=label)
    low, high = value - 1.96 * error, value + 1.96 * error
    axes.fill_between(value.index, low, high, color=colour, alpha=0.2, linewidth=0)


def _finished(sheet: Sheet, found: EstimateRecord) -> Sheet:
    for axes in sheet.figure.axes:
        if found.holdout is not None:
            axes.axvline(found.holdout, color="0.3", linewidth=0.8, linestyle=":")  # pyright: ignore
            axes.set_xlabel("held out after the dotted line")
        inches = axes.get_position().width * sheet.figure.get_figwidth()
        date_axis(axes, most_ticks=12 if inches > WIDE / 2 else 7)
    sheet.add_legends()
    return sheet
