"""Tables A.1 and A.3 to A.5: predictive regressions in four samples."""

import warnings

import numpy as np
import pandas as pd

from ...estimation.regimes.inputs import log_excess, market_months
from ...measures.regression import predictive_regression
from ..data import DataFolder, MissingDataError
from ..replication import Computed, lacking

FIRST, LAST = "1990-01", "2019-12"

_TABLES = {
    "A.1": ("premium", "realized"),
    "A.3": ("excess return", "realized"),
    "A.4": ("excess return", "premium"),
    "A.5": ("excess return", "implied"),
}
_SAMPLES = ((FIRST, LAST), ("2007-07", "2012-06"), ("1991-02", "1997-09"), ("2003-04", "2007-06"))
_HORIZONS = (1, 2, 3, 4, 5, 6, 9, 12)
_STATISTICS = ("slope", "t", "r_squared")
_ROUNDING, _DRAWS = 5e-5, 12


def monthly_series(vix: pd.Series, daily: pd.DataFrame, monthly: pd.DataFrame) -> pd.DataFrame:
    market = (1 + daily["mkt_rf"] + daily["rf"]).cumprod()
    with warnings.catch_warnings(action="ignore"):
        series = market_months(market, vix, log_excess(monthly)).loc[FIRST:LAST]
    return series.assign(premium=series["implied"] - series["realized"])


def regression_tables(data: DataFolder) -> dict[str, list[Computed]]:
    names = [
        f"{statistic}, {horizon} months, {first} to {last}"
        for first, last in _SAMPLES
        for statistic in _STATISTICS
        for horizon in _HORIZONS
    ]
    try:
        vix = data.closes("the VIX", FIRST, LAST)
        factors = [data.french(period, FIRST, LAST) for period in ("daily", "monthly")]
    except MissingDataError as lack:
        return dict.fromkeys(_TABLES, lacking(names, str(lack)))

    # Returns come rounded to 0.01%, in the paper's copy as in this one, which blurs each result.
    # The draws only measure that, so they are the same at every seed.
    rng = np.random.default_rng(0)

    def blurred(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(mkt_rf=table["mkt_rf"] + rng.uniform(-1, 1, len(table)) * _ROUNDING)

    draws = [_results(monthly_series(vix, *map(blurred, factors))) for _ in range(_DRAWS)]
    values, errors = _results(monthly_series(vix, *factors)), np.sqrt(2) * np.std(draws, 0, ddof=1)
    return {
        table: [Computed(*row) for row in zip(names, found, error, strict=True)]
        for table, found, error in zip(_TABLES, values, errors, strict=True)
    }


def _results(series: pd.DataFrame) -> np.ndarray:
    """A row for each table, in reading order."""
    rows = []
    for outcome, predictor in _TABLES.values():
        for first, last in _SAMPLES:
            sample = series.loc[first:last]
            fits = predictive_regression(sample[outcome], sample[predictor], _HORIZONS)
            # The printed t-statistics allow for the two coefficients estimated.
            fits["t"] *= np.sqrt(1 - 2 / fits["observations"])
            rows.append(fits[[*_STATISTICS]].to_numpy().T)
    return np.reshape(rows, (len(_TABLES), -1))
