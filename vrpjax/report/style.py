"""What every picture shares."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

MARKET, MODEL = "#4a7fb5", "#c8442b"


def tidy(axes: Axes) -> None:
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110, pil_kwargs={"compress_level": 3})
    return picture.getvalue()
