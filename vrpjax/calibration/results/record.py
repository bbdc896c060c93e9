"""What a fit holds, and what follows from that. `Fit` adds what can be done with it."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from jax import Array

from ...core.capabilities import Premium, VarianceCurve
from ...core.model import Model, methods_of
from ...core.slopes import solve_with_slopes
from ...core.solution import Solution
from ...core.state import State
from ...core.units import MATURITY
from ...measures.forecasts import forecasts_on
from ...numerics.checks import Years
from ...pricing.variance import premia, swap_rates
from ..kinds import KINDS, TABLES, restore
from ..records import calendar_day
from ..search.space import is_pinned
from ..targets.base import AnyTarget, Kept
from ..targets.options import QuoteOptions
from ..targets.quote_table import market_errors
from ..targets.tables import Table, Twins
from .inference import MomentInference
from .setup import Search, Setup
from .uncertainty import Uncertainty

FIELD_TABLES = ("quotes", "futures", "moments", "average_vols")
"""The tables that are attributes, and that a saved fit has keys for."""
PREMIUM_MATURITIES = tuple(days / 365 for days in (30, 61, 91, 182, 273, 365))
_HOPELESS = 100.0  # times the swap rate: an error this large comes of a direction no quote feels


def less_forecast(table: pd.DataFrame, forecast: np.ndarray | pd.Series) -> pd.DataFrame:
    """A table of swap rates, with the premium measured against a forecast."""
    premium, error = table["variance_swap"] - forecast, table["variance_swap_error"]
    return table.assign(premium=premium, premium_error=error, forecast=forecast)


@dataclass(frozen=True, eq=False, repr=False)
class FitRecord:
    model: Model
    state: State
    """On the quotes' day; with no quotes, the steady state."""
    quotes: pd.DataFrame
    """Each strike's quote, `used` or with a `reason`, beside its `model_vol`.

    It is the one that is out of the money, unless that is missing.
    """
    held: tuple[str, ...]
    failure: str
    """Why the optimiser did not converge; empty if it did."""
    futures: pd.DataFrame = field(default_factory=TABLES["futures"].of)
    moments: pd.DataFrame = field(default_factory=TABLES["moments"].of)
    average_vols: pd.DataFrame = field(default_factory=TABLES["average_vols"].of)
    weights: Mapping[str, float] = field(default_factory=dict)
    """Of each underlying's vol errors, and of relative errors in the VIX's forwards ("futures")."""
    _uncertainty: Uncertainty | None = None
    _twins: Twins | None = None
    """None if they were not counted, as in files before format 4."""
    _other_tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    _setup: Setup | None = None
    """None in files before format 6."""
    inference: MomentInference | None = None
    """The J-test, the t of each miss, and each parameter's sensitivity to each moment.

    None if no moments were given, for a score, and in files before format 7.
    """

    @property
    def converged(self) -> bool:
        """Whether the search ended at a minimum. If it did not, `failure` says why."""
        return not self.failure

    @property
    def rms_error(self) -> float:
        """The root mean squared error in vols, as a decimal: 0.01 is one vol point.

        It is unweighted, and pools all the option quotes that were used; `markets` has it for each
        underlying. With no options it is that of the variance swaps' square roots, or else of the
        average vols, or else NaN.
        """
        errors = (table.vol_error(rows) for table, rows in self._filled_tables())
        return next((error for error in errors if error is not None), np.nan)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each kind of target beside the model's values, as a dict of DataFrames.

        A kind that was not given has no rows. Maturities are in years, and vols and variances are
        annualised decimals. `used` says whether a row was fitted and, if it was not, `reason` says
        why. The keys and their columns are:

        - "quotes", a row for each strike and expiry: `underlying`, `date`, `expiry`, `maturity`,
          `strike`, `kind` (call or put), the market's `forward`, `bid_vol`, `ask_vol`,
          `model_vol`, `used`, `reason` and `model_forward`, which for an index is the market's.
        - "futures": `date`, `expiry`, `maturity`, `price` and `model_price` in VIX points, `used`
          and `reason`.
        - "variance_swaps": `date`, `maturity`, the quoted `variance` and `model_variance`.
        - "average_vols": `maturity`, `strike`, `against`, `weight`, `vol`, `model_vol`, and
          `model_future`, the model's mean VIX future in points.
        - "moments": `name`, `target` and `fitted` in the moment's own unit, `weight`, and the
          `scale` that divides its miss under relative weights.
        """
        given = {title: vars(self)[title] for title in FIELD_TABLES} | dict(self._other_tables)
        return {title: given[title] if title in given else x.of() for title, x in TABLES.items()}

    @property
    def markets(self) -> pd.DataFrame:
        """How well the options are fitted, as a DataFrame with a row for each underlying.

        `weight` is the market's weight in the loss. `quotes` and `expiries` count those used.
        `rms_error` is the unweighted RMS of the model's vol less the mid vol, as a decimal.
        `inside_spread` is the share of quotes whose model vol is between the bid and the ask, or
        NaN if they have no spreads. `forward_error` is the RMS error in the VIX's forwards, in
        index points; it is NaN for an index, whose forwards are taken as given.
        """
        return market_errors(self.quotes, self.weights)

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each fitted parameter and state variable, by name, in its own unit.

        They come from the Jacobian at the fit, with the quotes' noise estimated from the residuals
        and any moments' sampling errors as given. They are local, and assume that the model is
        right. The dict is empty unless quotes were fitted, or moments that all have sampling
        errors. A parameter that ends on a bound that you gave has none, and the others' errors
        take it as held there. Curves are left out.
        """
        errors = self._uncertainty.standard_errors if self._uncertainty else {}
        return {name: error for name, error in errors.items() if name not in self._pinned}

    @property
    def on_bounds(self) -> dict[str, str]:
        """The fitted parameters and state variables that ended on a bound, yours or the model's.

        It maps each name to "lower" or "upper", as in `{"gamma": "upper"}`, and is usually empty.
        """
        return self._setup.search.on_bounds(self.model, self.state) if self._setup else {}

    @property
    def quote_weights(self) -> np.ndarray:
        """The weight that multiplied the vol error of each row of `quotes`; 0 for those not used.

        Within a market they are scaled to a mean square of 1 or, with `weights="spread"`, to a
        median of 1. They leave out the market's own weight, which is in `markets`.
        """
        unequal = self._setup.row_weights.get("quotes") if self._setup else None
        return self.quotes["used"].to_numpy(float) if unequal is None else unequal.copy()

    @property
    def unidentified(self) -> list[dict[str, float]]:
        """The combinations of parameters and state variables that the data do not identify.

        Each is a dict of loadings on relative changes, whose standard error is over 100%. So
        `{"kappa": 0.7, "theta": -0.7}` says that raising `kappa` and lowering `theta` by the same
        percentage hardly changes the fit. The worst comes first, and loadings under 0.15 are left
        out. Prices can be well determined even so. The list is empty with no standard errors.
        """
        return self._uncertainty.unidentified(self.model, self.state) if self._uncertainty else []

    def standard_error(self, function: Callable[[Model, State], Array]) -> np.ndarray:
        """The standard error of a price, or of any function of the fit, by the delta method.

        Args:
            function: a function of `(model, state)` that JAX can differentiate, and that returns a
                number or an array.

        Returns:
            An array with the shape and the unit of the function's value.

        Raises:
            ValueError: if the fit has no standard errors.

        Example:
            >>> fit = vj.calibrate(vj.Heston(), vj.example_chain("SPX"))
            >>> def swap(model, state):
            ...     return vj.variance_swap(model, state, 1.0)
            >>> print(f"{swap(fit.model, fit.state):.3f} +- {fit.standard_error(swap):.0e}")
            0.042 +- 2e-05
        """
        if self._uncertainty is None:
            raise ValueError(
                "this fit has no standard errors, which come from the noise in quotes, or from a "
                "standard_error or sample_months on every moment that is fitted"
            )
        return self._uncertainty.of(function, self.model, self.state)

    def premium(
        self, maturity: Years = PREMIUM_MATURITIES, *, index: pd.Series | None = None
    ) -> pd.DataFrame:
        """The variance swap rate and the variance risk premium by maturity, with standard errors.

        The premium is the risk-neutral less the physical expectation of variance. Option prices
        identify it only in an equilibrium model, whose preferences tie the two measures together.
        In other models it is NaN, unless moments were fitted too, you set the model's risk premia,
        or you give `index`.

        Args:
            maturity: one or several, in years or as durations; by default from 30 to 365 days.
            index: the index's prices, or its daily realized variances, by date. The premium is then
                the swap rate less a HAR forecast made on the quotes' day. Its error is the swap
                rate's alone, and beyond a month or two the forecast is rough.

        Returns:
            A DataFrame with a row for each maturity. `maturity` is in years. `variance_swap`,
            `premium`, their standard errors `variance_swap_error` and `premium_error`, and with
            `index` the `forecast`, are annualised decimal variances. An error is infinite if the
            quotes do not determine that number, and NaN if the fit has no standard errors.

        Example:
            >>> fit = vj.calibrate(vj.Heston(), vj.example_chain("SPX"))
            >>> print(fit.premium([0.25, 1.0])[["maturity", "variance_swap", "premium"]].round(3))
               maturity  variance_swap  premium
            0      0.25          0.032      NaN
            1      1.00          0.042      NaN
        """
        years = np.ravel(MATURITY.years(maturity, "maturity"))
        if index is None:
            return self._own_premium(years)
        return less_forecast(self._own_premium(years), forecasts_on(self._date, index, years))

    def _own_premium(self, years: np.ndarray) -> pd.DataFrame:
        table = pd.DataFrame({"maturity": years})
        prices = {"variance_swap": swap_rates, "premium": premia}
        table[[f"{name}{end}" for name in prices for end in ("", "_error")]] = np.nan
        if self._premium_source is None:
            del prices["premium"]
        if self._uncertainty is None or not years.size:
            priced = self._solution if self._has_term_structure else self.model
            for name, price in prices.items():
                table[name] = np.asarray(price(priced, self.state, maturity=years))
            return table
        point = (self.model, self.state, self._uncertainty.names)
        begun = {name: price.with_slopes(*point, maturity=years) for name, price in prices.items()}
        for name, wait in begun.items():
            table[name], slopes = map(np.asarray, wait())
            errors = self._uncertainty.of_slopes(slopes.T)
            hopeless = errors > _HOPELESS * table["variance_swap"]
            table[f"{name}_error"] = np.where(hopeless, np.inf, errors)
        return table

    def model_on(self, date: str | datetime.date | np.datetime64) -> Model:
        """The fitted model as seen from a later date, to price with maturities counted from then.

        Curves in calendar time, such as those of `Joint` and `QuinticOU`, move on by the whole days
        since the quotes, at 365 a year. The state is yours to update, since `fit.state` is that of
        the quotes' day. So after a fit to quotes of 2024-03-01, a call that expires on 2024-04-17
        is worth `vj.vix_option(fit.model_on("2024-03-08"), state, 18, 40 / 365)` a week later.

        Args:
            date: as "YYYY-MM-DD" or any type of date, on or after that of the quotes. A time of
                day is ignored.

        Returns:
            The model on that date. One with no such curves is returned as it is.

        Raises:
            ValueError: if the fit has no dated quotes, or the date is before theirs.
        """
        day = calendar_day(date)
        if self._date is None:
            raise ValueError(f"this fit has no dated quotes, so it cannot be moved on to {day}")
        if day < (quoted := self._date.date()):
            raise ValueError(f"the fit is to quotes of {quoted}, and {day} is earlier")
        return methods_of(self.model).after((day - quoted).days / 365)

    @cached_property
    def _pinned(self) -> list[str]:
        search = self._setup.search if self._setup else Search()
        return [name for name, x in zip(search.names, search.x, strict=False) if is_pinned(x)]

    @property
    def _quote_options(self) -> QuoteOptions:
        """As far as an older file shows them, which is enough to weigh its own quotes again."""
        if self._setup:
            return QuoteOptions(**self._setup.choices)
        ratio = self.weights.get("futures", 1.0) / (self.weights.get("VIX") or 1.0)
        return QuoteOptions(futures_weight=ratio)

    def _targets(self) -> tuple[AnyTarget, ...]:
        row_weights = self._setup.row_weights if self._setup else {}
        kept = Kept(self.model, self._quote_options, self.tables, self.weights, row_weights)
        return restore(kept._replace(moment_weighting=self.inference and self.inference._weighting))

    @property
    def _has_quotes(self) -> bool:
        """Whether any of its targets is one day's prices."""
        tables = self.tables
        return any(len(tables[x.title]) for kind in KINDS if kind.is_dated for x in kind.tables)

    def _shown_tables(self) -> Iterator[tuple[Table, pd.DataFrame]]:
        """The filled ones, with any standard errors and t-statistics beside the moments."""
        for table, rows in self._filled_tables():
            if table.title == "moments" and self.inference and not self.inference.covariance.empty:
                misses = self.inference.misses.iloc[: len(rows)]
                rows = rows.assign(**{x: misses[x].to_numpy() for x in ("standard_error", "t")})
            yield table, rows

    @property
    def _is_frozen(self) -> bool:
        """Whether it is a score, for which nothing was fitted."""
        return self._setup is not None and not self._setup.search.names

    def _knowing(self, solution: Solution) -> Self:
        """Its model's solution, which it then need not compile a program to find."""
        vars(self)["_solution"] = solution
        return self

    @cached_property
    def _solution(self) -> Solution:
        """With error bars, by the program that they need too."""
        if self._uncertainty is None:
            return methods_of(self.model).solve()
        return solve_with_slopes(self.model, self.state, self._uncertainty.names).value[0]

    @property
    def _has_term_structure(self) -> bool:
        return isinstance(self._solution, VarianceCurve)

    @cached_property
    def _premium_source(self) -> str | None:
        """What ties the physical measure down."""
        if self.model._prices_imply_premium:
            return "preferences"
        if any(table.bears_on_premium(rows) for table, rows in self._filled_tables()):
            return "moments"
        if not isinstance(solution := self._solution, Premium):
            return None
        return "assumption" if abs(premia(solution, self.state, maturity=1.0)) > 1e-12 else None

    def _filled_tables(self) -> Iterator[tuple[Table, pd.DataFrame]]:
        return ((TABLES[title], rows) for title, rows in self.tables.items() if len(rows))

    @property
    def _date(self) -> pd.Timestamp | None:
        dates = [rows["date"].max() for _, rows in self._filled_tables() if "date" in rows]
        return max((date for date in dates if not pd.isna(date)), default=None)

    @property
    def _title(self) -> str:
        dated = [table for kind in KINDS if kind.is_dated for table in kind.tables]
        markets, others = [], []
        for table, rows in self._filled_tables():
            (markets if table in dated else others).extend(table.names(rows))
        if markets and self._date is not None:
            markets[-1] += f" of {self._date:%Y-%m-%d}"
        verb = "scored on" if self._is_frozen else "fitted to"
        return f"{type(self.model).__name__} {verb} {' and '.join([*markets, *others])}"
