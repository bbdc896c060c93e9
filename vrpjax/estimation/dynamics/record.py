"""What an estimate holds, and the tables that follow from that."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.model import Model, methods_of
from ...core.state import State
from ...core.units import MATURITY, POINTS
from ...numerics.checks import Years, as_count, as_floats, warn
from ...numerics.domain import POSITIVE
from ...numerics.durations import in_units
from ...numerics.kalman import Belief
from .forecasts import forecast_errors, forecasts_beside
from .premium import PremiumPath
from .series import TOTALS

ESTIMATED, NOT_IDENTIFIED = "estimated", "not identified"
HELD, UNIDENTIFIED_PREMIUM = "held", "held, as not identified"
STATUSES = (ESTIMATED, NOT_IDENTIFIED, HELD, UNIDENTIFIED_PREMIUM)

Days = float | datetime.timedelta | np.timedelta64
DAYS = (30, 91, 182, 365)

_PREMIUM_COLUMNS = (
    "swap_rate", "expected_variance", "premium", "premium_error",
    "diffusion", "diffusion_error", "jump", "jump_error",
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class EstimateRecord:
    model: Model
    """At the estimate, under both measures."""
    parameters: pd.DataFrame
    """`value`, robust `standard_error` and `status` of the model's, and of the errors' sizes.

    The error is infinite for one that the data do not identify, and NaN for one that was held.
    """
    premia: tuple[str, ...]
    """The parameters that set the two measures apart, and were freed."""
    measurements: pd.DataFrame
    """`date, series, maturity, observed, fitted`, as annualised decimal variances."""
    log_likelihood: float
    likelihood: str
    """Which was maximised: "gaussian" or "mixture"."""
    converged: bool
    lags: int
    """Of Newey and West's errors."""
    holdout: pd.Timestamp | None
    """The first date that the parameters have not seen."""
    _caveats: tuple[str, ...]
    _dates: pd.DatetimeIndex
    _path: PremiumPath
    _smoothed: Belief

    @property
    def filtered(self) -> pd.DataFrame:
        """The state on each date, given the data up to that date, as a DataFrame indexed by date.

        Each state variable has a column in the model's own unit, such as `variance`, and one for
        its standard deviation, such as `variance_error`, which takes the parameters as known. The
        parameters themselves were estimated on later dates too, unless those were held out.
        """
        return self._states(self._path.state)

    @property
    def smoothed(self) -> pd.DataFrame:
        """The state on each date, given all the data, as a DataFrame indexed by date.

        Each state variable has a column in the model's own unit, such as `variance`, and one for
        its standard deviation, such as `variance_error`, which takes the parameters as known.
        """
        return self._states(self._smoothed)

    @property
    def state(self) -> State:
        """The filtered state on the last date, to price with.

        For example, `vj.vix_future(found.model, found.state, 0.25)` is that day's 3-month future.
        """
        latest = dict(zip(self.model._states, self._path.state.mean[-1], strict=True))
        return methods_of(self.model).state(**latest)

    def premium(
        self, days: Days | Sequence[Days] | None = None, *, maturity: Years | None = None
    ) -> pd.DataFrame:
        """The model's variance risk premium by date and maturity, at the filtered state.

        Args:
            days: one or several maturities, in calendar days or as durations; by default 30, 91,
                182 and 365.
            maturity: the same in years, as `Fit.premium` takes it. Give this or `days`.

        Returns:
            A DataFrame with a row for each `date` and maturity in `days`. The other columns are
            annualised decimal variances. `swap_rate` and `expected_variance` are the risk-neutral
            and the physical expectation of variance over those days, and `premium` is the first
            less the second. It is the sum of `jump`, the premium on squared jumps in the index, and
            `diffusion`, that on the rest of its variance. `premium_error`, `diffusion_error` and
            `jump_error` are standard errors. They count the uncertainty of both the parameters and
            the state, and assume that the model is right.
        """
        lengths = maturities_in_days(days, maturity, usual=DAYS)
        labels = lengths if (lengths % 1).any() else lengths.astype(int)
        tables = [
            pd.DataFrame({"date": self._dates, "days": n, **self._path.at(n / 365)}) for n in labels
        ]
        table = pd.concat(tables).sort_values("date", kind="stable", ignore_index=True)
        return table[["date", "days", *_PREMIUM_COLUMNS]]

    def by_series(self) -> pd.DataFrame:
        """How well the model fits each series, in vol points.

        Returns:
            A DataFrame with a row for each series, such as "index", "swap 3m" or "VIX 1m".
            `observed` and `fitted` are 100 times the square root of its mean variance, in the data
            and in the model. Prices of variance also have their `rms_error` at the filtered state,
            and that error's `autocorrelation` from one date to the next; for returns and realized
            variance these are NaN. `observations` counts the values, with any that were held out.
        """
        rows = self.measurements
        errors = POINTS * (rows["fitted"].clip(lower=0) ** 0.5 - rows["observed"] ** 0.5)
        rows = rows.assign(error=errors.mask(rows["series"].isin(TOTALS)))
        groups = rows.groupby("series", sort=False)
        by_date = rows.groupby(["series", "date"])["error"].mean().dropna().groupby("series")
        table = POINTS * groups[["observed", "fitted"]].mean() ** 0.5
        return table.assign(
            rms_error=(rows["error"] ** 2).groupby(rows["series"]).mean() ** 0.5,
            autocorrelation=pd.Series(
                {name: x.autocorr() for name, x in by_date if len(x) > 2}, dtype=float
            ),
            observations=groups.size(),
        )

    def forecasts(self, days: Days = 30) -> pd.DataFrame:
        """The model's forecasts of variance, beside HAR forecasts and the variance that followed.

        From `holdout` on, no forecast uses later data. Before it, the model's parameters do.

        Args:
            days: the horizon, as a whole number of calendar days up to 3,650, or as a duration.

        Returns:
            A DataFrame of annualised decimal variances, indexed by date. `model` is the model's
            physical expectation over the next `days`. `implied` is the one-month swap rate or VIX
            squared, whatever the horizon. `har` and `har_vix` are from `har_forecast` on all the
            history so far, without and with `implied`; they need daily data. `realized` is the
            variance over the next `days`. Each is NaN where the series do not give it.
        """
        days = as_count(days, "days", least=1, most=3650, unit="days")
        if days not in self._forecasts:
            expected = pd.Series(self._path.at(days / 365)["expected_variance"], self._dates)
            self._forecasts[days] = forecasts_beside(expected, self.measurements, days)
        return self._forecasts[days].copy()

    def forecast_errors(self, days: Days = 30) -> pd.DataFrame:
        """The accuracy of each of the `forecasts`, on the dates that have them all.

        Args:
            days: the horizon, as a whole number of calendar days up to 3,650, or as a duration.

        Returns:
            A DataFrame indexed by `sample` ("fitted", and "held out" from `holdout` on) and by
            `forecast` ("model", "har" and "har_vix"). `bias` is the mean of forecast less realized
            variance, and `rms_error` its root mean square, both as annualised decimals. `qlike` is
            the mean of r - ln r - 1, where r is realized over forecast variance; lower is better.
            `dates` counts the dates.
        """
        return forecast_errors(self.forecasts(days), self.holdout)

    @cached_property
    def _forecasts(self) -> dict[int, pd.DataFrame]:
        return {}

    def _states(self, belief: Belief) -> pd.DataFrame:
        names = [*self.model._states]
        errors = np.sqrt(np.einsum("tii->ti", belief.covariance).clip(0))
        columns = [*names, *(f"{name}_error" for name in names)]
        return pd.DataFrame(np.hstack([belief.mean, errors]), self._dates, columns)


def maturities_in_days(days: object, maturity: object, usual: Sequence[int]) -> np.ndarray:
    """From whichever of the two arguments was given."""
    if days is not None and maturity is not None:
        raise TypeError("give days or maturity, not both")
    if maturity is None:
        name, given = "days", usual if days is None else days
        lengths = np.ravel(as_floats(in_units(given, name, "days"), name))
    else:
        name, lengths = "maturity", np.ravel(MATURITY.years(maturity, "maturity"))
    POSITIVE.require(lengths, name)
    if not lengths.size:
        raise ValueError(f"{name} must hold at least one maturity")
    if maturity is not None:
        return (365 * lengths).round(9)  # so that 30 / 365 is 30 days
    if lengths.min() < 1:
        warn(f"days is {lengths.min():g}, under one day; for years, write maturity=")
    return lengths
