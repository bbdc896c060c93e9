"""An estimate from time series as tables, a picture and a page."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ..core.units import PERCENT_SQUARED
from ..estimation.dynamics import summary
from ..estimation.dynamics.result import DynamicsEstimate
from ..estimation.dynamics.storage import to_json
from . import markup
from .style import MARKET, MODEL, png, tidy
from .text import to_csv

_UNIT = "percent squared a year"
_THIRD = "#3c9a5f"
_DIGITS = "%.10g"
_SHOWN_SHARE = 0.99  # of the model-free premia, so that one crash does not flatten the rest


def dynamics_files(found: DynamicsEstimate) -> dict[str, bytes]:
    premium = PERCENT_SQUARED * found.premium().set_index(["date", "days"])
    split = premium.columns.get_loc("diffusion")
    tables = {
        "premium": premium.iloc[:, :split],
        "premium_parts": premium.iloc[:, split:],
        "parameters": found.parameters,
        "states": found.filtered.join(found.smoothed.add_prefix("smoothed_")),
        "by_series": found.by_series(),
        "forecasts": PERCENT_SQUARED * found.forecasts(),
    }
    picture = _premium_png(found, premium)
    files = {f"{name}.csv": to_csv(table.reset_index(), _DIGITS) for name, table in tables.items()}
    return files | {
        "premium.png": picture,
        "report.html": _page(found, picture),
        "estimate.json": to_json(found),
    }


def _page(found: DynamicsEstimate, picture: bytes) -> bytes:
    parts = [markup.text("Converged.") if found.converged else markup.alarm("Did not converge.")]
    parts += map(markup.alarm, summary.caveats(found))
    parts += map(markup.text, summary.statements(found))
    parts.append(markup.picture(picture, "variance and its premium by date"))
    for heading, table in summary.tables(found).items():
        parts += [markup.heading(heading), markup.table(table.reset_index())]
    parts += [markup.heading("The state"), markup.picture(_states_png(found), "the state by date")]
    return markup.page(summary.title(found), parts)


def _premium_png(found: DynamicsEstimate, premium: pd.DataFrame) -> bytes:
    figure = Figure(figsize=(11, 10), layout="constrained")
    levels, month, parts, curve = figure.subplots(4, sharex=True, height_ratios=[2, 3, 2, 2])
    own = premium[premium.index.get_level_values("days") == 30].droplevel("days")
    market = PERCENT_SQUARED * found.forecasts()

    for name, colour in (("swap_rate", MARKET), ("expected_variance", MODEL)):
        levels.plot(own[name], color=colour, linewidth=0.7, label=name.replace("_", " "))
    levels.set_yscale("log")
    levels.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    levels.yaxis.set_major_formatter("{x:,.0f}")
    levels.yaxis.set_minor_formatter("")
    _draw_model_free(month, market, own)
    _draw_band(month, own["premium"], own["premium_error"], MODEL, "model, with a 95% band")
    for name, colour in (("diffusion", MARKET), ("jump", _THIRD)):
        _draw_band(parts, own[name], own[f"{name}_error"], colour, name)
    by_days = premium["premium"].unstack()
    for days, colour in zip(by_days, (MODEL, "#d09a26", _THIRD, MARKET), strict=True):
        curve.plot(by_days[days], color=colour, linewidth=0.7, label=f"{days} days")
    titles = (
        "The model's variance over 30 days",
        "The premium over 30 days",
        "Its parts, with 95% bands",
        "The premium by maturity",
    )
    for axes, title in zip(figure.axes, titles, strict=True):
        axes.legend(fontsize=8, edgecolor="none", ncols=4, loc="upper left")
        _finish(axes, title, _UNIT, found.holdout)
    return png(figure)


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
    axes.set_ylim(low - 0.05 * (high - low), high + 0.2 * (high - low))
    beyond = (~after.between(*axes.get_ylim())).sum()
    remark = f" ({beyond} off the scale)" if beyond else ""
    axes.plot(after, ".", ms=3, color="0.45", label=f"implied less later realized{remark}")
    if len(before):
        axes.plot(before, color=MARKET, linewidth=0.7, label="implied less HAR's forecast")


def _states_png(found: DynamicsEstimate) -> bytes:
    names, smoothed = [*found.model._states], found.smoothed
    figure = Figure(figsize=(11, 0.4 + 2.2 * len(names)), layout="constrained")
    for axes, name in zip(figure.subplots(len(names), squeeze=False)[:, 0], names, strict=True):
        _draw_band(axes, smoothed[name], smoothed[f"{name}_error"], MODEL, name)
        _finish(axes, f"{name}, smoothed, with a 95% band given the parameters", "", found.holdout)
    return png(figure)


def _draw_band(axes: Axes, value: pd.Series, error: pd.Series, colour: str, label: str) -> None:
    axes.plot(value, color=colour, linewidth=0.8, label=label)
    low, high = value - 1.96 * error, value + 1.96 * error
    axes.fill_between(value.index, low, high, color=colour, alpha=0.2, linewidth=0)


def _finish(axes: Axes, title: str, unit: str, holdout: pd.Timestamp | None) -> None:
    if holdout is not None:
        axes.axvline(holdout, color="0.3", linewidth=0.8, linestyle=":")  # pyright: ignore
        title += " (held out after the dotted line)"
    axes.set_title(title, fontsize=10, parse_math=False)
    axes.set_ylabel(unit, fontsize=9)
    axes.xaxis.set_major_locator(locator := AutoDateLocator())
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    tidy(axes)
