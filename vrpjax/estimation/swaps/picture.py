"""A picture of an estimated term structure of variance swaps."""

import pandas as pd

from ...display.figure import Plot
from ...display.style import MARKET, MODEL, tidy

_POOLED = 28  # where maturities over 24 months are drawn
_STATES = {
    "realized": ("0.7", "realized: the month's own"),
    "short": (MARKET, "short: the one-month swap rate"),
    "long": (MODEL, "long: its trend"),
}


def swaps_picture(states: pd.DataFrame, means: pd.DataFrame, risk_prices: pd.DataFrame) -> Plot:
    figure = Plot(figsize=(10, 7), layout="constrained")
    grid = figure.add_gridspec(2, 2, width_ratios=(3, 2))
    history, curve, prices = map(figure.add_subplot, (grid[0, :], grid[1, 0], grid[1, 1]))

    times, vols = pd.PeriodIndex(states.index).to_timestamp(), (12 * states.clip(0)) ** 0.5
    for name, (colour, label) in _STATES.items():
        history.plot(times, vols[name], color=colour, linewidth=1.1, label=label)
    history.legend(fontsize=8, frameon=False)
    history.set(title="The three states, as volatilities", xlabel="month", ylabel="vol points")

    months = [int(label) if label.isdigit() else _POOLED for label in means.index]
    curve.set_xticks(months, means.index)
    curve.plot(months, means["rate"], "o", mfc="none", color=MARKET, label="quoted")
    curve.plot(months, means["fitted"], ".-", linewidth=1, color=MODEL, label="fitted")
    curve.legend(fontsize=8, frameon=False)
    curve.set(title="Mean swap rates", xlabel="months to maturity", ylabel="vol points")

    band = 1.96 * risk_prices["standard_error"]
    prices.errorbar(risk_prices.index, risk_prices["value"], band, fmt="o", color=MODEL, capsize=3)
    prices.axhline(0, color="0.6", linewidth=0.8)
    prices.set_xticks(range(len(risk_prices)), risk_prices.index)
    prices.set(title="Prices of risk, with 95% intervals", xlim=(-0.5, len(risk_prices) - 0.5))
    prices.set(xlabel="shock", ylabel="annualised Sharpe ratio")
    for axes in figure.axes:
        axes.title.set_fontsize(10)
        axes.xaxis.label.set_fontsize(9)
        axes.yaxis.label.set_fontsize(9)
        tidy(axes)
    return figure
