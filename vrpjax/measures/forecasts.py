"""Forecasts of realized variance. Each uses only what was known on its own date."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..market.series import TRADING_DAYS, dated, dated_prices, days_of, months_of
from ..numerics.durations import in_units, refuse_times

_HAR_SPANS = (1, 6, 30, 60, 90, 120)  # calendar days
_LEAST_SHARE = 0.01
_LEAST_WINDOW = 30
_LEAST_GARCH_RETURNS = 252


def har_forecast(variance: pd.Series, days: int = 30, *, window: int = 252) -> pd.Series:
    """Each day's forecast of the annualised variance over the next `days` calendar days.

    The log of that variance is regressed on the logs of the variance over the last 1, 6, 30, 60,
    90 and 120 days: (7.1) of Fournier and Jacobs. The regression runs over the latest `window`
    days whose own outcome is known by then.

    Args:
        variance: daily and annualised, as `realized_variance` gives it.
    """
    from statsmodels.regression.rolling import RollingOLS  # slow to import

    days = _checked_days(days, window)
    variance = dated(variance, "variance")
    if (variance < 0).any() or days_of(variance).has_duplicates:
        raise ValueError("variance must be one non-negative number a day, from realized_variance")
    dates = days_of(variance).to_numpy().astype("datetime64[D]")
    total = np.append(0, np.cumsum(variance.to_numpy() / TRADING_DAYS))

    def until(offset: int) -> np.ndarray:
        return np.searchsorted(dates, dates + offset, "right")

    past = np.stack([(total[1:] - total[until(-n)]) * 365 / n for n in _HAR_SPANS], axis=1)
    # A day, or a stretch, on which the price did not move has no log.
    floor = np.maximum(_LEAST_SHARE * past[:, -1], np.finfo(float).tiny)
    regressors = np.column_stack([np.ones(len(dates)), np.log(np.maximum(past, floor[:, None]))])
    outcome = np.log(np.maximum((total[until(days)] - total[1:]) * 365 / days, floor))

    first = np.searchsorted(dates, dates[0] + _HAR_SPANS[-1])
    latest = until(-days) - 1 - first
    if not (is_ready := latest >= window - 1).any():
        least = window + (_HAR_SPANS[-1] + days) * TRADING_DAYS // 365
        raise ValueError(f"a HAR forecast needs about {least} days of history, not {len(dates)}")
    fits: Any = RollingOLS(outcome[first:], regressors[first:], window).fit(method="pinv")
    rows = latest[is_ready]
    logs = np.sum(regressors[is_ready] * fits.params[rows], axis=1) + fits.mse_resid[rows] / 2
    return pd.Series(np.exp(logs), variance.index[is_ready], name="forecast")


def garch_forecast(
    prices: pd.Series,
    days: int = 30,
    *,
    window: int | None = 2520,
    dates: Iterable[Any] | None = None,
) -> pd.Series:
    """GARCH(1,1) forecasts of the annualised variance over the next `days` calendar days.

    Args:
        window: the most daily returns to fit, or None for all so far. The least is 252.
        dates: when to fit and forecast; by default, on each month's last day in `prices`.
    """
    from arch import arch_model  # slow to import

    days = _checked_days(days, window)
    prices = dated_prices(prices, "prices")
    returns = 100 * prices.groupby(days_of(prices)).last().transform(np.log).diff().iloc[1:]
    month_ends = returns.index[~months_of(returns).duplicated(keep="last")]
    forecasts, failures = {}, []
    for date in pd.DatetimeIndex(month_ends if dates is None else [*dates]):
        if len(history := returns[:date].to_numpy()) < _LEAST_GARCH_RETURNS:
            continue
        model = arch_model(history[-(window or 0) :], rescale=True)
        fit: Any = model.fit(disp="off", show_warning=False)
        if fit.convergence_flag:
            failures.append(date)
            continue
        steps = fit.forecast(horizon=max(round(days * TRADING_DAYS / 365), 1)).variance
        forecasts[date] = TRADING_DAYS * steps.iloc[-1].mean() / (100 * fit.scale) ** 2
    if failures:
        warnings.warn(
            f"GARCH did not converge on {len(failures)} date(s), from {failures[0]:%Y-%m-%d}; "
            "they have no forecast",
            stacklevel=2,
        )
    if not forecasts and not failures:
        raise ValueError(f"a GARCH forecast needs {_LEAST_GARCH_RETURNS} earlier daily returns")
    index = pd.DatetimeIndex([*forecasts], name="date")
    return pd.Series([*forecasts.values()], index, float, name="forecast")


def _checked_days(length: object, window: int | None) -> int:
    days = in_units(length, "days", "days")
    refuse_times(window, "window")  # it counts trading days, which a duration does not give
    if days < 1 or days != int(days):
        raise ValueError(f"days must be a whole number of at least 1, not {days}")
    if window is not None and window < _LEAST_WINDOW:
        raise ValueError(f"window must be at least {_LEAST_WINDOW} days, not {window}")
    return int(days)
