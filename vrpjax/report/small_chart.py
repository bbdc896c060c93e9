"""One of many small charts on a figure. matplotlib's own axes take ten times as long to draw."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, BboxTransform
from numpy.typing import ArrayLike

_MARGIN = 0.05  # of the data's range, on each side
_TICK, _GAP = 0.05, 0.09  # in inches, from the frame
_LARGEST = 1e100


class SmallChart:
    """Draw on it, and then `finish` it, which fits the scales to all that was drawn."""

    def __init__(self, figure: Figure, frame: Bbox) -> None:
        """The frame is in inches, from the figure's lower left corner."""
        self._figure, self._frame, self._limits = figure, frame, Bbox.unit()
        self._to_inches = BboxTransform(self._limits, frame)
        self._points: list[np.ndarray] = [np.empty((0, 2))]
        self._markers: list[float] = []
        self.labelled: dict[str, Artist] = {}

    def line(self, x: ArrayLike, y: ArrayLike, label: str, **style: Any) -> None:
        points = self._noted(x, y)
        self._add(Line2D(points[:, 0], points[:, 1], **style), label)

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str, **style: Any) -> None:
        outline = np.vstack([self._noted(x, low), self._noted(x, high)[::-1]])
        self._add(Polygon(outline[np.isfinite(outline).all(axis=1)], linewidth=0, **style), label)

    def vertical(self, x: float) -> None:
        self._markers.append(self._noted([x], [np.nan])[0, 0])

    def finish(self, title: str, y_format: Callable[[float], str]) -> None:
        ranges = [*map(_range, np.vstack(self._points).T)]
        self._limits.set_points(np.transpose(ranges))
        xs, ys = map(_ticks, ranges)
        across = self._to_inches.transform(np.column_stack([xs, 0 * xs]))[:, 0]
        up = self._to_inches.transform(np.column_stack([0 * ys, ys]))[:, 1]
        left, bottom, right, top = self._frame.extents
        strokes = [[(left, top), (left, bottom), (right, bottom)]]
        strokes += [[(x, bottom), (x, bottom - _TICK)] for x in across]
        strokes += [[(left, y), (left - _TICK, y)] for y in up]
        self._strokes(strokes, color="black")
        markers = (self._to_inches.transform((x, 0))[0] for x in self._markers)
        self._strokes([[(x, bottom), (x, top)] for x in markers], color="0.6", linestyle=":")
        for x, value in zip(across, xs, strict=True):
            self._text(x, bottom - _GAP, f"{value:g}", size=8, ha="center", va="top")
        for y, value in zip(up, ys, strict=True):
            self._text(left - _GAP, y, y_format(value), size=8, ha="right", va="center_baseline")
        self._text((left + right) / 2, top + _GAP, title, size=9, ha="center", va="baseline")

    def _noted(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        points = np.column_stack([x, y]).astype(float)
        self._points.append(points := np.where(abs(points) < _LARGEST, points, np.nan))
        return points

    def _add(self, artist: Artist, label: str) -> None:
        artist.set_transform(self._to_inches + self._figure.dpi_scale_trans)
        self.labelled[label] = self._figure.add_artist(artist)

    def _strokes(self, strokes: Sequence[Sequence[tuple[float, float]]], **style: Any) -> None:
        points = np.reshape([p for stroke in strokes for p in (*stroke, (np.nan, np.nan))], (-1, 2))
        inches = self._figure.dpi_scale_trans
        self._figure.add_artist(Line2D(*points.T, linewidth=0.8, transform=inches, **style))

    def _text(self, x: float, y: float, text: str, **style: Any) -> None:
        inches = self._figure.dpi_scale_trans
        self._figure.text(x, y, text, transform=inches, parse_math=False, **style)


def _range(values: np.ndarray) -> tuple[float, float]:
    if not (values := values[np.isfinite(values)]).size:
        return 0.0, 1.0
    low, high = values.min(), values.max()
    margin = _MARGIN * (high - low if high - low > 1e-9 * abs(high) else abs(high) or 1.0)
    return low - margin, high + margin


def _ticks(limits: tuple[float, float]) -> np.ndarray:
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*limits))
    return ticks[(ticks >= limits[0]) & (ticks <= limits[1])]
