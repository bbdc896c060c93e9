"""A picture of each expiry's smile against its bid-ask band."""

import io
import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..estimation.fit import Fit

_MARKET, _MODEL = "#4a7fb5", "#c8442b"
_COLUMNS = 4
_MARGIN = 0.08  # how far past the fitted strikes each panel looks, as a share of their range


def smiles_png(fit: Fit) -> bytes:
    quotes = fit.quotes[fit.quotes["bid_vol"].notna() & fit.quotes["ask_vol"].notna()]
    expiries = [expiry for _, expiry in quotes[quotes["forward"] > 0].groupby("maturity")]
    expiries = [expiry for expiry in expiries if expiry["maturity"].iloc[0] > 0]
    columns = min(max(_COLUMNS, math.isqrt(len(expiries))), len(expiries))
    rows = math.ceil(len(expiries) / columns)
    figure = Figure(figsize=(max(3.3 * columns, 8), 2.5 * rows + 1.1), layout="constrained")
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(expiries))]
    for axes, expiry in zip(panels, expiries, strict=True):
        _draw_smile(axes, expiry)

    title = f"{fit.summary().splitlines()[0]}: {100 * fit.rms_error:.2f} vol points RMS"
    figure.suptitle(title + ("" if fit.converged else " (did not converge)"), parse_math=False)
    figure.supxlabel("strike", fontsize=10)
    figure.supylabel("Black vol at the market's forward", fontsize=10)
    entries = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    panels[0].legend(entries.values(), entries, fontsize=8, frameon=False, loc="best")
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()


def _draw_smile(axes: Axes, quotes: pd.DataFrame) -> None:
    first, fitted = quotes.iloc[0], quotes.loc[quotes["used"], "strike"]
    if len(fitted):
        margin = _MARGIN * (fitted.max() - fitted.min())
        quotes = quotes[quotes["strike"].between(fitted.min() - margin, fitted.max() + margin)]
    strike, used = quotes["strike"], quotes["used"]
    mid = (quotes["bid_vol"] + quotes["ask_vol"]) / 2
    if (quotes["ask_vol"] > quotes["bid_vol"]).any():
        band = (quotes["bid_vol"], quotes["ask_vol"])
        axes.fill_between(strike, *band, color=_MARKET, alpha=0.3, linewidth=0, label="bid to ask")
    for shown, face, label in ((used, _MARKET, "mid, fitted"), (~used, "white", "mid, left out")):
        if shown.any():
            axes.plot(strike[shown], mid[shown], "o", ms=3, mec=_MARKET, mfc=face, label=label)
    axes.plot(strike, quotes["model_vol"], color=_MODEL, linewidth=1.3, label="model")
    axes.axvline(first["forward"], color="0.6", linewidth=0.8, linestyle=":")

    expiry = "" if pd.isna(first["expiry"]) else f"{first['expiry']:%Y-%m-%d}, "
    model = f", model {first['model_forward']:.2f}" if first["underlying"] == "VIX" else ""
    axes.set_title(
        f"{expiry}{365 * first['maturity']:.0f} days\nforward {first['forward']:.2f}{model}",
        fontsize=9,
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
