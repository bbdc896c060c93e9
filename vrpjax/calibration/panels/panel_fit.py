"""The result of calibrating to a panel."""

from __future__ import annotations

import datetime
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ...core.files import write_together
from ...display.notebook import card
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
from ..targets.quote_table import Tally, tally, worthless_notes
from ..views.headline import (
    Headline,
    flagged,
    in_a_sentence,
    market_headlines,
    markets_table,
    pooled,
)
from ..views.vol_points import history_in_vol_points
from .next_day import next_day_errors
from .panel_index import DATED, INDEX, PanelIndex

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class PanelFit:
    """The result of calibrating to a `Panel` of many dates: a `Fit` for each.

    A date that fails does not stop the others, so check `converged`.

    Attributes:
        fits: the `Fit` of each date, by `datetime.date`.
        failures: the dates that could not be fitted at all, each with the cause.
        shared: whether every date has the same parameters, and only the state differs.

    Example:
        The made-up chain, and the same three days later with every vol one point higher.

        >>> import pandas as pd
        >>> columns = ["date", "expiry", "strike", "kind", "forward", "bid_vol", "ask_vol"]
        >>> first = vj.example_chain("SPX").quotes[columns].assign(underlying="SPX")
        >>> later = first.assign(date=first["date"] + pd.Timedelta(days=3))
        >>> later[["bid_vol", "ask_vol"]] += 0.01
        >>> panel = vj.calibrate(vj.Heston(), vj.Panel(vj.read_chains(first, later)))
        >>> print(panel.converged, (panel.history()["variance_swap"] ** 0.5).round(2).tolist())
        True [0.17, 0.18]
        >>> panel.plot().savefig("history.png")
    """

    fits: Mapping[datetime.date, Fit]
    failures: Mapping[datetime.date, str]
    shared: bool

    @property
    def converged(self) -> bool:
        """Whether every date was fitted, and its search converged."""
        return not self.failure

    @property
    def failure(self) -> str:
        """The first three dates that failed or did not converge, and why; empty if none did."""
        causes = {date: fit.failure for date, fit in self.fits.items() if fit.failure}
        causes = sorted((causes | dict(self.failures)).items())
        more = f"; and {len(causes) - 3} more" if len(causes) > 3 else ""
        return "; ".join(f"{date}: {cause}" for date, cause in causes[:3]) + more

    def history(
        self, maturity: Years = 30 / 365, *, index: pd.Series | None = None
    ) -> pd.DataFrame:
        """The errors, the swap rate, the premium and the fitted numbers, by date.

        Args:
            maturity: of the swap rate and the premium, in years or as a duration.
            index: the index's prices, by date. The premium is then the swap rate less a HAR
                forecast made on each date, which serves where option prices do not identify it.

        Returns:
            A DataFrame by date. It has `converged`; each underlying's RMS error in vols, as a
            decimal, such as `rms_error_VIX`; and `variance_swap` and `premium` as annualised
            decimal variances, each with its standard `_error`. The premium is NaN if nothing
            identifies it. Then come the fitted state variables and, unless they are shared, the
            fitted parameters. One that has the name of another column is listed as `fitted_NAME`.
            With `index` there is a `forecast` column too.
        """
        years = one_number(in_units(maturity, "maturity"), "maturity", POSITIVE)
        rows = {}
        for date, fit in self.fits.items():
            row = {
                "converged": fit.converged,
                **fit.markets["rms_error"].add_prefix("rms_error_"),
                **fit.premium(years).iloc[0].drop("maturity"),
            }
            for name, value in self._fitted_numbers(fit).items():
                is_taken = name in row or name in ("date", "forecast")
                row[f"fitted_{name}" if is_taken else name] = value
            rows[pd.Timestamp(date)] = row
        table = pd.DataFrame.from_dict(rows, "index").rename_axis("date")
        if index is None:
            return table
        forecast = har_forecast(daily_variances(index), round(365 * years)).reindex(table.index)
        if forecast.isna().all():
            raise ValueError("the index's prices give no forecast on any of the panel's dates")
        return less_forecast(table, forecast)

    def plot(self, maturity: Years = 30 / 365, *, index: pd.Series | None = None) -> Figure:
        """Draw each date's RMS error, variance risk premium and swap rate, all in vol points.

        The premium is the square root of the swap rate less that of the expected variance. Both it
        and the swap rate have 95% bands. For one date's smiles, use `fits[date].plot()`.

        Args:
            maturity: of the swap rate and the premium, in years or as a duration.
            index: the index's prices, by date. The expected variance is then a HAR forecast made on
                each date, which serves where option prices do not identify the premium.

        Returns:
            A Matplotlib figure. It shows itself in a notebook, and has `savefig(path)` and
            `show()`.
        """
        from ..views.curves import history_sheet  # loads Matplotlib

        years = one_number(in_units(maturity, "maturity"), "maturity", POSITIVE)
        history = self.history(years, index=index)
        vols = history_in_vol_points([*self.fits.values()], history, years)
        return history_sheet(
            history, vols, 365 * years, flagged(self._title, self.converged)
        ).figure

    def next_day_errors(self) -> pd.DataFrame:
        """Errors out of sample: how the fit of the date before does on each date's quotes.

        Shared parameters have seen every date, so with them it warns that this is not out of
        sample.

        Returns:
            A DataFrame by date and underlying, from the second date on. `same_day_error` is the
            date's own RMS error in vols, as a decimal. `state_refitted_error` keeps the earlier
            parameters and refits the state, and `frozen_error` keeps both. `same_day_inside`,
            `state_refitted_inside` and `frozen_inside` are the shares of quotes inside the spread.
            An entry is NaN where the earlier model could not price every quote, or its state did
            not converge.

        Raises:
            ValueError: if fewer than two dates were fitted.
        """
        if self.shared:
            warn("shared parameters have seen every date, so next-day errors are not out of sample")
        return self._next_day_errors.copy()

    def summary(self) -> str:
        """The panel as text, which is what `vrpjax calibrate` prints.

        Returns:
            Lines that give any dates that failed, each date's RMS error in vol points and its share
            of quotes inside the spread, the quotes left out, and any shared parameters.
        """
        return self._summary(against_forecast=False)

    def _summary(self, against_forecast: bool) -> str:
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
        blocks[0] += [*describe_weighting(first), *self._cautions]
        blocks.append([line for name, x in self._tallies.items() for line in x.lines(name)])
        if self.shared:
            blocks += [
                describe_numbers(first, first.model._parameters),
                describe_unidentified(first),
            ]
        blocks.append([premium_note(first, against_forecast)])
        return "\n\n".join("\n".join(lines) for lines in blocks if lines)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a folder with a JSON file for each date, which `load_fit` opens.

        Args:
            path: the folder. It is made if need be.

        Raises:
            ValueError: if the folder holds a date that is not in this panel.
        """
        folder = Path(path)
        files = {folder / f"{date}.json": to_json(fit) for date, fit in self.fits.items()}
        if others := sorted({*folder.glob(DATED)} - files.keys()):
            raise ValueError(f"{folder} holds {others[0].name}, of another panel; use a new folder")
        write_together(files | {folder / INDEX: PanelIndex(self.shared, self.failures).to_json()})

    def __repr__(self) -> str:
        return f"PanelFit({self._title}, {len(self.failures)} failed)"

    def _repr_html_(self) -> str:
        quality = f"{self._verdict} {in_a_sentence(self._headlines)}"
        causes = [f"{self.failure}."] if self.failure else []
        errors = markets_table(self._markets).round(2)
        return card(self._title, quality, *causes, *self._cautions, errors)

    def _fitted_numbers(self, fit: Fit) -> dict[str, float]:
        """Those that belong to this one date."""
        numbers = fit.state.as_dict() | ({} if self.shared else fit.model._parameters)
        return {name: float(x) for name, x in numbers.items() if name not in fit.held}

    @property
    def _verdict(self) -> str:
        good, count = sum(fit.converged for fit in self.fits.values()), len(self.fits)
        if self.converged:
            return "Converged on every date."
        return f"Converged on only {good} of {count + len(self.failures)} dates."

    @property
    def _headlines(self) -> list[Headline]:
        return market_headlines(pooled(self._markets))

    @cached_property
    def _next_day_errors(self) -> pd.DataFrame:
        return next_day_errors(self.fits)

    @property
    def _cautions(self) -> list[str]:
        counts = Counter(pair for fit in self.fits.values() for pair in fit.on_bounds.items())
        return [
            f"{name} is on its {side} bound on {count} of {len(self.fits)} dates."
            for (name, side), count in counts.items()
        ] + worthless_notes(fit.quotes for fit in self.fits.values())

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
