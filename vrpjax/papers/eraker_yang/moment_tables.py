"""The tables that hold moments of one long simulation."""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from ...core.simulation import Estimate
from ...models.equilibrium.eraker_yang import ErakerYang
from ...models.equilibrium.eraker_yang_long_run_risk import ErakerYangLongRunRisk
from ...models.equilibrium.eraker_yang_three_factor import ErakerYangThreeFactor
from ...numerics.cores import usable_cores
from ...pricing.moments import moments, simulated_moments
from ..replication import Computed

MONTHS = (1, 2, 3, 6)

_SAMPLE_MONTHS = 100_000  # the paper's
_VOL = "vix_vol(against='future')"
_RATIO = "log_price_dividend(months=1)"
_PREMIUM = "variance_premium(definition='return-variance')"

# The figures in these come from one-off runs, which docs/replication.md describes.
_THIN_TIME_VALUE = (
    "Near the VIX's floor a vol rests on a few thousandths of a point of time value, so a small "
    "error in the paper's quadrature moves it. That is the likely cause; we cannot confirm it."
)
_HIGH_PANEL = (
    "The printed panel is 0.003 above the exact one on average, which rounding carries past the "
    "tolerance here. Table B.9, the same panel under the precise VIX, has no such offset."
)
_EULER_STEPS = (
    "The paper simulates by Euler steps floored at zero, which raise this. Daily ones give an sd "
    "of the vol of 12.65, 12.44 and 17.19 in the three models, and put returns up to 0.01 higher."
)
_CUT_SHORT = (
    "The printed ratio fits a price that counts only 100 years of dividends, which leaves out "
    "0.86% in the benchmark model and 0.94% with three factors."
)
_FEW_JUMPS = (
    "A sample's skewness and kurtosis hang on its few largest jumps, and are far from normal. The "
    "highest of 16 simulations of the paper's length were about as high as the printed values."
)


class _Cell(NamedTuple):
    """A moment of one model, and the factor that puts it in the table's unit."""

    name: str
    unit: float = 1.0
    note: str = ""
    cause: str = ""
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
    returns = [_Cell("mean(call_return)"), _Cell("mean(put_return)", cause=_EULER_STEPS)]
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

    def estimate(title: str) -> dict[str, Estimate]:
        cells = [cell for table in tables.values() for cell in table if cell.model == title]
        names = [*dict.fromkeys(name for cell in cells for name in (cell.name, cell.per) if name)]
        exact = moments(models[title], names)
        sample = simulated_moments(models[title], names, key=seed, months=_SAMPLE_MONTHS)
        return {name: Estimate(float(exact[name]), sample[name].standard_error) for name in names}

    with ThreadPoolExecutor(usable_cores()) as pool:
        estimates = dict(zip(models, pool.map(estimate, models), strict=True))
    return {
        table: [_computed(cell, estimates[cell.model]) for cell in cells]
        for table, cells in tables.items()
    }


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
    return Computed(quantity, cell.unit * value, cell.unit * error, cell.note, cell.cause)


def _of(model: str, cells: list[_Cell]) -> list[_Cell]:
    return [cell._replace(model=model) for cell in cells]


def _average_vols() -> list[_Cell]:
    return [
        _Cell(
            f"mean(vix_vol(strike={strike}, months={months}, against='future'))",
            cause=_THIN_TIME_VALUE if strike <= 14 else _HIGH_PANEL,
        )
        for strike in range(12, 41, 2)
        for months in MONTHS
    ]


def _trio(series: str, unit: float) -> list[_Cell]:
    cells = [_Cell(f"{statistic}({series})", unit) for statistic in ("mean", "sd")]
    return [*cells, _Cell(f"autocorrelation({series})")]


def _vix() -> list[_Cell]:
    mean, sd, autocorrelation = _trio(_VOL, 100)
    vols = [mean, sd._replace(cause=_EULER_STEPS), autocorrelation]
    return [*_trio("vix", 1), *vols, _Cell(f"correlation(vix, {_VOL})")]


def _selected() -> list[_Cell]:
    return [
        *_trio("consumption_growth", 100),
        *_trio("dividend_growth", 100),
        _Cell("correlation(consumption_growth, dividend_growth)"),
        _Cell("mean(price_dividend)", cause=_CUT_SHORT),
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
            _Cell(f"{statistic}({x})", cause=_FEW_JUMPS)
            for statistic in ("skewness", "kurtosis")
            for x in series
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
