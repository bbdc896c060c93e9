"""Table 8, and Figures 4 and 6."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import jax
import numpy as np
import pandas as pd

from ...estimation.dealers.cev import CevEstimate, estimate_cev
from ...models.inventory.model import Inventory
from ...pricing.index import index_option
from ..data import DataFolder, MissingDataError
from ..replication import Chart, Computed, Entry, Panel, compare_all, lacking

_MODELS = {"CEV": None, "Heston": 0.5}
_PROPRIETARY = "Needs market makers' positions from Cboe's open-close data, which are proprietary."
_TABLE_3 = [
    f"{slope}, {years}"
    for years in ("1997-2011", "1997-2004", "2005-2011")
    for slope in ("inventory risk", "its product with the change in wealth")
]
_TABLE_9 = [
    "lambda",
    "alpha",
    "psi",
    "sigma, %",
    "rho",
    "wealth, millions",
    "squared errors",
    "h",
    "Heston's errors",
]
_TABLE_8 = ["mean return, %", "variance, %"] + [
    f"{model}, {name}"
    for model, eta in _MODELS.items()
    for name in (
        "kappa",
        "theta, %",
        "sigma, %",
        "rho",
        *(["eta"] if eta is None else []),
        "log-likelihood",
        "mean variance, %",
    )
]
_CONVERTED = (
    "The shock of (7.26) has variance (2 - rho^2) / rho^2, not 1. This is our estimate in the "
    "paper's terms; in the model's own it is {:.3g}."
)
_NOISE = (
    "The tolerance is half the estimate's standard error, for the noise in two particle searches."
)
_SPOT, _CONTRACT = 1183, 100


def entries(seed: int, data: DataFolder, report_progress: Callable[[str], None]) -> list[Entry]:
    try:
        report_progress("filtering the variance of two models")
        table_8 = _table_8(seed, data)
    except MissingDataError as lack:
        table_8 = lacking(_TABLE_8, str(lack))
    results = {
        "3": lacking(_TABLE_3, _PROPRIETARY),
        "8": table_8,
        "9": lacking(_TABLE_9, _PROPRIETARY),
    }
    return compare_all(Path(__file__).parent, results)


@cache
def _estimates(seed: int, data: DataFolder) -> tuple[pd.Series, dict[str, CevEstimate]]:
    # Table 8A's mean and variance are those of the returns from the first close of 1997.
    prices = data.closes("the S&P 500", "1997-01", "2011-12")["1997-01":"2011-12"]
    found = {name: estimate_cev(prices, eta=eta, seed=seed) for name, eta in _MODELS.items()}
    return prices.pct_change().dropna(), found


def _table_8(seed: int, data: DataFolder) -> list[Computed]:
    returns, estimates = _estimates(seed, data)
    days = "At 252 days a year; the paper says 365."
    rows = [(25_200 * returns.mean(), 0.0, days), (25_200 * returns.var(), 0.0, days)]
    for fit in estimates.values():
        values, errors = fit.parameters["value"], fit.parameters["standard_error"].dropna() / 6
        printed = _in_printed_terms(values["sigma"], values["rho"])
        slopes = jax.jacfwd(_in_printed_terms, (0, 1))(values["sigma"], values["rho"])
        for name, error in zip(map(str, errors.index), errors, strict=True):
            unit, value, note = 100 if name in ("theta", "sigma") else 1, values[name], _NOISE
            if name in printed:
                error = np.hypot(*np.multiply(slopes[name], errors[["sigma", "rho"]]))
                value, note = printed[name], f"{_CONVERTED.format(unit * value)} {note}"
            rows.append((unit * value, unit * error, note))
        rows += [(fit.log_likelihood, 0.0, ""), (100 * fit.variance.mean(), 0.0, "")]
    return [Computed(name, *row) for name, row in zip(_TABLE_8, rows, strict=True)]


def _in_printed_terms(sigma: float, rho: float) -> dict[str, float]:
    """What (7.26) and (7.27) need in order to move variance as these do."""
    printed = -((2 - 1 / rho**2) ** 0.5)
    return {"sigma": sigma * rho * printed, "rho": printed}


def charts(seed: int, data: DataFolder) -> list[Chart]:
    try:
        estimates = _estimates(seed, data)[1]
    except MissingDataError:
        return [_sensitivities(seed)]
    vols = [
        Panel(name, x.variance.index, {"": 100 * x.variance**0.5}, "", "vol points")
        for name, x in estimates.items()
    ]
    return [
        Chart("4", "filtered spot volatility", [[panel] for panel in vols]),
        _sensitivities(seed),
    ]


def _sensitivities(seed: int) -> Chart:
    moneyness, rows = np.linspace(0.8, 1.2, 21), [{}, {}]

    def puts(model: Inventory, state: object) -> jax.Array:
        return _CONTRACT * _SPOT * index_option(model, state, 1 / moneyness, 90 / 365)  # pyright: ignore

    for rule in ("withdraw", "fixed"):
        model = Inventory(ruin=rule, paths=65_536, seed=seed)
        by_parameter, by_state = jax.jit(jax.jacfwd(puts, (0, 1)))(
            model, model.state(inventory=-9.03e9)
        )
        rows[0][rule], rows[1][rule] = -1e9 * by_state.inventory, -1e7 * by_parameter.wealth
    titles = ("inventory risk falls by $1 billion", "wealth falls by $10 million")
    panels = [
        [Panel(t, moneyness, x, "spot over strike", "dollars a contract")]
        for t, x in zip(titles, rows, strict=True)
    ]
    caption = "By rule for ruin. The paper scales by typical falls, which it does not print."
    return Chart("6", "the response of 90-day puts", panels, caption)
