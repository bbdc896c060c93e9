"""The tables that hold moments of one long simulation."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from operator import call
from typing import NamedTuple

import numpy as np

from ...core.arguments import solved
from ...core.simulation import Estimate
from ...models.equilibrium.eraker_yang import ErakerYang
from ...models.equilibrium.eraker_yang_long_run_risk import ErakerYangLongRunRisk
from ...models.equilibrium.eraker_yang_three_factor import ErakerYangThreeFactor
from ...numerics.cores import side_by_side
from ...pricing.moments import simulated_moments
from ...statistics.capabilities import NamedMoments
from ...statistics.moments import exact_values
from ..replication import Computed

MONTHS = (1, 2, 3, 6)

_SAMPLE_MONTHS = 100_000  # the paper's
_VOL = "vix_vol(against='future')"
_RATIO = "log_price_dividend(months=1)"
_PREMIUM = "variance_premium(definition='return-variance')"


class _Cell(NamedTuple):
    """A moment of one model, and the factor that puts it in the table's unit."""

    name: str
    unit: float = 1.0
    note: str = ""
    model: str = "benchmark"
    per: str = ""
    """A second moment to divide by."""


def moment_tables(seed: int) -> dict[str, list[Computed]]:
    """Values are exact. Errors are those of a simulation as long as the paper's."""
    models = {
        "benchmark": ErakerYang(),
        "precise VIX": ErakerYang(vix_definition="log-contract"),
        "long-run risk": ErakerYangLongRunRisk(),
        "three factors": ErakerYangThreeFactor(),
    }
    returns = [_Cell("mean(call_return)"), _Cell("mean(put_return)")]
    held = [_Cell(f"mean({kind}_return(months={n}))") for kind in ("call", "put") for n in (1, 6)]
    tables = {
        "2.1": _average_vols(),
        "2.5": _selected(),
        "2.6": _futures_returns(),
        "2.7": _option_returns(),
        "B.3": _of("long-run risk", _selected() + returns),
        "B.4": _regressions(),
        "B.6": _of("three factors", _selected() + returns),
        "B.7": _of("three factors", _regressions()),
        "B.8": [x for c in _vix() + held for x in (c._replace(model="precise VIX"), c)],
        "B.9": _of("precise VIX", _average_vols()),
    }

    cells, jobs = [cell for table in tables.values() for cell in table], {}
    for title, model in models.items():
        names = [*dict.fromkeys(x for c in cells if c.model == title for x in (c.name, c.per) if x)]
        jobs[title, "exact"] = partial(exact_moments, model, names)
        jobs[title, "sample"] = partial(
            simulated_moments, model, names, seed=seed, months=_SAMPLE_MONTHS
        )
    found = dict(zip(jobs, side_by_side(call, jobs.values()), strict=True))
    estimates = {
        title: {
            name: Estimate(value, found[title, "sample"][name].standard_error)
            for name, value in found[title, "exact"].items()
        }
        for title in models
    }
    return {
        table: [_computed(cell, estimates[cell.model]) for cell in cells]
        for table, cells in tables.items()
    }


def exact_moments(model: ErakerYang, names: Sequence[str]) -> dict[str, float]:
    """`moments`, for a list so long that compiling it takes far longer than evaluating it."""
    solution = solved(model, NamedMoments)
    values = exact_values(solution, solution._statistics(names), only_once=True)
    return dict(zip(names, np.asarray(values).tolist(), strict=True))


def _computed(cell: _Cell, estimates: Mapping[str, Estimate]) -> Computed:
    quantity, (value, error) = cell.name, estimates[cell.name]
    if cell.per:
        divisor, its_error = estimates[cell.per]
        value, error = value / divisor, math.hypot(error, value / divisor * its_error) / divisor
        quantity += f" / {cell.per}"
    if cell.unit != 1:
        quantity += f" x {cell.unit:.4g}"
    if cell.model != "benchmark":
        quantity += f", {cell.model}"
    return Computed(quantity, cell.unit * value, cell.unit * error, cell.note)


def _of(model: str, cells: list[_Cell]) -> list[_Cell]:
    return [cell._replace(model=model) for cell in cells]


def _average_vols() -> list[_Cell]:
    return [
        _Cell(f"mean(vix_vol(strike={strike}, months={months}, against='future'))")
        for strike in range(12, 41, 2)
        for months in MONTHS
    ]


def _trio(series: str, unit: float) -> list[_Cell]:
    cells = [_Cell(f"{statistic}({series})", unit) for statistic in ("mean", "sd")]
    return [*cells, _Cell(f"autocorrelation({series})")]


def _vix() -> list[_Cell]:
    return [*_trio("vix", 1), *_trio(_VOL, 100), _Cell(f"correlation(vix, {_VOL})")]


def _selected() -> list[_Cell]:
    return [
        *_trio("consumption_growth", 100),
        *_trio("dividend_growth", 100),
        _Cell("correlation(consumption_growth, dividend_growth)"),
        _Cell("mean(price_dividend)"),
        *_trio("log_price_dividend", 100)[1:],
        _Cell("mean(excess_return)", 100, "Over the short rate, not the one-year yield."),
        _Cell(
            "sd(index_return(months=1))",
            100 * math.sqrt(12),
            "Of monthly returns, annualised; annual ones vary less, since the index reverts.",
        ),
        *_trio("bond_yield", 100)[:2],
        *_vix(),
    ]


def _futures_returns() -> list[_Cell]:
    columns = (("mean", "return"), ("mean", "log_return"), ("sd", "log_return"))
    note = "With 252 days a year, and taking the paper's sample to be 100,000 days."
    return [
        _Cell(f"{statistic}(daily_future_{kind}(months={months}))", 100, note)
        for months in range(1, 6)
        for statistic, kind in columns
    ]


def _option_returns() -> list[_Cell]:
    options = [("call", k) for k in (0.85, 1, 1.15)] + [("put", k) for k in (1.15, 1, 0.85)]
    cells = []
    for months in (1, 6):
        series = [f"{kind}_return(months={months}, moneyness={k})" for kind, k in options]
        cells += [_Cell(f"{statistic}({x})") for statistic in ("mean", "sd") for x in series]
        cells += [_Cell(f"mean({x})", math.sqrt(12 / months), per=f"sd({x})") for x in series]
        cells += [
            _Cell(f"{statistic}({x})") for statistic in ("skewness", "kurtosis") for x in series
        ]
    return cells


def _regressions() -> list[_Cell]:
    years, months = (1, 2, 4, 6, 8, 10), (1, 2, 3, 6, 9, 12)
    # Returns are in percent a year, and the premium in basis points a month.
    panels = (
        [(f"excess_return(months={12 * n}), {_RATIO}", 1.0) for n in years],
        [(f"consumption_growth(years={n}), {_RATIO}", 1.0) for n in years],
        [(f"excess_return(months={n}), {_PREMIUM}", 1.44 / n) for n in months],
    )
    note = "The printed numbers fit a predictor dated a month before the horizon starts."
    return [
        _Cell(f"{statistic}({pair}, skip=1)", unit if statistic == "slope" else 1.0, note)
        for panel in panels
        for statistic in ("slope", "r_squared")
        for pair, unit in panel
    ]
