"""Table 2.8 and Figure 2.12: what moves half-month options from one day to the next."""

import jax
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...affine.paths import physical_paths
from ...models.equilibrium.eraker_yang import ErakerYang
from ...statistics.names import TRADING_DAY
from ..replication import Chart, Computed, Panel
from .option_splines import option_splines

_REGIMES = (10, 5, 1, 0.01)  # times the steady state
_DAYS, _SAMPLES = 50_000, 30
_CLAIMS = ("ATM index put", "OTM index put", "ATM VIX call", "OTM VIX call", "VIX future")
_RISKS = ("dividend", "variance", "variance^2", "variance^3", "intensity", "intensity^2")
_MONTH_DAYS, _CHART_YEARS = 21, 25


def variance_shares(seed: int) -> list[Computed]:
    """The mean over samples of the paper's size, and the spread between them."""
    results = []
    note = (
        "Each regressor's fitted variance over the sum of them. A few jumps in 50,000 days "
        "decide it, so it varies widely between samples."
    )
    for regime, key in zip(_REGIMES, jax.random.split(jax.random.key(seed), 4), strict=True):
        shares = np.array([_sample_shares(regime, k) for k in jax.random.split(key, _SAMPLES)])
        means, errors = shares.mean(axis=0), shares.std(axis=0, ddof=1) * (1 + 1 / _SAMPLES) ** 0.5
        for place in np.ndindex(means.shape):
            quantity = f"{_CLAIMS[place[0]]}, {regime:g} x steady state: % from {_RISKS[place[1]]}"
            results.append(Computed(quantity, means[place], errors[place], note))
    return results


def _sample_shares(regime: float, key: jax.Array) -> np.ndarray:
    """As [claim, risk], in one sample of the paper's size."""
    model, tomorrow = ErakerYang(), np.array([TRADING_DAY])
    start = {name: regime * float(x) for name, x in model.steady_state().as_dict().items()}
    run = physical_paths(model.solve(), start, tomorrow, key, paths=_DAYS)
    run = jax.tree.map(lambda values: np.asarray(values)[:, 0], run)
    v, intensity = run.state.variance, run.state.intensity
    before = start["variance"], start["intensity"]
    changes = option_splines().changes(before, (v, intensity), run.index)
    risks = [model.log_dividend()(run.levels), v, v**2, v**3, intensity, intensity**2]
    return _shares(np.stack(risks, axis=-1), np.stack(changes, axis=-1))


def _shares(risks: np.ndarray, changes: np.ndarray) -> np.ndarray:
    standardised = (risks - risks.mean(axis=0)) / risks.std(axis=0)
    parts = np.linalg.lstsq(standardised, changes)[0].T ** 2
    return 100 * parts / parts.sum(axis=1, keepdims=True)


def hedge_chart(seed: int) -> Chart:
    model, months = ErakerYang(), 12 * _CHART_YEARS
    days = TRADING_DAY * np.arange(_MONTH_DAYS * (months + 1))
    steady = model.steady_state().as_dict()
    run = physical_paths(model.solve(), steady, days, jax.random.key(seed), paths=1)
    v, intensity, index, vix = (
        np.asarray(x)[0] for x in (run.state.variance, run.state.intensity, run.index, run.vix)
    )
    growth = index[1:] / index[:-1]
    _, put, _, call, future = option_splines().changes(
        (v[:-1], intensity[:-1]), (v[1:], intensity[1:]), growth
    )
    table = np.stack([put, np.ones_like(put), np.log(growth), future, call], axis=1)
    windows = sliding_window_view(table, _MONTH_DAYS, axis=0)
    slopes = np.array([np.linalg.lstsq(window[1:].T, window[0])[0][-1] for window in windows])
    years = np.arange(months) / 12

    def monthly(title: str, daily: np.ndarray, unit: str) -> list[Panel]:
        return [Panel(title, years, {"": daily.reshape(months, -1).mean(axis=1)}, "years", unit)]

    return Chart(
        "2.12",
        "Hedging an index put with VIX calls",
        [
            monthly("Loading on the VIX call", slopes, "index share per point"),
            monthly("VIX", vix[_MONTH_DAYS:], "points"),
        ],
        "Daily changes in a put 30% out of the money, regressed over a rolling month on the index, "
        "the VIX future and a call 50% out of the money.",
    )
