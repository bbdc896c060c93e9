"""A figure of charts that each stand alone, so that a page can cut them apart and reflow them.

The layout is fixed, in inches: measuring the texts would take longer than drawing them.
"""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imsave
from matplotlib.transforms import Affine2D, Bbox

from ..numerics.cores import side_by_side
from .figure import Plot
from .markup import Tile
from .style import DPI, FAINT, MUTED, tidy

_TITLE_LINE, _SUBTITLE_LINE = 0.27, 0.21
_LEAST_TITLED_WIDTH = 7.0
_RIGHT, _BOTTOM, _TOP = 0.2, 0.58, 0.4
_X_LABEL = 0.29  # below the axis
_LEGEND_LINE, _LEGEND_MARK, _LEGEND_LETTER = 0.17, 0.36, 0.064
_LEGEND = {"fontsize": 8.5, "frameon": False, "borderpad": 0, "borderaxespad": 0.3}
_LEGEND |= {"labelspacing": 0.35, "columnspacing": 1, "handlelength": 1.4, "handletextpad": 0.5}


class Block(NamedTuple):
    """So many charts of one size, in rows. A last row that is short is centred."""

    charts: int
    columns: int
    width: float
    height: float

    @classmethod
    def even(cls, charts: int, width: float, height: float) -> "Block":
        """In one row, or else in rows of four or three, whichever leaves fewer places empty."""
        columns = max(charts, 1) if charts <= 4 else min((4, 3), key=lambda n: -charts % n)
        return cls(charts, 4 if charts > 12 else columns, width, height)

    @property
    def rows(self) -> int:
        return math.ceil(self.charts / self.columns)

    def cells(self, centre: float, top: float) -> Iterator[Bbox]:
        for place in range(self.charts):
            row, column = divmod(place, self.columns)
            across = min(self.columns, self.charts - row * self.columns)
            corner = centre + (column - across / 2) * self.width, top - (row + 1) * self.height
            yield Bbox.from_bounds(*corner, self.width, self.height)


class Sheet:
    """Take its cells in order, with `cell` or `axes`. `key` inches stay free under the titles."""

    def __init__(
        self, *blocks: Block, title: str = "", subtitles: Sequence[str] = (), key: float = 0.0
    ) -> None:
        self.blocks = [block for block in blocks if block.charts]
        widths = [block.columns * block.width for block in self.blocks]
        width = max([*widths, _LEAST_TITLED_WIDTH if title else 1.0])
        titles = textwrap.wrap(title, int(8.5 * width))
        notes = [line for text in subtitles for line in textwrap.wrap(text, int(12.5 * width))]
        header = _TITLE_LINE * len(titles) + _SUBTITLE_LINE * len(notes) + (0.2 if title else 0)
        self.top = sum(block.rows * block.height for block in self.blocks)
        height = self.top + key + header

        self.figure = Plot(figsize=(width, height))
        self.figure.set_layout_engine("none")  # whatever a user's own settings ask for
        self.inches = Affine2D().scale(1 / width, 1 / height) + self.figure.transFigure
        if title:
            where = {"y": 1 - 0.12 / height, "size": 13, "weight": "bold"}
            self.figure.suptitle("\n".join(titles), parse_math=False, **where)
        if notes:
            y = height - 0.16 - _TITLE_LINE * len(titles)
            self.text(width / 2, y, "\n".join(notes), size=10, ha="center", va="top", color=MUTED)

        self._cells: list[Bbox] = []
        self._descriptions: list[str] = []
        top = self.top
        for block in self.blocks:
            self._cells += block.cells(width / 2, top)
            top -= block.rows * block.height

    def cell(self, description: str) -> Bbox:
        """The next one, in inches."""
        self._descriptions.append(description)
        return self._cells[len(self._descriptions) - 1]

    def axes(self, title: str, x_label: str = "", y_label: str = "", left: float = 0.75) -> Axes:
        """In the next cell, with `left` inches for the labels of the vertical axis."""
        cell, size = self.cell(title.replace("\n", " ")), self.figure.get_size_inches()
        top = _TOP + 0.17 * title.count("\n")
        frame = Bbox(cell.get_points() + np.array([[left, _BOTTOM], [-_RIGHT, -top]]))
        axes = self.figure.add_axes(Bbox(frame.get_points() / size).bounds)
        centre = (cell.width / 2 - left) / frame.width if left > 1 else 0.5
        axes.set_title(title, fontsize=10, weight="bold", x=centre, y=1, parse_math=False)
        axes.set_xlabel(x_label, fontsize=9, color=MUTED, parse_math=False)
        axes.set_ylabel(y_label, fontsize=9, color=MUTED, parse_math=False)
        axes.xaxis.set_label_coords(centre, -_X_LABEL / frame.height)
        axes.yaxis.set_label_coords((0.21 - left) / frame.width, 0.5)
        axes.grid(axis="y", color=FAINT)
        axes.set_axisbelow(True)
        tidy(axes)
        axes.tick_params(labelsize=9)
        return axes

    def add_legends(self) -> None:
        """Between each chart and its title, where they hide no data. Charts in a row stay level."""
        shapes = {axes: self._legend_shape(axes) for axes in self.figure.axes}
        bottoms = {axes: axes.get_position().y0 for axes in shapes}
        for axes, (rows, columns) in shapes.items():
            beside = (n for other, (n, _) in shapes.items() if bottoms[other] == bottoms[axes])
            self._lower_top(axes, _LEGEND_LINE * max(beside))
            if rows:
                axes.legend(ncols=columns, loc="lower left", bbox_to_anchor=(0, 1), **_LEGEND)

    def _legend_shape(self, axes: Axes) -> tuple[int, int]:
        """The fewest rows that fit over the chart, and their columns."""
        if not (labels := axes.get_legend_handles_labels()[1]):
            return 0, 0
        room = axes.get_position().width * self.figure.get_figwidth() + _RIGHT
        widths = _LEGEND_MARK + _LEGEND_LETTER * np.array([*map(len, labels)])
        fitting = (
            n for n in range(1, len(labels) + 1) if sum(map(max, np.array_split(widths, n))) <= room
        )
        columns = max(fitting, default=1)
        return math.ceil(len(labels) / columns), columns

    def _lower_top(self, axes: Axes, inches: float) -> None:
        """Its title and labels stay where they are."""
        left, bottom, width, height = axes.get_position().bounds
        remaining = height * self.figure.get_figheight() - inches
        axes.set_position((left, bottom, width, remaining / self.figure.get_figheight()))
        axes.title.set_y(1 + inches / remaining)
        axes.xaxis.set_label_coords(axes.title.get_position()[0], -_X_LABEL / remaining)

    def text(self, x: float, y: float, words: str, **style: Any) -> None:
        self.figure.text(x, y, words, transform=self.inches, parse_math=False, **style)

    def render(self) -> "Rendered":
        self.figure.set_dpi(DPI)
        (canvas := FigureCanvasAgg(self.figure)).draw()
        return Rendered(np.asarray(canvas.buffer_rgba()), self)


class Rendered(NamedTuple):
    """A sheet that has been drawn once, to be saved whole, or in parts, or both."""

    pixels: np.ndarray
    sheet: Sheet

    def png(self) -> bytes:
        return _encoded(self.pixels)

    def png_and_tiles(self) -> tuple[bytes, list[Tile]]:
        """Both at once, since compression releases Python's lock."""
        both: list[Any] = side_by_side(lambda encode: encode(), (self.png, self.tiles))
        return both[0], both[1]

    def tiles(self) -> list[Tile]:
        """Each cell as a picture of its own."""
        tiles, rows = [], len(self.pixels)
        for cell, description in zip(self.sheet._cells, self.sheet._descriptions, strict=True):
            left, bottom, width, height = (round(DPI * inches) for inches in cell.bounds)
            part = self.pixels[max(rows - bottom - height, 0) : rows - bottom, left : left + width]
            tiles.append(Tile(_encoded(part), description, part.shape[1], part.shape[0]))
        return tiles


def _encoded(pixels: np.ndarray) -> bytes:
    picture, options = io.BytesIO(), {"compress_level": 2}
    pixels = np.ascontiguousarray(pixels)
    imsave(picture, pixels, format="png", origin="upper", dpi=DPI, pil_kwargs=options)
    return picture.getvalue()
