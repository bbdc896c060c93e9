"""The tables that a fit holds."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

Twins = Mapping[str, Mapping[str, int]]
"""By underlying and reason, how many quotes have no row because their twin has the strike's."""

TEXT, DAY = object, "datetime64[us]"
TABLES: dict[str, dict[str, Any]] = {
    "quotes": {
        "underlying": TEXT, "date": DAY, "expiry": DAY, "maturity": float, "strike": float,
        "kind": TEXT, "forward": float, "bid_vol": float, "ask_vol": float, "model_vol": float,
        "used": bool, "reason": TEXT, "model_forward": float,
    },
    "futures": {
        "date": DAY, "expiry": DAY, "maturity": float, "price": float, "model_price": float,
        "used": bool, "reason": TEXT,
    },
    "moments": {"name": TEXT, "target": float, "fitted": float, "weight": float, "scale": float},
    "average_vols": {
        "maturity": float, "strike": float, "against": TEXT, "weight": float, "vol": float,
        "model_vol": float, "model_future": float,
    },
}  # fmt: skip


def table_of(title: str, columns: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """With the same types whether it is computed, loaded or empty."""
    if columns is None or not len(columns[next(iter(TABLES[title]))]):
        return _empty(title).copy(deep=False)
    return pd.DataFrame({n: np.array(columns[n], t) for n, t in TABLES[title].items()}, copy=False)


@cache
def _empty(title: str) -> pd.DataFrame:
    return pd.DataFrame({name: np.array([], kind) for name, kind in TABLES[title].items()})


def rms(errors: pd.Series) -> float:
    return float(np.sqrt((errors**2).mean(skipna=False)))


def vol_errors(quotes: pd.DataFrame) -> pd.Series:
    return quotes["model_vol"] - (quotes["bid_vol"] + quotes["ask_vol"]) / 2
