"""The chapter's figures of data, as far as public series allow: 1.1 to 1.5 and 1.14 to 1.16."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ...core.units import PERCENT_SQUARED
from ...estimation.regimes.estimate import SwitchingVar, estimate_switching_var
from ...market.series import months_of
from ...numerics.blas import one_blas_thread
from ..data import DataFolder, MissingDataError
from ..replication import Chart, Panel
from .figures import HORIZON, PREMIUM, REGRESSIONS
from .regressions import FIRST, LAST, monthly_series
from .samples import SERIES

_MONTHS = (1, 3, 6, 12)
_CURVE_SPAN = ("1996-01", "2019-06")
_PRESAMPLES = ("1986", "1950")
_CRISIS = slice("2008-01", "2009-12")
_DAYS_A_MONTH = 21
_UNIT = "percent squared a month"
_BANDS = "Bands are 90%, from refitting samples drawn from the estimate."
_RESPONSES = (
    "Per unit of the shock in realized variance. Regime probabilities are those of Figure 1.2."
)


def data_charts(data: DataFolder, seed: int) -> Iterator[Chart]:
    """None without the VIX and French's factors."""
    try:
        vix = data.closes("the VIX", FIRST, LAST)
        daily, monthly = (data.french(period, FIRST, LAST) for period in ("daily", "monthly"))
    except MissingDataError:
        return
    series = monthly_series(vix, daily, monthly).drop(columns="premium")
    one, two = (estimate_switching_var(series, n, first="estimated", seed=seed) for n in (1, 2))
    yield _slopes("1.1", "unconditional", one, 0)
    yield _regimes("1.2", "regimes in the data", two, dict(series[[*SERIES[:2]]].items()))
    yield _moments(two)
    yield _slopes("1.4", "regime 1", two, 1)
    yield _slopes("1.5", "regime 0", two, 0)
    with suppress(MissingDataError):
        curve = data.variance_curve(*_CURVE_SPAN)[[*_MONTHS]]
        implied = PERCENT_SQUARED / 12 * curve.groupby(months_of(curve)).last()
        rows = [[panel] for panel in _responses("implied", series["realized"], implied, two)]
        yield Chart("1.14", "responses of implied variance, in the data", rows, _RESPONSES)
    returns = 100 * (daily["mkt_rf"] + daily["rf"]).transform(np.log1p)
    if returns.index[0].year > int(_PRESAMPLES[-1]):
        return
    forecasts = {year: _garch_forecasts(returns[year:], series.index) for year in _PRESAMPLES}
    columns = [
        _responses(f"GARCH from {y}", series["realized"], x, two) for y, x in forecasts.items()
    ]
    yield Chart(
        "1.15",
        "responses of GARCH forecasts, in the data",
        [*zip(*columns, strict=True)],
        _RESPONSES,
    )
    lines = {f"12-month GARCH forecast, from {year}": x[12] for year, x in forecasts.items()}
    lines = {name: x[_CRISIS] for name, x in (dict(series[[*SERIES[:2]]].items()) | lines).items()}
    yield _regimes("1.16", "variance forecasts in the crisis of 2008", two, lines)


def _slopes(number: str, title: str, fit: SwitchingVar, regime: int) -> Chart:
    panels = []
    for name, pair in REGRESSIONS.items():
        table = fit.predictive_slopes(*pair, HORIZON).loc[regime]
        bands = {"": (table["low"], table["high"])}
        panels.append(
            Panel(name, table.index, {"": table["value"]}, "months ahead", "", bands=bands)
        )
    return Chart(
        number, f"predictive slopes in the data, {title}", [panels[:2], panels[2:]], _BANDS
    )


def _regimes(number: str, title: str, fit: SwitchingVar, lines: Mapping[Any, pd.Series]) -> Chart:
    table = pd.DataFrame(lines)
    years = pd.PeriodIndex(table.index).map(lambda month: month.year + (month.month - 0.5) / 12)
    odds = {"": fit.smoothed[1].reindex(table.index)}
    rows = [
        [Panel("probability of regime 1", years, odds, "", "")],
        [Panel("variance", years, {str(n): x for n, x in table.items()}, "", _UNIT)],
    ]
    return Chart(number, title, rows, "The paper's series that are not public are left out.")


def _moments(fit: SwitchingVar) -> Chart:
    names, rows = [*SERIES[:2], PREMIUM, SERIES[2]], []
    table = fit.moments(names)
    for name in names:
        rows.append([])
        for statistic, own in table.loc[name].groupby(level=1, sort=False):
            lines, bands = {"": own["value"]}, {"": (own["low"], own["high"])}
            rows[-1].append(Panel(f"{name}: {statistic}", [0, 1], lines, "regime", "", bands=bands))
    return Chart("1.3", "moments within each regime, in the data", rows, _BANDS)


def _responses(
    title: str, realized: pd.Series, by_months: pd.DataFrame, baseline: SwitchingVar
) -> list[Panel]:
    lines: dict[str, dict[str, np.ndarray]] = {"unconditional": {}, "regime 1": {}, "regime 0": {}}
    for months, values in by_months.items():
        pair = pd.DataFrame({"realized": realized, "other": values}).dropna()
        alone = estimate_switching_var(pair, 1, starts=1)._point_estimate
        both = estimate_switching_var(pair, probabilities=baseline.smoothed)._point_estimate
        paths = [
            x.impulse_responses("other", "realized", HORIZON) / x.roots[:, :1, 0]
            for x in (alone, both)
        ]
        for own, path in zip(lines.values(), (paths[0][0], *paths[1][::-1]), strict=True):
            own[f"{months}-month"] = path
    return [Panel(f"{title}: {n}", range(HORIZON + 1), x, "months", "") for n, x in lines.items()]


@one_blas_thread()
def _garch_forecasts(returns: pd.Series, months: pd.Index) -> pd.DataFrame:
    """(1.32), fitted again at each month's end: the mean variance a month over each horizon."""
    from arch import arch_model  # slow to import

    rows, last = {}, None
    for month in months:
        history = returns[: month.end_time].to_numpy()
        with warnings.catch_warnings(action="ignore"):
            fit: Any = arch_model(history).fit(disp="off", starting_values=last, show_warning=False)
        last = fit.params.to_numpy()
        days = fit.forecast(horizon=_DAYS_A_MONTH * _MONTHS[-1]).variance.iloc[-1].cumsum()
        rows[month] = {n: days.iloc[_DAYS_A_MONTH * n - 1] / n for n in _MONTHS}
    return pd.DataFrame.from_dict(rows, "index")
