"""A picture of a chain's smiles."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..display.figure import Plot
from ..display.style import MARKET, tidy

_ASK = "#d09a26"


def chain_picture(usable: pd.DataFrame, title: str, most: int | None) -> Plot:
    """A panel for each expiry; or for `most` of them, spread from the first to the last."""
    smiles = [rows for _, rows in usable.groupby("maturity")]
    if most is not None and len(smiles) > most:
        title += f"\n{most} of {len(smiles)} usable expiries; plot(max_expiries=None) draws all"
        smiles = [smiles[n] for n in np.linspace(0, len(smiles) - 1, most).round().astype(int)]
    columns = min(math.ceil(len(smiles) ** 0.5), 5)
    rows = math.ceil(len(smiles) / columns)
    size = (max(2.7 * columns, 7.5), max(2.1 * rows + 0.9, 4.5))
    figure = Plot(figsize=size, layout="constrained")
    for place, smile in enumerate(smiles):
        _draw_smile(figure.add_subplot(rows, columns, place + 1), smile)
    figure.axes[0].legend(fontsize=8, frameon=False, markerscale=2)
    figure.suptitle(title, fontsize=11, parse_math=False)
    figure.supxlabel("strike", fontsize=9)
    figure.supylabel("Black implied volatility (vol points)", fontsize=9)
    return figure


def _draw_smile(axes: Axes, smile: pd.DataFrame) -> None:
    strike, bid, ask = smile["strike"], 100 * smile["bid_vol"], 100 * smile["ask_vol"]
    axes.vlines(strike, bid, ask, color="0.75", linewidth=0.6)
    axes.plot(strike, ask, ".", ms=3, color=_ASK, label="ask")
    axes.plot(strike, bid, ".", ms=3, color=MARKET, label="bid")
    first = smile.iloc[0]
    axes.axvline(first["forward"], color="0.5", linewidth=0.8, linestyle=":", label="forward")
    days = f"{365 * first['maturity']:.1f} days"
    expiry = first["expiry"]
    axes.set_title(days if pd.isna(expiry) else f"{expiry:%Y-%m-%d}, {days}", fontsize=9)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    tidy(axes)
