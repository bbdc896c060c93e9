"""The data that the paper calibrates to."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ...calibration.fit import Fit
from ...calibration.target_files import read_targets
from ...calibration.targets.moment_values import AverageVols, Moment
from ...core.model import Model
from ...models.equilibrium.model import EquilibriumModel
from ..replication import read_printed

HIGHEST_GAMMA = 14.0
SLOWEST_GROWTH = 0.1
"""Of `kappa_x`. Left free, long-run growth becomes all but permanent, and cannot be priced."""
PAPER_VOL_MISS, PAPER_MOMENT_MISS = 0.073, 0.25
"""RMS, between the model and data columns of Table 2.1, and of the six moments."""

ECONOMY, SIX_MOMENTS, OPTIONS_FIRST = (
    Path(__file__).with_name(f"{name}.toml")
    for name in ("economy_targets", "six_moment_targets", "targets")
)
_VOL = "vix_vol(against='future')"
_SIX = (
    "mean(vix)", "sd(vix)", "mean(call_return)", f"mean({_VOL})", f"autocorrelation({_VOL})",
    f"correlation(vix, {_VOL})",
)  # fmt: skip
_TABLE_2_5 = {
    "mean(consumption_growth)": (100, 1.80),
    "sd(consumption_growth)": (100, 2.93),
    "autocorrelation(consumption_growth)": (1, 0.49),
    "mean(dividend_growth)": (100, 4.61),
    "sd(dividend_growth)": (100, 11.49),
    "autocorrelation(dividend_growth)": (1, 0.21),
    "correlation(consumption_growth, dividend_growth)": (1, 0.59),
    "mean(price_dividend)": (1, 26.56),
    "sd(log_price_dividend)": (100, 29.00),
    "autocorrelation(log_price_dividend)": (1, 0.81),
    "mean(excess_return)": (100, 8.33),
    "sd(index_return(months=1))": (100 * 12**0.5, 18.31),
    "mean(bond_yield)": (100, 0.86),
    "sd(bond_yield)": (100, 0.97),
    "mean(vix)": (1, 19.28),
    "sd(vix)": (1, 7.42),
    "autocorrelation(vix)": (1, 0.84),
    f"mean({_VOL})": (100, 68.80),
    f"sd({_VOL})": (100, 14.30),
    f"autocorrelation({_VOL})": (1, 0.53),
    f"correlation(vix, {_VOL})": (1, 0.48),
}
"""In the table's order: the factor that puts each in its unit, and the data."""


def published_targets(model: Model) -> list[Moment | AverageVols]:
    """A model with no economy behind it gets only the targets that concern the VIX."""
    if isinstance(model, EquilibriumModel):
        return read_targets(ECONOMY)
    return [x for x in read_targets(OPTIONS_FIRST) if isinstance(x, AverageVols) or x.name in _SIX]


def six_moment_miss(fitted: Mapping[str, float], fit: Fit) -> float:
    """RMS and relative, of these values from that fit's targets."""
    targets = dict(zip(fit.moments["name"], fit.moments["target"], strict=True))
    return float(np.sqrt(np.mean([(fitted[name] / targets[name] - 1) ** 2 for name in _SIX])))


def table_2_5(fit: Fit) -> pd.DataFrame:
    """In percent a year where that applies. The fit must have all 21, with or without weight."""
    rows = fit.moments.set_index("name").loc[[*_TABLE_2_5]].rename_axis(None)
    units, data = np.transpose([*_TABLE_2_5.values()])
    paper = [*map(float, read_printed(Path(__file__).with_name("published.toml"))["2.5"])]
    columns = {"data": data, "paper": paper, "this fit": units * rows["fitted"]}
    return pd.DataFrame(columns).assign(targeted=np.where(rows["weight"] > 0, "yes", "no"))


def compare_with_paper(fit: Fit) -> str:
    fitted = dict(zip(fit.moments["name"], fit.moments["fitted"], strict=True))
    six, blocks = six_moment_miss(fitted, fit), []
    if fitted.keys() >= _TABLE_2_5.keys():
        table = table_2_5(fit).to_string(float_format="{:.2f}".format)
        blocks.append(f"Table 2.5 of Yang (2022), with rates and vols in percent a year\n{table}")
    blocks.append(
        "RMS misses, against the calibration in Yang (2022):\n"
        f"{'Table 2.1':<23}{100 * fit.rms_error:.2f} vol points, against {100 * PAPER_VOL_MISS:g}\n"
        f"{'its six moments':<23}{six:.1%}, against {PAPER_MOMENT_MISS:.0%}"
    )
    return "\n\n".join(blocks)
