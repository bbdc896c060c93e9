"""Fits to both markets of one day. Errors are in vol points, as SPX / VIX."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import vrpjax as vj
from vrpjax.calibration.targets.quote_table import vol_errors
from vrpjax.calibration.targets.tables import rms

from .contenders import Contender, free_numbers
from .strips import strip_misses

CORE = {"deviations": (-3, 1.5), "max_days": 365}
_FIT = ["Time", "Converged", "RMS", "Inside the spread"]
_STRIP = "Strip miss, largest / RMS"
DEFAULT_HEADER = [
    "Date", "Model", "Free numbers", "Quotes", *_FIT, "RMS, core quotes",
    "RMS, expiries left out", _STRIP,
]  # fmt: skip
CORE_HEADER = ["Date", "Model", "Weights", *_FIT, _STRIP]

_LEFT_OUT = "left out to test the fit"


def default_row(contender: Contender, chains: list[vj.Chain]) -> list[str]:
    fit, seconds = contender.fit(chains)
    return [
        str(chains[0].date),
        contender.title,
        str(free_numbers(fit)),
        _pair(fit.markets["quotes"], "{:.0f}"),
        *_quality(fit, seconds),
        _pair(100 * fit.score(*chains, **CORE).markets["rms_error"]),
        _on_expiries_left_out(contender, chains, fit),
        _strip(fit, chains[0]),
    ]


def core_row(contender: Contender, chains: list[vj.Chain], weights: str) -> list[str]:
    fit, seconds = contender.fit(chains, weights=weights, **CORE)
    labels = [str(chains[0].date), contender.title, weights]
    return [*labels, *_quality(fit, seconds), _strip(fit, chains[0])]


def _on_expiries_left_out(contender: Contender, chains: list[vj.Chain], whole: vj.Fit) -> str:
    """Every third of each market, but never its first or last. The refit starts afresh."""
    used = whole.quotes[whole.quotes["used"]]
    spared = {name: np.unique(rows["expiry"])[1:-1:3] for name, rows in used.groupby("underlying")}

    def without_them(chain: vj.Chain) -> vj.Chain:
        is_spared = chain.quotes["expiry"].isin(spared[chain.underlying])
        reason = chain.quotes["reason"]
        return vj.Chain(chain.quotes.assign(reason=reason.mask(is_spared, _LEFT_OUT)))

    refit, _ = contender.fit([*map(without_them, chains)])
    scored = refit.score(*chains).quotes
    errors = [
        rms(vol_errors(rows[rows["expiry"].isin(spared[name])]))
        for name, rows in scored[scored["used"]].groupby("underlying")
    ]
    return _pair(100 * np.array(errors)) + ("" if refit.converged else " (not converged)")


def _quality(fit: vj.Fit, seconds: float) -> list[str]:
    return [
        f"{seconds:.0f} s",
        "yes" if fit.converged else "no",
        _pair(100 * fit.markets["rms_error"]),
        _pair(fit.markets["inside_spread"], "{:.0%}"),
    ]


def _strip(fit: vj.Fit, index_chain: vj.Chain) -> str:
    misses: pd.Series = 100 * strip_misses(fit, index_chain)
    return _pair([misses.abs().max(), rms(misses)])


def _pair(values: Iterable[float], form: str = "{:.2f}") -> str:
    return " / ".join(map(form.format, values))
