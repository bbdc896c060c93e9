"""Pictures of Greeks, simulated estimates and paths. It loads Matplotlib."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..display.figure import Plot
from ..display.style import MARKET, MODEL, tidy
from ..numerics.checks import Numbers, Years, as_floats, as_years
from .showing import alike_numbers

_MOST_IN_A_LEGEND = 10
_MOST_MARKED = 25
_PATHS_DRAWN = 3
_BINS = 50
_BANDS = {"5% to 95%": (0.05, 0.95), "25% to 75%": (0.25, 0.75)}


def lines_figure(
    title: str,
    fields: Mapping[str, object],
    units: Mapping[str, str],
    x: Numbers | None,
    label: str | None,
    rows: Sequence[object] | None,
) -> Plot:
    """A panel for each field that has a unit, along its last axis, with a line for each row.

    A "standard_error" among the fields is drawn as bars about the "value".
    """
    arrays = {name: _as_rows(values) for name, values in _numbers(fields).items()}
    count, length = next(iter(arrays.values())).shape
    along = np.arange(length) if x is None else np.ravel(np.asarray(as_floats(x, "x")))
    if len(along) != length:
        raise ValueError(f"x must have {length} values, one for each column, not {len(along)}")
    names = [f"row {n}" for n in range(count)] if rows is None else [*map(str, rows)]
    if len(names) != count:
        raise ValueError(f"rows must have {count} names, one for each line, not {len(names)}")
    order = np.argsort(along, kind="stable")
    colours = [MODEL] if count == 1 else colormaps["viridis"](np.linspace(0, 0.85, count))
    marker = "o" if length <= _MOST_MARKED else ""
    figure, panels = _panels(title, len(units))
    for axes, (name, unit) in zip(panels, units.items(), strict=True):
        for row, colour in enumerate(colours):
            values = arrays[name][row, order]
            axes.plot(along[order], values, color=colour, marker=marker, markersize=3)
            if name == "value":
                reach = 2 * arrays["standard_error"][row, order]
                axes.vlines(along[order], values - reach, values + reach, color=colour)
        axes.set_title(name.replace("_", " "), fontsize=10)
        axes.set_ylabel(unit, fontsize=8)
        unnamed = "position in the array" if x is None else "x"
        axes.set_xlabel(unnamed if label is None else label, fontsize=8, parse_math=False)
        if x is None:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if rows is not None or count > 1:
        # Many lines are named by a few that span their colours.
        chosen = np.linspace(0, count - 1, min(count, _MOST_IN_A_LEGEND)).round().astype(int)
        lines = [panels[0].lines[n] for n in chosen]
        legend = figure.legend(
            lines, [names[n] for n in chosen], loc="outside right upper", fontsize=8, frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure


def paths_figure(series: Mapping[str, object], times: Years | None) -> Plot:
    """A panel for each series: a fan over several times, or a histogram at one."""
    arrays = _numbers(series)
    first = next(iter(arrays.values()))
    if first.ndim not in (1, 2):
        raise ValueError(f"only arrays of paths by times can be drawn, not shape {first.shape}")
    paths, count = len(first), first[0].size
    along = np.arange(count) if times is None else np.ravel(np.asarray(as_years(times, "times")))
    if len(along) != count:
        raise ValueError(f"times must be the {count} that were simulated, not {len(along)}")
    title = f"{paths:,} simulated path{'' if paths == 1 else 's'}"
    if count == 1 and times is not None:
        title += f", after {along[0]:.3g} years"
    figure, panels = _panels(title, len(arrays))
    for axes, (name, values) in zip(panels, arrays.items(), strict=True):
        if count == 1:
            _histogram(axes, values.ravel())
            axes.set_xlabel(name, fontsize=9, parse_math=False)
            axes.set_ylabel("paths", fontsize=9)
            continue
        _fan(axes, along, values)
        axes.set_xlabel("position among the times" if times is None else "years", fontsize=9)
        axes.set_ylabel(name, fontsize=9, parse_math=False)
        if times is None:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if count > 1 and paths > _PATHS_DRAWN:
        handles, labels = panels[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _fan(axes: Axes, times: np.ndarray, values: np.ndarray) -> None:
    if len(values) > _PATHS_DRAWN:
        for (name, ends), shade in zip(_BANDS.items(), (0.18, 0.35), strict=True):
            low, high = np.quantile(values, ends, axis=0)
            axes.fill_between(times, low, high, color=MARKET, alpha=shade, linewidth=0, label=name)
        axes.plot(times, np.median(values, axis=0), color=MARKET, linewidth=2, label="median")
    lines = axes.plot(times, values[:_PATHS_DRAWN].T, color=MODEL, linewidth=0.7)
    lines[0].set_label(f"the first {_PATHS_DRAWN} paths")


def _histogram(axes: Axes, values: np.ndarray) -> None:
    if not (values := values[np.isfinite(values)]).size:
        return
    low, high = values.min(), values.max()
    # A series that is constant but for rounding has too narrow a range to divide.
    room = 0.0 if high - low > 1e-9 * abs(high) else 0.01 * abs(high) or 0.01
    axes.hist(values, bins=_BINS, range=(low - room, high + room), color=MARKET)


def _numbers(fields: Mapping[str, object]) -> dict[str, np.ndarray]:
    if (arrays := alike_numbers(fields)) is None:
        raise ValueError(
            "only arrays of numbers of one shape can be drawn, not empty ones, values that JAX is "
            "tracing, or derivatives with respect to a model"
        )
    return arrays


def _as_rows(values: np.ndarray) -> np.ndarray:
    """A column, such as maturities at one strike, becomes one row."""
    values = np.atleast_1d(values.squeeze())
    return values.reshape(-1, values.shape[-1])


def _panels(title: str, count: int) -> tuple[Plot, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Plot(figsize=(max(3.4 * columns, 6), max(2.5 * rows + 0.6, 3.6)), layout="constrained")
    figure.suptitle(title, fontsize=11)
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for axes in panels:
        tidy(axes)
    return figure, panels
