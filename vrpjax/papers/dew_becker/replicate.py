"""Tables A.1, A.2 and A.8, and the theories beside the data."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ...measures.realized import realized_variance
from ...measures.returns import return_summary, variance_claim_returns
from ...models.equilibrium.eraker_yang import ErakerYang
from ...models.monthly.drechsler_yaron import DrechslerYaron
from ...models.monthly.gabaix import Gabaix
from ...models.monthly.term_structure import FIELDS, STATES, TermStructure
from ...models.monthly.wachter import Wachter
from ...pricing.variance import variance_sharpe_ratio, variance_swap
from ..data import DataFolder, MissingDataError
from ..replication import (
    STANDARD_ERRORS,
    Chart,
    Computed,
    Entry,
    Panel,
    compare_all,
    lacking,
    read_printed,
)
from .public_curve import curve_tables

# Tables A.4 to A.7, for 1996 to 2007.
BEFORE_THE_CRISIS: dict[Any, Any] = {
    "CV": (
        *(0.66, 0.99, 0.65, [6.49, 3.36, 1.98]),
        [[0.65, 0.14, 0.03], [0.08, 0.83, 0.02], [0.56, 0, 0.12]],
        [[15.42, 0, 0], [3.87, 5.25, 0], [10.57, -2.62, 14.08]],
    ),
    "CIR": (
        *(0.68, 0.99, 0.65, [0, 0.65, 0]),
        [[0.66, 0.32, 0], [0, 0.99, 0], [0.69, 0, 0]],
        [[5.16, 0, 3.53], [0, 0.98, 0], [3.53, 0, 6.74]],
    ),
    "FLEX": (
        *(0.66, 0.99, 0.64, [2.31, 2.18, 0.11]),
        [[0.74, 0.19, 0.01], [0.09, 0.87, 0], [0.60, 0, 0.13]],
        [[2.26, 0, 0], [0.58, 0.78, 0], [1.56, -0.24, 2.04]],
    ),
}
_PRINTED = Path(__file__).with_name("published.toml")
_MONTHS = (1, 2, 3, 6, 12, 24)
_MOST_ALLOWED = {"short": 0.075, "long": 0.075, "realized": 0.245}
_PROPRIETARY = "Needs the paper's variance swap quotes, which are proprietary."
_CBOE = {1: "the VIX", 3: "the VIX3M", 6: "the VIX6M"}


def entries(seed: int, data: DataFolder, report_progress: Callable[[str], None]) -> list[Entry]:
    fits = [f"{what}, {n} months" for n in _MONTHS for what in ("mean rate", "RMS error")]
    results = curve_tables(data) | {"A.3": lacking(fits, _PROPRIETARY)}
    return compare_all(_PRINTED.parent, results | {"A.8": _risk_prices()})


def _risk_prices() -> list[Computed]:
    """The error is that of inputs rounded to two decimals, up to what is known to suffice."""
    results = []
    for specification, numbers in BEFORE_THE_CRISIS.items():
        early = TermStructure(
            specification=specification, **dict(zip(FIELDS, numbers, strict=True))
        )
        samples = {
            "1996 to 2007": early,
            "1996 to 2013": TermStructure(specification=specification),
        }
        found = {sample: _with_slopes(model) for sample, model in samples.items()}
        for shock in STATES:
            for sample, (slopes, values) in found.items():
                size = np.sqrt(sum(np.sum(x**2) for x in jax.tree.leaves(slopes[shock])))
                error = min(0.005 / np.sqrt(3) * size, _MOST_ALLOWED[shock] / STANDARD_ERRORS)
                results.append(
                    Computed(f"{specification}, {shock}, {sample}", values[shock], error)
                )
    return results


_with_slopes = jax.jit(jax.jacfwd(lambda model: (model.risk_prices(),) * 2, has_aux=True))


def charts(seed: int, data: DataFolder) -> list[Chart]:
    months, sharpe, curve = np.arange(1, 13), {}, {}
    models = {
        "swaps, 1996-2013 (CIR estimate)": TermStructure(),
        "long-run risk": DrechslerYaron(),
        "time-varying disasters": Wachter(),
        "time-varying recovery": Gabaix(),
        "Eraker-Yang": ErakerYang(),
    }
    for name, model in models.items():
        state = model.steady_state()
        sharpe[name] = variance_sharpe_ratio(model, state, months / 12)
        vols = 100 * np.sqrt(variance_swap(model, state, months / 12))
        curve[name] = vols - vols[0]
    rates = np.array(read_printed(_PRINTED)["A.3"][:10:2], float)
    ratios = {"swaps, Table A.1": ([1.0, 9.0], [-1.32, 0.11])}
    with suppress(MissingDataError):
        ratios["Cboe's indices, 2010-2024"] = ([1, 2.5, 5], _cboe_ratios(data))
    panels = [
        Panel("Sharpe ratio of forward variance", months, sharpe, "months", "annualised",
              points=ratios),
        Panel("Swap rate less the one-month rate", months, curve, "months", "vol points",
              points={"swaps, Table A.3": (_MONTHS[:5], rates - rates[0])}),
    ]  # fmt: skip
    caption = (
        "Lines are at each model's steady state. Points are sample statistics; Table A.1's "
        "second is for months 7 to 12, held for six. Cboe's are for month 1, months 2 to 3 "
        "and months 4 to 6."
    )
    return [Chart("theories", "The term structure of variance risk", [panels], caption)]


def _cboe_ratios(data: DataFolder) -> list[float]:
    span = ("2010-01", "2024-12")
    rates = {months: data.closes(name, *span)[slice(*span)] for months, name in _CBOE.items()}
    realized = realized_variance(data.closes("the S&P 500", *span), "month")
    with warnings.catch_warnings(action="ignore"):
        spans = pairwise([0, *_CBOE])
        trades = [variance_claim_returns(rates, realized, span, hold=1) for span in spans]
    return [return_summary(x)["sharpe"]["mid"] for x in trades]
