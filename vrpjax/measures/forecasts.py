"""Forecasts of realized variance. Each uses only what was known on its own date."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..market.series import (
    REALIZED_VARIANCE,
    STALEST_CLOSE,
    TRADING_DAYS,
    dated,
    dated_prices,
    days_of,
    months_of,
    vix_closes,
)
from ..numerics.checks import warn
from ..numerics.durations import in_units, refuse_times
from ..numerics.synonyms import also_named
from .realized import realized_variance

_HAR_SPANS = (1, 6, 30, 60, 90, 120)  # calendar days
_LEAST_SHARE = 0.01
_LEAST_WINDOW = 30
_LEAST_GARCH_RETURNS = 252


@also_named("variance", "realized")
def har_forecast(
    variance: pd.Series, days: int = 30, *, window: int | None = 252, vix: pd.Series | None = None
) -> pd.Series:
    """Forecast realized variance from its own past, by a heterogeneous autoregression (HAR).

    The log of the variance over the next `days` is regressed on the logs of the variance over the
    last 1, 6, 30, 60, 90 and 120 calendar days. The regression is fitted again each day, on days
    whose outcome is known by then, so no forecast looks ahead. Half the residual variance is added
    to the log, so that the forecast is a mean.

    A spike takes the regressors outside all that the regression has seen. So a forecast is kept
    within the range of its window's outcomes and of the variance over the last 30 days.

    Args:
        variance: each day's realized variance by date, as an annualised decimal, such as
            `realized_variance` returns. It may also be given as `realized=`.
        days: the horizon, in whole calendar days or as a duration.
        window: how many of the latest trading days with a known outcome to fit, at least 30. None
            takes all of them, once there are 252.
        vix: daily closes of the VIX, in points. If given, their log is one more regressor.

    Returns:
        A Series of annualised decimal variances, by the date on which each forecast is made. It
        starts once there is enough history: about 355 trading days, with the defaults.

    Raises:
        ValueError: if the history is too short for any forecast.

    References:
        Fournier and Jacobs (2015), equation (7.1), though their window runs up to the present.

    Example:
        >>> history = vj.example_history()
        >>> variance, vix = history["realized_variance"], history["vix"]
        >>> forecast = vj.har_forecast(variance, window=None, vix=vix)
        >>> forecast.tail(2).round(4)
        date
        2024-02-29    0.0095
        2024-03-01    0.0071
        Name: forecast, dtype: float64
    """
    days = _checked_days(days, window)
    variance = dated(variance, "variance")
    if (variance < 0).any() or days_of(variance).has_duplicates:
        raise ValueError("variance must be one non-negative number a day, from realized_variance")
    dates = days_of(variance).to_numpy().astype("datetime64[D]")
    total = np.append(0, np.cumsum(variance.to_numpy() / TRADING_DAYS))

    def until(offset: int) -> np.ndarray:
        return np.searchsorted(dates, dates + np.timedelta64(offset, "D"), "right")

    past = np.stack([(total[1:] - total[until(-n)]) * 365 / n for n in _HAR_SPANS], axis=1)
    # A day, or a stretch, on which the price did not move has no log.
    floor = np.maximum(_LEAST_SHARE * past[:, -1], np.finfo(float).tiny)
    regressors = np.column_stack([np.ones(len(dates)), np.log(np.maximum(past, floor[:, None]))])
    outcome = np.log(np.maximum((total[until(days)] - total[1:]) * 365 / days, floor))
    if vix is not None:
        regressors = np.column_stack([regressors, np.log(_closes_on(vix, days_of(variance)))])

    has_history = dates >= dates[0] + np.timedelta64(_HAR_SPANS[-1], "D")
    is_usable = has_history & np.isfinite(regressors).all(axis=1)
    known = np.append(0, np.cumsum(is_usable))[until(-days)]
    if not (is_ready := is_usable & (known >= (window or TRADING_DAYS))).any():
        least = (window or TRADING_DAYS) + (_HAR_SPANS[-1] + days) * TRADING_DAYS // 365
        shared = len(dates) if vix is None else f"the {is_usable.sum()} that have a VIX too"
        raise ValueError(f"a HAR forecast needs about {least} days of history, not {shared}")
    outcome, known, today = outcome[is_usable], known[is_ready], regressors[is_ready]
    slopes, noise = _regressions(regressors[is_usable], outcome, known, window)
    seen = pd.Series(outcome).rolling(window or len(outcome), min_periods=1)
    lately = today[:, 1 + _HAR_SPANS.index(30)]
    low = np.minimum(seen.min().to_numpy()[known - 1], lately)
    high = np.maximum(seen.max().to_numpy()[known - 1], lately)
    logs = np.clip(np.sum(today * slopes, axis=1) + noise / 2, low, high)
    return pd.Series(np.exp(logs), variance.index[is_ready], name="forecast")


def _closes_on(vix: pd.Series, days: pd.DatetimeIndex) -> np.ndarray:
    closes = vix_closes(vix)
    closes = closes.groupby(days_of(closes)).last()
    return closes.reindex(days, method="ffill", tolerance=STALEST_CLOSE).to_numpy()


def _regressions(
    regressors: np.ndarray, outcome: np.ndarray, ends: np.ndarray, window: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Slopes and residual variances over the rows before each end, from running sums of squares."""
    both = np.column_stack([regressors, outcome])
    sums = np.cumsum(np.pad(both[:, None] * both[..., None], ((1, 0), (0, 0), (0, 0))), axis=0)
    counts = window or ends
    squares = sums[ends] - sums[ends - counts]
    inverse, products = np.linalg.pinv(squares[:, :-1, :-1], 1e-12, True), squares[:, :-1, -1]
    slopes = np.sum(inverse * products[:, None], axis=-1)
    residual = squares[:, -1, -1] - np.sum(slopes * products, axis=-1)
    return slopes, residual.clip(0) / (counts - regressors.shape[1])


def daily_variances(index: pd.Series) -> pd.Series:
    """From prices, or as they are if they are realized variances already."""
    is_variance = getattr(index, "name", None) == REALIZED_VARIANCE
    return dated(index, "index") if is_variance else realized_variance(index)


def forecasts_on(day: pd.Timestamp | None, index: pd.Series, years: np.ndarray) -> np.ndarray:
    """HAR's at each horizon, from the last close by that day. NaN with too short a history."""
    if day is None:
        raise ValueError("a forecast needs the date of the quotes, and these have none")
    every = daily_variances(index)
    history = every[days_of(every) <= day]
    if history.empty or day - days_of(history)[-1] > STALEST_CLOSE:
        first, last = every.index[[0, -1]]
        raise ValueError(
            f"the index runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, so it gives no forecast on "
            f"{day:%Y-%m-%d}"
        )
    forecasts, failures = np.full(len(years), np.nan), []
    for place, horizon in enumerate(years):
        try:
            forecasts[place] = har_forecast(history, max(round(365 * horizon), 1)).iloc[-1]
        except ValueError as error:
            failures.append(error)
    if failures and len(failures) == len(years):
        raise failures[0]
    return forecasts


@also_named("prices", "index")
def garch_forecast(
    prices: pd.Series,
    days: int = 30,
    *,
    window: int | None = 2520,
    dates: Iterable[Any] | None = None,
) -> pd.Series:
    """Forecast an index's variance by a GARCH(1,1) model of its daily log returns.

    The model has a constant mean and normal errors, and comes from the `arch` package. It is fitted
    again on each date, to the returns up to that date, so no forecast looks ahead.

    Args:
        prices: the index's prices by date. Of intraday prices, each day's last is used. It may also
            be given as `index=`.
        days: the horizon, in whole calendar days or as a duration. It is rounded to trading days,
            at 252 to a year.
        window: the most daily returns to fit, at least 30; or None, for all so far.
        dates: when to fit and forecast. By default it is each month's last day in `prices`.

    Returns:
        A Series of the mean variance over the horizon, as annualised decimals, by the date on which
        each forecast is made. Dates with fewer than 252 returns behind them are left out. So are
        those on which the fit does not converge, with a warning.

    Raises:
        ValueError: if no date has 252 returns behind it.

    Example:
        >>> prices = vj.example_history()["index"]
        >>> vj.garch_forecast(prices, dates=["2022-12-30", "2023-06-30"]).round(3)
        date
        2022-12-30    0.041
        2023-06-30    0.010
        Name: forecast, dtype: float64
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
        warn(
            f"GARCH did not converge on {len(failures)} date(s), from {failures[0]:%Y-%m-%d}; "
            "they have no forecast"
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
