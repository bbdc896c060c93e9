"""A fit's tables as a page shows them: vol points and days, with the units in the headings."""

import numpy as np
import pandas as pd

from ..calibration.fit import Fit
from ..calibration.targets.moment_tables import moment_misses
from ..calibration.views.headline import meanings
from ..calibration.views.vol_points import as_vol
from ..core.units import PERCENT_SQUARED, POINTS

_SQUARED = "percent squared"
_IN_VOL_POINTS = {
    "premium": "premium (vol points)",
    "premium_error": "± (vol points)",
    "swap_rate": "swap rate (vol points)",
    "swap_rate_error": "± (vol points)",
    "expected": "expected (vol points)",
}


def in_traders_units(rows: pd.DataFrame) -> pd.DataFrame:
    """Any of `Fit.tables`. A column of no known kind stays as it is."""
    columns = {}
    for name in map(str, rows.columns):
        values = rows[name]
        if name == "maturity":
            columns["days"] = (365 * values).round(1)
        elif name == "vol" or name.endswith("_vol"):
            columns[f"{name} (vol points)"] = POINTS * values
        elif name in ("variance", "model_variance"):
            columns[f"{name.replace('variance', 'rate')} (vol points)"] = as_vol(values)
            columns[f"{name} ({_SQUARED})"] = PERCENT_SQUARED * values
        elif name in ("price", "model_price"):
            columns[f"{name} (index points)"] = values
        elif name == "scale" and {"target", "fitted"} <= {*rows.columns}:
            columns |= {name: values, "miss over scale (%)": 100 * moment_misses(rows)}
        else:
            columns[name] = values
    return pd.DataFrame(columns)


def premium_table(vols: pd.DataFrame, premium: pd.Series) -> pd.DataFrame:
    """From the premium in vol points, and beside it the same as a variance."""
    table = vols[[*_IN_VOL_POINTS]].rename(columns=_IN_VOL_POINTS)
    table[f"premium in variance ({_SQUARED})"] = PERCENT_SQUARED * premium.to_numpy()
    return table.dropna(axis=1, how="all").reset_index()


def variance_table(premium: pd.DataFrame) -> pd.DataFrame:
    """From `Fit.premium`."""
    table = PERCENT_SQUARED * premium.drop(columns="maturity").dropna(axis=1, how="all")
    table.insert(0, "days", 365 * premium["maturity"])
    return table


def curve_meanings(fit: Fit) -> list[str]:
    docs = meanings(fit.model)
    drawn = (name for name in fit.model._curves() if np.size(getattr(fit.model, name)))
    return [f"{name}: {docs[name]}" for name in drawn if docs[name]]
