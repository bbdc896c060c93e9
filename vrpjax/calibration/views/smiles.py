"""A picture of a fit: each smile against its quotes, and each moment against its target."""

import math
import textwrap
from typing import NamedTuple

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...core.units import MONTHS, POINTS
from ...display.sheet import Block, Sheet
from ...display.small_chart import SmallChart
from ...display.style import MARKET, MODEL
from ..results.record import FitRecord
from ..targets.moment_tables import moment_misses
from .curves import premium_sheet
from .headline import flagged, headlines, in_a_sentence
from .vol_points import premium_in_vol_points

KEY = {
    "band": "bid to ask",
    "dot": "market mid",
    "ring": "mid, not fitted",
    "line": "model",
    "dotted": "forward",
}
_AVERAGE = "market average"
_SMILE = (3.3, 2.7)  # in inches
_DOTS = {"marker": "o", "linestyle": "", "color": MARKET}
_VOL = "implied vol (vol points)"
_CROWD = 2000  # fitted quotes, beyond which expiries with none are not drawn
_MARGIN = 0.08  # how far past the fitted strikes each panel looks, as a share of their range
_LONGEST_BAR = 1e6  # a miss may be infinite, and an axis may not
_FEW_MOMENTS = 8
_NAME_WIDTH = 33  # characters on a line


class FitSheet(NamedTuple):
    sheet: Sheet
    smiles: dict[str, int]
    """By underlying, how many of the first cells are its expiries."""
    averages: int
    """How many cells of average vols follow. Any others are of moments."""
    labels: list[str]
    """In the legend."""


def has_fit_sheet(fit: FitRecord) -> bool:
    return bool(len(_drawn_quotes(fit)) or len(fit.average_vols) or len(fit.moments))


def fit_sheet(fit: FitRecord) -> FitSheet:
    """A fit with no smiles and no moments is shown by maturity instead."""
    smiles = [rows for _, rows in _drawn_quotes(fit).groupby(["underlying", "maturity"])]
    averages = [rows for _, rows in fit.average_vols.groupby(["against", "maturity"])]
    if not (smiles or averages or len(fit.moments)):
        return FitSheet(_without_targets(fit), {}, 0, [])
    names = [str(rows["underlying"].iloc[0]) for rows in smiles]
    counts = {name: names.count(name) for name in names}
    parts = 2 if len(fit.moments) > _FEW_MOMENTS else min(len(fit.moments), 1)
    bars = math.ceil(len(fit.moments) / max(parts, 1))
    sheet = Sheet(
        *(Block.even(count, *_SMILE) for count in [*counts.values(), len(averages)]),
        Block(parts, max(parts, 1), 5.0, 0.32 * bars + 1.1),
        title=flagged(fit._title, fit.converged),
        subtitles=[in_a_sentence(headlines(fit))],
        key=0.3 if smiles or averages else 0.0,
    )
    entries: dict[str, Artist] = {}
    for rows in smiles:
        entries |= _draw_smile(sheet, rows)
    for rows in averages:
        entries |= _draw_average(sheet, rows)
    for part in range(parts):
        _draw_moments(sheet, fit.moments, slice(part * bars, (part + 1) * bars), bars)
    if labels := [label for label in (_AVERAGE, *KEY.values()) if label in entries]:
        _add_legend(sheet, {label: entries[label] for label in labels})
    return FitSheet(sheet, counts, len(averages), labels)


def _drawn_quotes(fit: FitRecord) -> pd.DataFrame:
    quotes = fit.quotes[fit.quotes["bid_vol"].notna() & fit.quotes["ask_vol"].notna()]
    quotes = quotes[(quotes["forward"] > 0) & (quotes["maturity"] > 0)]
    is_fitted = quotes.groupby(["underlying", "maturity"])["used"].transform("any")
    return quotes[is_fitted] if is_fitted.sum() > _CROWD else quotes


def _add_legend(sheet: Sheet, entries: dict[str, Artist]) -> None:
    legend = sheet.figure.legend(
        entries.values(),
        entries,
        ncols=len(entries),
        fontsize=9,
        frameon=False,
        loc="center",
        bbox_to_anchor=(sheet.figure.get_figwidth() / 2, sheet.top + 0.16),
        bbox_transform=sheet.inches,
    )
    for handle in filter(None, legend.legend_handles):
        handle.set_clip_on(False)


def _without_targets(fit: FitRecord) -> Sheet:
    """The curves by maturity, or why the model has none."""
    try:
        vols = premium_in_vol_points(fit, fit.premium())
        return premium_sheet(fit, vols, title=flagged(fit._title, fit.converged))
    except ValueError as error:
        sheet = Sheet(Block(1, 1, 9.0, 2.0))
        sheet.cell(str(error))
        sheet.text(0.45, 1.0, textwrap.fill(str(error), 100), va="center")
        return sheet


def _draw_smile(sheet: Sheet, quotes: pd.DataFrame) -> dict[str, Artist]:
    """Returns what it adds to the legend, as `_draw_average` does."""
    first = quotes.iloc[0]
    strike, used = quotes["strike"].to_numpy(), quotes["used"].to_numpy()
    vols = [POINTS * quotes[name].to_numpy() for name in ("bid_vol", "ask_vol", "model_vol")]
    if used.any():
        low, high = strike[used].min(), strike[used].max()
        shown = abs(strike - (low + high) / 2) <= (0.5 + _MARGIN) * (high - low)
        strike, used, *vols = (column[shown] for column in (strike, used, *vols))
    bid, ask, model = vols
    mid, size = bid / 2 + ask / 2, 3.2 if len(strike) < 70 else 1.4

    expiry = "" if pd.isna(first["expiry"]) else f"{first['expiry']:%Y-%m-%d}, "
    title = f"{first['underlying']} {expiry}{365 * first['maturity']:.0f} days"
    notes = f"forward {first['forward']:.2f}"
    if first["underlying"] == "VIX":
        notes += f" (model {first['model_forward']:.2f})"
    error = math.hypot(*(model - mid)[used]) / math.sqrt(used.sum()) if used.any() else None
    notes += ", not fitted" if error is None else f", RMS error {error:.2f}"

    chart = SmallChart(sheet, title, notes)
    if (ask > bid).any():
        chart.band(strike, bid, ask, KEY["band"], color=MARKET, alpha=0.3)
    for chosen, face, label in ((used, MARKET, KEY["dot"]), (~used, "white", KEY["ring"])):
        if chosen.any():
            chart.line(strike[chosen], mid[chosen], label, **_DOTS, ms=size, mfc=face, mew=0.8)
    chart.line(strike, model, KEY["line"], used | ~used.any(), color=MODEL, linewidth=1.5)
    chart.vertical(first["forward"], KEY["dotted"])
    chart.finish("strike", _VOL)
    return chart.labelled


def _draw_average(sheet: Sheet, vols: pd.DataFrame) -> dict[str, Artist]:
    vols = vols.sort_values("strike")
    first = vols.iloc[0]
    title = f"Average {MONTHS * first['maturity']:.3g}-month VIX smile"
    chart = SmallChart(sheet, title, f"vols against the {first['against']}")
    chart.line(vols["strike"], POINTS * vols["vol"], _AVERAGE, **_DOTS, ms=3.2)
    chart.line(vols["strike"], POINTS * vols["model_vol"], KEY["line"], color=MODEL, linewidth=1.5)
    chart.finish("strike", _VOL)
    return chart.labelled


def _on_two_lines(name: str) -> str:
    """If it is long: broken after the bracket or comma nearest its middle, and cut short."""
    if len(name) <= _NAME_WIDTH:
        return name
    breaks = [place + 1 for place, sign in enumerate(name) if sign in "(,"]
    place = min(breaks or [_NAME_WIDTH], key=lambda place: abs(2 * place - len(name)))
    lines = name[:place], name[place:].lstrip()
    return "\n".join(x if len(x) <= _NAME_WIDTH else f"{x[: _NAME_WIDTH - 1]}…" for x in lines)


def _draw_moments(sheet: Sheet, moments: pd.DataFrame, part: slice, bars: int) -> None:
    """Every part has the same scale, and room for so many bars."""
    misses = moment_misses(moments).fillna(0).clip(-_LONGEST_BAR, _LONGEST_BAR)
    reach = 1.05 * max(abs(misses).max(), 0.01)
    names = [*map(_on_two_lines, moments["name"])]
    longest = max(len(line) for name in names for line in name.split("\n"))
    left = max(0.25 + 0.064 * longest, 1.1)
    grey = "; grey is not fitted" if (moments["weight"] == 0).any() else ""
    axes = sheet.axes(
        "Moments: the model's value for each target",
        f"model less target, over its scale{grey}",
        left=left,
    )
    moments, misses = moments.iloc[part], misses.iloc[part]
    places = range(len(moments))
    axes.barh(places, misses, 0.6, color=[MODEL if x else "0.7" for x in moments["weight"]])
    for place, miss, fitted, target in zip(
        places, misses, moments["fitted"], moments["target"], strict=True
    ):
        side = "right" if miss > 0 else "left"  # of the axis, the one that has no bar
        axes.text(0, place, f" {fitted:.3g} for {target:.3g} ", size=8, ha=side, va="center")
    axes.set_yticks(places, names[part], fontsize=8, parse_math=False)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.set(xlim=(-reach, reach), ylim=(bars - 0.4, -0.6))
    axes.xaxis.set_major_locator(MaxNLocator(4, symmetric=True))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.grid(False)
