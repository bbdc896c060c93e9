"""An estimate's premium in vol points, and the few figures that say what it found."""

import pandas as pd

from ...calibration.views.headline import Headline, meanings
from ...calibration.views.vol_points import in_vol_points
from .record import DAYS, EstimateRecord

_OF_ERRORS = "the standard deviation of the error in {}, as a share of its mean variance"
_OF_POWER = "how a price's error grows with its level: 0 for not at all, 1 for in proportion"


def vol_points(found: EstimateRecord, days: float) -> pd.DataFrame:
    """By date: `swap_rate`, `expected` and `premium`, the first and last with an `_error`."""
    return in_vol_points(pd.DataFrame(found._path.at(days / 365), found._dates))


def verdict(found: EstimateRecord) -> str:
    return "Converged." if found.converged else "Did not converge."


def headlines(found: EstimateRecord) -> list[Headline]:
    month, series = vol_points(found, 30), found.by_series().dropna(subset="rms_error")
    last, date = month.iloc[-1], found._dates[-1]
    figures = [
        Headline(f"{month['premium'].mean():.2f}", "vol points of 30-day premium, on average"),
        Headline(
            f"{last['premium']:.2f} ± {last['premium_error']:.2f}",
            f"vol points on {date:%Y-%m-%d}, with its standard error",
        ),
    ]
    if count := series["observations"].sum():
        error = ((series["rms_error"] ** 2 * series["observations"]).sum() / count) ** 0.5
        figures.append(Headline(f"{error:.2f}", f"vol points RMS error on {count:,} prices"))
    return figures


def mean_premium_in_vol_points(found: EstimateRecord) -> pd.DataFrame:
    """By days: the mean over dates of each figure, once it is in vol points."""
    columns = {
        "swap_rate": "swap rate (vol points)",
        "expected": "expected (vol points)",
        "premium": "premium (vol points)",
        "premium_error": "mean standard error (vol points)",
    }
    means = pd.DataFrame({days: vol_points(found, days).mean() for days in DAYS}).T
    return means[[*columns]].rename(columns=columns).rename_axis("days")


def parameters_table(found: EstimateRecord) -> pd.DataFrame:
    docs = meanings(found.model) | {"error_power": _OF_POWER}
    docs |= {f"error[{x}]": _OF_ERRORS.format(x) for x in found.measurements["series"].unique()}
    table = found.parameters.replace({"standard_error": {float("inf"): float("nan")}})
    return table.assign(meaning=[docs.get(name, "") for name in table.index])
