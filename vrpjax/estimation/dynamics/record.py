"""What an estimate holds, and the tables that follow from that."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.model import Model, methods_of
from ...core.state import State
from ...core.units import POINTS
from ...numerics.checks import as_count, as_floats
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
        """By date, each state variable and its `_error`, given the data up to that date."""
        return self._states(self._path.state)

    @property
    def smoothed(self) -> pd.DataFrame:
        """By date, each state variable and its `_error`, given all the data."""
        return self._states(self._smoothed)

    @property
    def state(self) -> State:
        """On the last date, to price with: `vj.vix_future(found.model, found.state, 0.25)`."""
        latest = dict(zip(self.model._states, self._path.state.mean[-1], strict=True))
        return methods_of(self.model).state(**latest)

    def premium(self, days: Days | Sequence[Days] = (30, 91, 182, 365)) -> pd.DataFrame:
        """The variance risk premium by date and maturity, as annualised decimals.

        The columns are `date, days, swap_rate, expected_variance, premium, premium_error`, and
        then the premium's `diffusion` and `jump` parts, each with its `_error`. They are the
        model's, at the filtered state. An error is a standard error, and takes in those of the
        parameters and of the state.

        Example: `found.premium(30).set_index("date")["premium"]`
        """
        lengths = np.ravel(as_floats(in_units(days, "days", "days"), "days"))
        POSITIVE.require(lengths, "days")
        if not lengths.size:
            raise ValueError("days must hold at least one maturity")
        labels = lengths if (lengths % 1).any() else lengths.astype(int)
        tables = [
            pd.DataFrame({"date": self._dates, "days": n, **self._path.at(n / 365)}) for n in labels
        ]
        table = pd.concat(tables).sort_values("date", kind="stable", ignore_index=True)
        return table[["date", "days", *_PREMIUM_COLUMNS]]

    def by_series(self) -> pd.DataFrame:
        """The fit in vol points: the root of each series' mean `observed` and `fitted` variance.

        Prices also have their `rms_error`, and its `autocorrelation` from one date to the next.

        Example: `found.by_series().loc["swap 3m", "rms_error"]`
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
        """By date, forecasts of variance over the next `days`, as annualised decimals.

        `model` is its expected variance. `har` and `har_vix` are `har_forecast`'s on all the
        history so far, without and with `implied`, the month's swap rate or VIX^2. `realized` is
        what came to pass. Each is NaN where the series do not give it. From `holdout` on, no
        forecast has seen its future.

        Example: `found.forecasts(91).dropna()`
        """
        days = as_count(days, "days", least=1, most=3650, unit="days")
        if days not in self._forecasts:
            expected = pd.Series(self._path.at(days / 365)["expected_variance"], self._dates)
            self._forecasts[days] = forecasts_beside(expected, self.measurements, days)
        return self._forecasts[days].copy()

    def forecast_errors(self, days: Days = 30) -> pd.DataFrame:
        """Of `forecasts`, on the dates that have them all, before `holdout` and from it on.

        `bias` and `rms_error` are annualised decimals. `qlike` is the mean of r - ln r - 1, where
        r is realized over forecast variance. Lower is better.

        Example: `found.forecast_errors().loc["held out"]`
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
