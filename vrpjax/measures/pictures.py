"""Pictures of what one day's options imply: the term structure of the index, and the density."""

import numpy as np
import pandas as pd

from ..display.figure import Plot
from ..display.style import MARKET, MODEL, tidy

_FAINTEST = 1e-4  # the least density on the log scale, as a share of the peak


def term_structure_picture(expiries: pd.DataFrame, index: float, horizon: float) -> Plot:
    days = expiries["minutes"].to_numpy() / 1440
    figure = Plot(figsize=(10, 4), layout="constrained")
    level, forward = figure.subplots(1, 2, sharex=True)
    level.plot(days, expiries["vix"], "o-", ms=3, lw=1, color=MARKET, label="each expiry")
    level.plot(horizon, index, "D", ms=6, color=MODEL, label=f"{index:.2f} at {horizon:g} days")
    level.set_title("Model-free volatility to each expiry", fontsize=10)
    level.set_ylabel("index points", fontsize=9)
    level.legend(fontsize=8, frameon=False)

    steps = expiries["forward_variance"]
    forward.stairs(steps, np.append(0, days), baseline=None, color=MARKET, linewidth=1.3)
    forward.axhline(0, color="0.6", linewidth=0.8)
    forward.set_title("Forward variance between expiries", fontsize=10)
    forward.set_ylabel("annualised variance (0.04 is 20 vol points)", fontsize=9)
    for axes in figure.axes:
        axes.set_xlabel("days ahead", fontsize=9)
        tidy(axes)
    return figure


def density_picture(
    moneyness: np.ndarray, density: np.ndarray, sd: float, strikes: tuple[float, float], days: float
) -> Plot:
    """`sd` is that of the log return over the horizon; `strikes` are the ends of those quoted."""
    standard = np.log(moneyness) / sd + sd / 2
    lognormal = np.exp(-(standard**2) / 2) / (np.sqrt(2 * np.pi) * sd * moneyness)
    first, last = moneyness[[0, -1]]
    unquoted = [ends for ends in ((first, strikes[0]), (strikes[1], last)) if ends[0] < ends[1]]
    figure = Plot(figsize=(10, 4.2), layout="constrained")
    plain, tails = figure.subplots(1, 2, sharex=True)
    for axes, title in ((plain, "Density"), (tails, "Its tails, on a log scale")):
        axes.plot(moneyness, density, color=MARKET, label="implied")
        axes.plot(moneyness, lognormal, "--", lw=1, color="0.4", label="lognormal of the same vol")
        for place, ends in enumerate(unquoted):
            axes.axvspan(*ends, color="0.93", label=None if place else "beyond the quoted strikes")
        axes.set_title(title, fontsize=10)
        axes.set_xlabel("underlying at the horizon / forward", fontsize=9)
        axes.set_ylabel("probability density", fontsize=9)
        tidy(axes)
    peak = np.nanmax([density, lognormal])
    plain.set(xlim=(first, last), ylim=(0, None))
    tails.set(yscale="log", ylim=(_FAINTEST * peak, 2 * peak))
    plain.legend(fontsize=8, frameon=False)
    figure.suptitle(f"Risk-neutral distribution at {days:g} days", fontsize=11)
    return figure
