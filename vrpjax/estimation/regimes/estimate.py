"""Estimating a Markov-switching VAR."""

from __future__ import annotations

import warnings
from typing import Literal, get_args

import jax
import numpy as np
import pandas as pd
from jax import Array
from numpy.typing import ArrayLike

from ...numerics.checks import as_count, require_known
from ...numerics.seeds import key_as_number
from . import em
from .result import MOST_RUNS, Run, SwitchingVar, one_regime, standardise, vars_of

First = Literal["stationary", "estimated"]


def estimate_switching_var(
    series: pd.DataFrame | pd.Series,
    regimes: int = 2,
    *,
    probabilities: pd.DataFrame | None = None,
    transition: ArrayLike | None = None,
    first: First = "stationary",
    starts: int = 32,
    max_steps: int = 2000,
    seed: int | Array = 0,
) -> SwitchingVar:
    """Estimate a Markov-switching vector autoregression of order one, by maximum likelihood.

    The intercepts, the slopes and the covariance of the noise all depend on a hidden regime, which
    follows a Markov chain. The EM algorithm runs from many starts, and the likeliest result is
    kept. A start in which a regime collapses onto a few periods, or a singular covariance, is set
    aside.

    Args:
        series: a DataFrame with a column for each series and a row for each period, in order and
            with no value missing; or one Series. Any units will do.
        regimes: how many regimes there are. With 1 it is an ordinary VAR.
        probabilities: regime probabilities to hold fixed, such as another estimate's `smoothed`. It
            needs a row for each period after the first, and its columns set the number of regimes.
        transition: a matrix to hold fixed, of the probabilities of moving from the row's regime to
            the column's.
        first: the distribution of the first period's regime. "stationary" is the chain's long-run
            one, as in statsmodels, and "estimated" leaves it free, as in Hamilton (1990).
        starts: how many starts to try.
        max_steps: the most steps of EM from each start.
        seed: a whole number or a JAX key, for the starts and the result's simulated bands and test.

    Returns:
        A `SwitchingVar`, with the coefficients and each period's regime probabilities. If EM ran
        out of steps, its `converged` is False and there is a warning.

    Raises:
        ValueError: if there are too few periods, a value is missing, a series follows exactly from
            the others, or a regime collapses from every start.

    Example:
        In these made-up series, the noise is three times as large for 50 periods in every 150.

        >>> import numpy as np
        >>> import pandas as pd
        >>> sd = np.tile(np.repeat([1.0, 3.0], [100, 50]), 4)
        >>> noise = np.random.default_rng(0).normal(size=(600, 2))
        >>> fit = vj.estimate_switching_var(pd.DataFrame(sd[:, None] * noise, columns=["x", "y"]))
        >>> fit.transition.round(2)
        array([[0.99, 0.01],
               [0.02, 0.98]])
        >>> np.sqrt(fit.covariances[:, 0, 0]).round(1)  # the sd of x's noise in each regime
        array([1. , 2.8])
    """
    require_known([first], get_args(First), "the first regime cannot be")
    for name, count in (("regimes", regimes), ("starts", starts)):
        as_count(count, name, 1, MOST_RUNS)
    as_count(max_steps, "max_steps", least=1)
    regimes = regimes if probabilities is None else probabilities.shape[1]
    series = _checked(series, regimes)
    data, _, scale = standardise(series.to_numpy())
    if one_regime(data[None]).collapsed[0]:
        raise ValueError(
            "the covariance is singular: a series follows exactly from the others or the past"
        )
    if transition is not None:
        transition = _distributions(transition, (regimes, regimes), "transition")
    rules = em.Rules(max_steps * (probabilities is None), transition, first == "estimated")
    number = key_as_number(seed)
    if probabilities is None:
        key = jax.random.key(number)
        found, collapsed = em.best_of_starts(data[None], regimes, starts, rules, key)
    else:
        given = probabilities.reindex(series.index[1:])
        weights = _distributions(given, (len(data) - 1, regimes), "probabilities")
        found, collapsed = em.from_weights(data[None], weights[None], rules), [0]
    found = jax.tree.map(lambda values: np.asarray(values[0]), found)
    if found.collapsed:
        raise ValueError(
            f"a regime collapsed from every start, onto under {em.least_periods(len(scale))} "
            "periods or a singular covariance; try fewer regimes, or look for outliers and repeats"
        )
    if not found.converged:
        warnings.warn("EM did not converge; raise max_steps", RuntimeWarning, stacklevel=2)
    _, intercepts, slopes, roots = map(np.asarray, vars_of(series, found.factors))
    labels = (series.index[1:], pd.RangeIndex(regimes, name="regime"))
    return SwitchingVar(
        transition=found.transition,
        intercepts=intercepts,
        slopes=slopes,
        covariances=roots @ roots.swapaxes(1, 2),
        log_likelihood=float(found.log_likelihood - (len(data) - 1) * np.log(scale).sum()),
        filtered=pd.DataFrame(found.filtered, *labels),
        smoothed=pd.DataFrame(found.smoothed, *labels),
        converged=bool(found.converged),
        collapsed_starts=int(collapsed[0]),
        _run=Run(series, found, rules, number),
    )


def _checked(series: pd.DataFrame | pd.Series, regimes: int) -> pd.DataFrame:
    series = pd.DataFrame(series).rename(columns=str).astype(float)
    if len(series) <= (least := regimes * em.least_periods(series.shape[1])) or series.empty:
        raise ValueError(
            f"{len(series)} periods are too few; {regimes} regime(s) need over {least}"
        )
    if series.columns.has_duplicates or not series.index.is_monotonic_increasing:
        raise ValueError("the series need distinct names, and periods in rising order")
    if isinstance(index := series.index, pd.PeriodIndex) and index.freqstr != "D":
        series = series.reindex(pd.period_range(index[0], index[-1], name=index.name))
    for name, values in series.items():
        if not (is_known := np.isfinite(values)).all():
            raise ValueError(f"{name} has no value for {values.index[~is_known][0]}")
        if values.nunique() == 1:
            raise ValueError(f"the covariance is singular: {name} never moves")
    return series


def _distributions(values: ArrayLike, shape: tuple[int, int], name: str) -> np.ndarray:
    values = np.asarray(values, float)
    if values.shape != shape or not ((values >= 0).all() and np.allclose(values.sum(axis=1), 1)):
        raise ValueError(
            f"{name} must be {shape[0]} rows of {shape[1]} probabilities that sum to 1"
        )
    return values
