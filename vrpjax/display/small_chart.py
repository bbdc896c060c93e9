"""One of many small charts on a figure. matplotlib's own axes take ten times as long to draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, BboxTransform, TransformedBbox
from numpy.typing import ArrayLike

from .sheet import Sheet
from .style import FAINT, MUTED

_MARGIN = 0.05  # of the data's range, on each side
_TICK, _GAP = 0.04, 0.08  # in inches, from the frame
_INSETS = np.array([[0.62, 0.52], [-0.16, -0.56]])  # of the frame in its cell, in inches
_LARGEST = 1e100


class SmallChart:
    """Draw on it, and then `finish` it, which fits the scales to what was drawn."""

    def __init__(self, sheet: Sheet, title: str, subtitle: str) -> None:
        """In the sheet's next cell."""
        self._sheet, self._limits = sheet, Bbox.unit()
        self._frame = Bbox(sheet.cell(f"{title}: {subtitle}").get_points() + _INSETS)
        self._to_inches = BboxTransform(self._limits, self._frame)
        self._points: list[np.ndarray] = [np.empty((0, 2))]
        self._markers: list[tuple[float, str]] = []
        self.labelled: dict[str, Artist] = {}
        centre, top = (self._frame.x0 + self._frame.x1) / 2 - 0.15, self._frame.y1
        sheet.text(centre, top + 0.27, title, size=9.5, weight="bold", ha="center")
        sheet.text(centre, top + 0.1, subtitle, size=8, color=MUTED, ha="center")

    def line(
        self, x: ArrayLike, y: ArrayLike, label: str, in_view: Any = slice(None), **style: Any
    ) -> None:
        """The scales make room for the points `in_view`. The others may run off the chart."""
        points = _points(x, y)
        self._points.append(points[in_view])
        self._add(Line2D(points[:, 0], points[:, 1], label=label, **style), label)

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str, **style: Any) -> None:
        self._points.append(outline := np.vstack([_points(x, low), _points(x, high)[::-1]]))
        self._add(Polygon(outline[np.isfinite(outline).all(axis=1)], linewidth=0, **style), label)

    def vertical(self, x: float, label: str) -> None:
        self._points.append(point := _points([x], [np.nan]))
        self._markers.append((point[0, 0], label))

    def finish(self, x_label: str, y_label: str) -> None:
        ranges = [*map(_range, np.vstack(self._points).T)]
        self._limits.set_points(np.transpose(ranges))
        xs, ys = map(_ticks, ranges)
        across = self._to_inches.transform(np.column_stack([xs, 0 * xs]))[:, 0]
        up = self._to_inches.transform(np.column_stack([0 * ys, ys]))[:, 1]
        left, bottom, right, top = self._frame.extents
        self._strokes([[(left, y), (right, y)] for y in up], color=FAINT, zorder=0)
        ticks = [[(x, bottom), (x, bottom - _TICK)] for x in across]
        self._strokes([[(left, bottom), (right, bottom)], *ticks], color=MUTED)
        for value, label in self._markers:
            x = self._to_inches.transform((value, 0))[0]
            self.labelled[label] = self._strokes([[(x, bottom), (x, top)]], color="0.5", ls=":")
        text = self._sheet.text
        for x, value in zip(across, xs, strict=True):
            text(x, bottom - _GAP, f"{value:g}", size=8, ha="center", va="top")
        for y, value in zip(up, ys, strict=True):
            text(left - _GAP / 2, y, f"{value:.4g}", size=8, ha="right", va="center_baseline")
        labels = {"size": 8, "color": MUTED, "ha": "center", "va": "center"}
        text((left + right) / 2, bottom - 0.32, x_label, **labels)
        text(left - 0.44, (bottom + top) / 2, y_label, rotation=90, **labels)

    def _add(self, artist: Artist, label: str) -> None:
        artist.set_transform(self._to_inches + self._sheet.inches)
        artist.set_clip_box(TransformedBbox(self._frame, self._sheet.inches))
        self.labelled[label] = self._sheet.figure.add_artist(artist)

    def _strokes(self, strokes: Sequence[Sequence[tuple[float, float]]], **style: Any) -> Artist:
        points = np.reshape([p for stroke in strokes for p in (*stroke, (np.nan, np.nan))], (-1, 2))
        line = Line2D(*points.T, linewidth=0.8, transform=self._sheet.inches, **style)
        return self._sheet.figure.add_artist(line)


def _points(x: ArrayLike, y: ArrayLike) -> np.ndarray:
    points = np.column_stack([x, y]).astype(float)
    return np.where(abs(points) < _LARGEST, points, np.nan)


def _range(values: np.ndarray) -> tuple[float, float]:
    if not (values := values[np.isfinite(values)]).size:
        return 0.0, 1.0
    low, high = values.min(), values.max()
    margin = _MARGIN * (high - low if high - low > 1e-9 * abs(high) else abs(high) or 1.0)
    return low - margin, high + margin


def _ticks(limits: tuple[float, float]) -> np.ndarray:
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(*limits))
    return ticks[(ticks >= limits[0]) & (ticks <= limits[1])]
