"""Made-up panels from a known model, to try the estimator on."""

import numpy as np
import pandas as pd

from ...core.units import PERCENT_SQUARED
from ...models.monthly.term_structure import STATES, TermStructure
from .likelihood import loadings

_MATURITIES = np.array([1.0, 2, 3, 6, 12, 24, 36, 60, 120])


def published_sample() -> tuple[pd.DataFrame, pd.Series]:
    """As long as the paper's panel, from its CIR estimate."""
    return sample_panel(TermStructure(), months=216, error_sd=0.5, seed=0)


def sample_panel(
    model: TermStructure, months: int, error_sd: float, seed: int
) -> tuple[pd.DataFrame, pd.Series]:
    """Rates whose maturities vary by date, and realized variance.

    Each state is lognormal with the model's mean and covariance, so that it stays positive.
    """
    rng, (intercept, feedback) = np.random.default_rng(seed), map(np.asarray, model._physical())
    base = np.asarray(model._covariance(0.0, 0.0))
    slopes = np.stack([model._covariance(*unit) - base for unit in np.eye(2)], axis=-1)
    states = [np.array([model._steady()[name] for name in STATES])]
    for shocks in rng.standard_normal((months - 1, 3)):
        mean = intercept + feedback @ states[-1]
        logs = np.log1p((base + slopes @ states[-1][:2]) / np.outer(mean, mean))
        values, vectors = np.linalg.eigh(logs)
        states.append(
            mean * np.exp(vectors @ (values.clip(0) ** 0.5 * shocks) - logs.diagonal() / 2)
        )
    states, periods = np.array(states), pd.period_range("1996-01", periods=months, freq="M")

    shape = (months, len(_MATURITIES))
    # Beyond a year, contracts end on fixed dates, so their maturities shorten and then roll.
    lengths = _MATURITIES - (_MATURITIES > 12) * (np.arange(months)[:, None] % 6)
    weights = np.asarray(loadings(model, lengths))
    variances = weights[..., 0] + np.sum(weights[..., 1:] * states[:, None, :2], axis=-1)
    variances = (variances + error_sd * rng.standard_normal(shape)).clip(0.01)
    row, column = np.nonzero((rng.random(shape) < 0.7) | np.isin(_MATURITIES, [1, 12]))
    rates = {"date": periods.end_time.normalize()[row], "months": lengths[row, column]}
    realized = pd.Series(12 * states[:, 2] / PERCENT_SQUARED, periods)
    return pd.DataFrame(rates).assign(rate=np.sqrt(12 * variances[row, column])), realized
