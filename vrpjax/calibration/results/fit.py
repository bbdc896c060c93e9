"""The result of a calibration."""

import datetime
import os
import reprlib
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jax import Array

from ...core.files import write_together
from ...core.model import Model
from ...core.slopes import solve_with_slopes
from ...core.state import State
from ...core.units import MATURITY
from ...models.monthly.solution import OwnSolution
from ...numerics.checks import Years
from ...pricing.variance import PREMIA, swap_rates, variance_risk_premium
from ..targets.tables import Twins, rms, table_of, vol_errors
from .uncertainty import Uncertainty

_PREMIUM_MATURITIES = tuple(days / 365 for days in (30, 61, 91, 182, 273, 365))
_HOPELESS = 100.0  # times the swap rate: an error this large comes of a direction no quote feels


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted `model` and `state`, and how they meet their targets."""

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
    futures: pd.DataFrame = field(default_factory=lambda: table_of("futures"))
    moments: pd.DataFrame = field(default_factory=lambda: table_of("moments"))
    average_vols: pd.DataFrame = field(default_factory=lambda: table_of("average_vols"))
    weights: Mapping[str, float] = field(default_factory=dict)
    """Of each underlying's vol errors, and of relative errors in the VIX's forwards ("futures")."""
    _uncertainty: Uncertainty | None = None
    _twins: Twins | None = None
    """None if they were not counted, as in files before format 4."""

    @property
    def converged(self) -> bool:
        return not self.failure

    @property
    def rms_error(self) -> float:
        """Of vols, as a decimal: on all the quotes used, else on the average vols, else NaN."""
        if len(used := self.quotes[self.quotes["used"]]):
            return rms(vol_errors(used))
        return self._average_vol_error

    @property
    def markets(self) -> pd.DataFrame:
        """By underlying: `weight, quotes, expiries, rms_error, inside_spread, forward_error`."""
        rows = {}
        for name, used in self.quotes[self.quotes["used"]].groupby("underlying"):
            expiries = used.groupby("maturity")[["forward", "model_forward"]].first()
            inside = used["model_vol"].between(used["bid_vol"], used["ask_vol"]).mean()
            rows[name] = [
                self.weights.get(str(name), 1.0),
                len(used),
                len(expiries),
                rms(vol_errors(used)),
                inside if (used["ask_vol"] > used["bid_vol"]).any() else np.nan,
                rms(expiries["model_forward"] - expiries["forward"]) if name == "VIX" else np.nan,
            ]
        columns = ["weight", "quotes", "expiries", "rms_error", "inside_spread", "forward_error"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("underlying")

    @property
    def standard_errors(self) -> dict[str, float]:
        """Of each fitted parameter and state variable. Empty if no quotes were fitted."""
        return self._uncertainty.standard_errors if self._uncertainty else {}

    @property
    def unidentified(self) -> list[dict[str, float]]:
        """Combinations of relative changes in those that the quotes cannot tell from no change."""
        return self._uncertainty.unidentified(self.model, self.state) if self._uncertainty else []

    def standard_error(self, function: Callable[[Model, State], Array]) -> np.ndarray:
        """Of any price, or other differentiable `function(model, state)`."""
        if self._uncertainty is None:
            raise ValueError("this fit has no standard errors, which come from the noise in quotes")
        return self._uncertainty.of(function, self.model, self.state)

    def premium(self, maturity: Years = _PREMIUM_MATURITIES) -> pd.DataFrame:
        """`variance_swap` and `premium` by maturity, each with its `_error`, as annual decimals.

        Maturities are in years, or durations. The premium is NaN if nothing in the fit bears on
        it. An error is infinite if the quotes leave that number free.
        """
        years = np.ravel(MATURITY.years(maturity, "maturity"))
        table = pd.DataFrame({"maturity": years})
        prices = {"variance_swap": swap_rates, "premium": PREMIA["quadratic-variation"]}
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
            table[name], slopes = wait()
            errors = self._uncertainty.of_slopes(slopes.T)
            hopeless = errors > _HOPELESS * table["variance_swap"]
            table[f"{name}_error"] = np.where(hopeless, np.inf, errors)
        return table

    def model_on(self, date: str | datetime.date | np.datetime64) -> Model:
        """The fitted model as seen from a later date, to price with maturities counted from then.

        A calendar, such as `Joint`'s, moves on by the whole days since the quotes, at 365 a year.
        A model with none is returned as it is. The state is yours to update: `fit.state` is that
        of the quotes' day.

        Args:
            date: as "YYYY-MM-DD" or any type of date, on or after that of the quotes. A time of
                day is ignored.

        Example: for a fit to quotes of 2024-03-01, a call that expires on 2024-04-17 is worth
        `vj.vix_option(fit.model_on("2024-03-08"), fit.state, 18, 40 / 365)` a week later, if the
        state has not changed.
        """
        day = _calendar_day(date)
        if pd.isna(self._date):
            raise ValueError(f"this fit has no dated quotes, so it cannot be moved on to {day}")
        if day < (quoted := self._date.date()):
            raise ValueError(f"the fit is to quotes of {quoted}, and {day} is earlier")
        return self.model.after((day - quoted).days / 365)

    def summary(self) -> str:
        from .summary import summarise  # which imports this module

        return summarise(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole fit as JSON, for `load_fit`. A failure leaves an older file as it was."""
        from .storage import to_json  # likewise

        write_together({Path(path): to_json(self)})

    def __repr__(self) -> str:
        error = f"rms_error={self.rms_error:.4g}, converged={self.converged}"
        return f"Fit({self.model!r}, {self.state!r}, {error})"

    def _left_out(self, underlying: str) -> Counter[str]:
        """By reason, every quote that was read and not used."""
        unused = self.quotes[(self.quotes["underlying"] == underlying) & ~self.quotes["used"]]
        reasons = Counter(reason or "with no reason given" for reason in unused["reason"])
        return reasons + Counter((self._twins or {}).get(underlying))

    def _knowing(self, solution: Any) -> "Fit":
        """Its model's solution, which it then need not compile a program to find."""
        vars(self)["_solution"] = solution
        return self

    @cached_property
    def _solution(self) -> Any:
        """With error bars, by the program that they need too."""
        if self._uncertainty is None:
            return self.model.solve()
        return solve_with_slopes(self.model, self.state, self._uncertainty.names).value[0]

    @property
    def _has_term_structure(self) -> bool:
        solution = self._solution
        return not isinstance(solution, OwnSolution) or hasattr(solution, "_variance_swap")

    @cached_property
    def _premium_source(self) -> str | None:
        """What ties the physical measure down."""
        if self.model._prices_imply_premium:
            return "preferences"
        if (self.moments["weight"] > 0).any() or len(self.average_vols):
            return "moments"
        is_assumed = abs(variance_risk_premium(self._solution, self.state, 1.0)) > 1e-12
        return "assumption" if is_assumed else None

    @property
    def _average_vol_error(self) -> float:
        return rms(self.average_vols["model_vol"] - self.average_vols["vol"])

    @property
    def _moment_misses(self) -> pd.Series:
        return (self.moments["fitted"] - self.moments["target"]) / self.moments["scale"]

    @property
    def _date(self) -> Any:
        return pd.concat([self.quotes["date"], self.futures["date"]]).max()

    @property
    def _title(self) -> str:
        counts = {"average vols": len(self.average_vols), "moments": len(self.moments)}
        markets = [f"{name} options" for name in self.quotes["underlying"].unique()]
        markets += ["VIX futures"] * bool(len(self.futures))
        if markets and not pd.isna(self._date):
            markets[-1] += f" of {self._date:%Y-%m-%d}"
        targets = [*markets, *(f"{count} {kind}" for kind, count in counts.items() if count)]
        return f"{type(self.model).__name__} fitted to {' and '.join(targets)}"


def _calendar_day(date: Any) -> datetime.date:
    day = date.as_py() if hasattr(date, "as_py") else date  # an Arrow scalar
    with suppress(ValueError):
        if isinstance(day, str):
            day = datetime.datetime.fromisoformat(day)
        elif isinstance(day, np.datetime64):
            day = day.astype("datetime64[D]").item()
        elif isinstance(day, pd.Period):
            day = day.start_time
    if not isinstance(day, datetime.date) or day is pd.NaT:
        raise ValueError(
            f"the date must be a date, or written YYYY-MM-DD, not {reprlib.repr(date)}"
        )
    return datetime.date(day.year, day.month, day.day)
