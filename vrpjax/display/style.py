"""What every picture shares."""

import io

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

MARKET, MODEL = "#4a7fb5", "#c8442b"
GREEN, AMBER = "#3c9a5f", "#d09a26"
MUTED, FAINT = "#555555", "#ebebeb"
DPI = 110


def tidy(axes: Axes) -> None:
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def date_axis(axes: Axes, most_ticks: int = 7) -> None:
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=most_ticks))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    return picture.getvalue()
