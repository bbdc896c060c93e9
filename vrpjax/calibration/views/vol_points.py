"""Variance swap rates and the premium in vol points, which is how they are quoted."""

import numpy as np
import pandas as pd

from ...core.units import POINTS
from ...pricing.variance import premia, swap_rates
from ..results.record import FitRecord

DEFINITION = (
    "In vol points the premium is the square root of the swap rate less the square root of the "
    "expected variance."
)


def as_vol(variance: pd.Series) -> pd.Series:
    """NaN for a negative variance."""
    return POINTS * variance.where(variance >= 0) ** 0.5


def in_vol_points(variances: pd.DataFrame) -> pd.DataFrame:
    """`swap_rate`, `expected` and `premium`, the first and last with errors by the delta method.

    `variances` has `swap_rate`, `expected_variance` and `premium`, each with its `_error`. The
    premium is the difference of the other two, so the three errors give their covariance.
    """
    names = ("swap_rate", "expected_variance", "premium")
    swap, expected = (as_vol(variances[name]) for name in names[:2])
    errors = variances[[f"{name}_error" for name in names]]
    of_swap, of_expected, of_premium = (errors[name] for name in errors)
    a, b = POINTS**2 / (2 * swap), POINTS**2 / (2 * expected)
    square = (a - b) * (a * of_swap**2 - b * of_expected**2) + a * b * of_premium**2
    is_free = errors.eq(np.inf).any(axis=1) & expected.notna()
    columns = {
        "swap_rate": swap,
        "swap_rate_error": a * of_swap,
        "expected": expected,
        "premium": swap - expected,
        "premium_error": (square.clip(lower=0) ** 0.5).mask(is_free, np.inf),
    }
    return pd.DataFrame(columns)


def premium_in_vol_points(fit: FitRecord, premium: pd.DataFrame) -> pd.DataFrame:
    """From a table of `Fit.premium`, by days to maturity."""
    years = premium["maturity"].to_numpy()
    table = _variances(premium, _expected_errors(fit, premium, years))
    return in_vol_points(table).set_axis(pd.Index(365 * years, name="days"))


def history_in_vol_points(
    fits: list[FitRecord], history: pd.DataFrame, years: float
) -> pd.DataFrame:
    """From a table of `PanelFit.history`, which has a row for each of the fits."""
    errors = [
        _expected_errors(fit, history.iloc[row : row + 1], np.array([years]))
        for row, fit in enumerate(fits)
    ]
    return in_vol_points(_variances(history, np.concatenate(errors)))


def _variances(table: pd.DataFrame, expected_errors: np.ndarray) -> pd.DataFrame:
    return table[["premium", "premium_error"]].assign(
        swap_rate=table["variance_swap"],
        swap_rate_error=table["variance_swap_error"],
        expected_variance=table["variance_swap"] - table["premium"],
        expected_variance_error=expected_errors,
    )


def _expected_errors(fit: FitRecord, table: pd.DataFrame, years: np.ndarray) -> np.ndarray:
    """A forecast is taken as exact."""
    if "forecast" in table or fit._uncertainty is None or table["premium"].isna().all():
        return np.zeros(len(years))
    point = (fit.model, fit.state, fit._uncertainty.names)
    begun = [price.with_slopes(*point, maturity=years) for price in (swap_rates, premia)]
    of_swap, of_premium = (np.asarray(wait()[1]) for wait in begun)
    return fit._uncertainty.of_slopes((of_swap - of_premium).T)
