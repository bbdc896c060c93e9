"""The result of calibrating to a panel."""

import datetime
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from ...core.files import write_together
from ...measures.forecasts import daily_variances, har_forecast
from ...numerics.checks import Years, warn
from ...numerics.domain import POSITIVE, one_number
from ...numerics.durations import in_units
from ..fit import Fit
from ..results.record import less_forecast
from ..results.storage import to_json
from ..results.summary import (
    describe_numbers,
    describe_unidentified,
    describe_weighting,
    premium_note,
)
from ..targets.quote_table import Tally, tally
from .next_day import next_day_errors
from .panel_index import DATED, INDEX, PanelIndex


@dataclass(frozen=True, eq=False, repr=False)
class PanelFit:
    """What `calibrate` returns for a `Panel`: a `Fit` for each date, in `fits`."""

    fits: Mapping[datetime.date, Fit]
    failures: Mapping[datetime.date, str]
    """The dates that could not be fitted, each with the cause."""
    shared: bool

    @property
    def converged(self) -> bool:
        return not self.failure

    @property
    def failure(self) -> str:
        """Which dates failed or did not converge; empty if none did."""
        causes = {date: fit.failure for date, fit in self.fits.items() if fit.failure}
        causes = sorted((causes | dict(self.failures)).items())
        more = f"; and {len(causes) - 3} more" if len(causes) > 3 else ""
        return "; ".join(f"{date}: {cause}" for date, cause in causes[:3]) + more

    def history(
        self, maturity: Years = 30 / 365, *, index: pd.Series | None = None
    ) -> pd.DataFrame:
        """By date: each market's error, `Fit.premium` at one maturity, the state and parameters.

        A parameter that has the name of another column is listed as `fitted_NAME`.

        Args:
            index: the index's prices. The premium is then the swap rate less a HAR `forecast`
                made on each date, which serves where option prices do not identify it.
        """
        years = one_number(in_units(maturity, "maturity"), "maturity", POSITIVE)
        rows = {}
        for date, fit in self.fits.items():
            row = {
                "converged": fit.converged,
                **fit.markets["rms_error"].add_prefix("rms_error_"),
                **fit.premium(years).iloc[0].drop("maturity"),
            }
            numbers = fit.state.as_dict() | ({} if self.shared else fit.model._parameters)
            for name in (name for name in numbers if name not in fit.held):
                is_taken = name in row or name in ("date", "forecast")
                row[f"fitted_{name}" if is_taken else name] = float(numbers[name])
            rows[pd.Timestamp(date)] = row
        table = pd.DataFrame.from_dict(rows, "index").rename_axis("date")
        if index is None:
            return table
        forecast = har_forecast(daily_variances(index), round(365 * years)).reindex(table.index)
        if forecast.isna().all():
            raise ValueError("the index's prices give no forecast on any of the panel's dates")
        return less_forecast(table, forecast)

    def next_day_errors(self) -> pd.DataFrame:
        """By date and underlying: how the fit of the date before does on this date's quotes.

        `same_day_error` is the date's own RMS vol error, as a decimal. Beside it,
        `state_refitted_error` keeps the earlier parameters and refits the state, and `frozen_error`
        keeps both. Each has an `_inside` column too, for the share of quotes inside the spread.

        Example: `panel_fit.next_day_errors().groupby("underlying").mean()`
        """
        if self.shared:
            warn("shared parameters have seen every date, so next-day errors are not out of sample")
        return self._next_day_errors.copy()

    def summary(self) -> str:
        first = next(iter(self.fits.values()))
        errors = self._markets
        shown = errors[["quotes"]].assign(
            vol_points=(100 * errors["rms_error"]).round(2),
            inside_spread=errors["inside_spread"].map("{:.0%}".format),
        )
        blocks = [[self._title], shown.reset_index().to_string(index=False).splitlines()]
        blocks[0] += [f"FAILED on {date}: {cause}" for date, cause in self.failures.items()]
        blocks[0] += [
            f"DID NOT CONVERGE on {date}: {fit.failure}"
            for date, fit in self.fits.items()
            if fit.failure
        ]
        blocks[0] += [*describe_weighting(first), *self._bound_notes]
        blocks.append([line for name, x in self._tallies.items() for line in x.lines(name)])
        if self.shared:
            blocks += [
                describe_numbers(first, first.model._parameters),
                describe_unidentified(first),
            ]
        return "\n\n".join("\n".join(lines) for lines in [*blocks, [premium_note(first)]] if lines)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a folder with a file for each date, for `load_fit`."""
        folder = Path(path)
        files = {folder / f"{date}.json": to_json(fit) for date, fit in self.fits.items()}
        if others := sorted({*folder.glob(DATED)} - files.keys()):
            raise ValueError(f"{folder} holds {others[0].name}, of another panel; use a new folder")
        write_together(files | {folder / INDEX: PanelIndex(self.shared, self.failures).to_json()})

    def __repr__(self) -> str:
        return f"PanelFit({self._title}, {len(self.failures)} failed)"

    @cached_property
    def _next_day_errors(self) -> pd.DataFrame:
        return next_day_errors(self.fits)

    @property
    def _bound_notes(self) -> list[str]:
        counts = Counter(pair for fit in self.fits.values() for pair in fit.on_bounds.items())
        return [
            f"{name} is on its {side} bound on {count} of {len(self.fits)} dates."
            for (name, side), count in counts.items()
        ]

    @property
    def _markets(self) -> pd.DataFrame:
        return pd.concat({date: fit.markets for date, fit in self.fits.items()}, names=["date"])

    @property
    def _tallies(self) -> dict[str, Tally]:
        return tally((fit.quotes, fit._twins) for fit in self.fits.values())

    @property
    def _title(self) -> str:
        model, dates = next(iter(self.fits.values())).model, [*self.fits]
        how = "with shared parameters" if self.shared else "one by one"
        return (
            f"{type(model).__name__} fitted to {len(dates)} dates, {dates[0]} to {dates[-1]}, {how}"
        )
