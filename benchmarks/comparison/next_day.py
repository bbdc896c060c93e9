"""Each day's VIX options, priced by the fit of the day before and by that day's own vols."""

from itertools import pairwise

import numpy as np
import pandas as pd

import vrpjax as vj
from vrpjax.calibration.targets.tables import rms
from vrpjax.calibration.targets.weights import mid_vols

from .contenders import Contender, free_numbers

HEADER = [
    "Model", "Free numbers", "Converged", "Days", "Same day", "Next day, state refitted",
    "Next day, nothing refitted", "Yesterday's vols",
]  # fmt: skip


def next_day_row(contender: Contender, chains: list[vj.Chain]) -> list[str]:
    """Means over days of the RMS error in vol points, and of the share inside the spread."""
    fits = {chain.date: contender.fit([chain])[0] for chain in chains}
    table = vj.PanelFit(fits, {}, False).next_day_errors().reset_index(drop=True)
    naive = [_yesterdays_vols(*pair) for pair in pairwise(fits[date] for date in sorted(fits))]
    table[["naive_error", "naive_inside"]] = naive
    means = (table := table.dropna()).mean()
    return [
        contender.title,
        str(max(map(free_numbers, fits.values()))),
        f"{sum(fit.converged for fit in fits.values())} of {len(fits)}",
        str(len(table)),
        *(
            f"{100 * means[f'{way}_error']:.2f} ({means[f'{way}_inside']:.0%})"
            for way in ("same_day", "state_refitted", "frozen", "naive")
        ),
    ]


def _yesterdays_vols(before: vj.Fit, fit: vj.Fit) -> tuple[float, float]:
    """At the same strike over forward, in the same expiry, or the nearest if it is new.

    Unlike a model, this is given today's forwards.
    """
    earlier, today = (x.quotes[x.quotes["used"]] for x in (before, fit))

    def carried_over(smile: pd.DataFrame) -> pd.Series:
        gaps = abs(earlier["expiry"] - smile["expiry"].iloc[0])
        old = earlier[earlier["expiry"] == earlier["expiry"][gaps.idxmin()]].sort_values("strike")
        ratio, old_ratio = (x["strike"] / x["forward"] for x in (smile, old))
        return pd.Series(np.interp(ratio, old_ratio, mid_vols(old)), smile.index)

    vols = pd.concat(carried_over(smile) for _, smile in today.groupby("expiry"))[today.index]
    return rms(vols - mid_vols(today)), vols.between(today["bid_vol"], today["ask_vol"]).mean()
