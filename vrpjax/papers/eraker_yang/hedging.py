"""Table 2.8 and Figure 2.12: what moves half-month options from one day to the next."""

from functools import cache
from typing import Any

import jax
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import RegularGridInterpolator

from ...models.equilibrium.eraker_yang import ErakerYang
from ...numerics.arrays import AnyArray
from ...pricing.index import index_option
from ...pricing.monte_carlo import simulate
from ...pricing.vix import vix_future, vix_option
from ...statistics.names import TRADING_DAY
from ..replication import Chart, Computed, Panel

_MATURITY = 1 / 24
_PUT_STRIKE, _CALL_STRIKE = 0.7, 1.5  # out of the money, over the index and over the future
_REGIMES = (10, 5, 1, 0.01)  # times the steady state
_DAYS, _SAMPLES = 50_000, 30
_CLAIMS = ("ATM index put", "OTM index put", "ATM VIX call", "OTM VIX call", "VIX future")
_RISKS = ("dividend", "variance", "variance^2", "variance^3", "intensity", "intensity^2")
_MONTH_DAYS, _CHART_YEARS = 21, 25

_NO_JUMP = (
    "The printed panel has no convexity at all, so its sample held no jump, where about three are "
    "expected. One Euler step with no jump gives the put 38% from the dividend and 62% from "
    "intensity, and the call 15% from variance and 85% from intensity."
)
_UNSTATED = (
    "The paper does not say how it steps through the day, sets strikes or ages the options, and "
    "the shares of collinear regressors depend on each. We have not found which accounts for it."
)


class _Prices:
    """Cubic splines through log prices, since millions of states must be priced."""

    def __init__(self) -> None:
        self._axes = (
            np.linspace(0, _variance_axis(0.2), 24),
            np.linspace(0, _intensity_axis(10), 10),
        )
        model = ErakerYang()
        variance, intensity = 1e-4 * np.expm1(self._axes[0]), 0.3 * np.expm1(self._axes[1])
        state = model.state(variance=variance[:, None, None], intensity=intensity[:, None])
        at, puts, calls = (
            (model.solve(), state),
            np.linspace(-0.8, 1, 181),
            np.linspace(2.6, 5.4, 141),
        )
        self._future = self._spline(vix_future(*at, _MATURITY)[..., 0])
        self._put = self._spline(index_option(*at, np.exp(puts), _MATURITY), puts)
        self._call = self._spline(vix_option(*at, np.exp(calls), _MATURITY), calls)

    def _spline(self, prices: AnyArray, *log_strikes: np.ndarray) -> Any:
        logs = np.log(np.maximum(prices, 0) + 1e-7)
        spline = RegularGridInterpolator((*self._axes, *log_strikes), logs, method="cubic")
        return lambda v, intensity, *strike: np.exp(
            spline((_variance_axis(v), _intensity_axis(intensity), *map(np.log, strike)))
        )

    def changes(
        self, before: tuple[AnyArray, AnyArray], after: tuple[AnyArray, AnyArray], growth: Any
    ) -> list[Any]:
        """Of each claim, with strikes set the day before, as the index grows by this factor."""
        future = self._future(*before)
        puts = (
            self._put(*after, k / growth) * growth - self._put(*before, k)
            for k in (1.0, _PUT_STRIKE)
        )
        calls = (
            self._call(*after, k * future) - self._call(*before, k * future)
            for k in (1.0, _CALL_STRIKE)
        )
        return [*puts, *calls, self._future(*after) - future]


def _variance_axis(variance: float | AnyArray) -> np.ndarray:
    return np.log1p(variance / 1e-4)


def _intensity_axis(intensity: float | AnyArray) -> np.ndarray:
    return np.log1p(intensity / 0.3)


_prices = cache(_Prices)


def variance_shares(seed: int) -> list[Computed]:
    """The mean over samples of the paper's size, and the spread between them."""
    model, results = ErakerYang(), []
    solution, steady = model.solve(), model.steady_state()
    note = (
        "Each regressor's fitted variance over the sum of them. A few jumps in 50,000 days "
        "decide it, so it varies widely between samples."
    )
    for regime, key in zip(_REGIMES, jax.random.split(jax.random.key(seed), 4), strict=True):
        start = jax.tree.map(lambda value, regime=regime: regime * value, steady)
        run = simulate(solution, start, TRADING_DAY, key=key, paths=_SAMPLES * _DAYS)
        run = jax.tree.map(lambda values: np.reshape(np.asarray(values), (_SAMPLES, _DAYS)), run)
        v, intensity = run.state.variance, run.state.intensity
        changes = _prices().changes((start.variance, start.intensity), (v, intensity), run.index)
        risks = [model.log_dividend()(run.levels), v, v**2, v**3, intensity, intensity**2]
        shares = np.array([*map(_shares, np.stack(risks, axis=-1), np.stack(changes, axis=-1))])
        means, errors = shares.mean(axis=0), shares.std(axis=0, ddof=1) * (1 + 1 / _SAMPLES) ** 0.5
        for place in np.ndindex(means.shape):
            quantity = f"{_CLAIMS[place[0]]}, {regime:g} x steady state: % from {_RISKS[place[1]]}"
            cause = _NO_JUMP if regime < 1 else _UNSTATED
            results.append(Computed(quantity, means[place], errors[place], note, cause))
    return results


def _shares(risks: np.ndarray, changes: np.ndarray) -> np.ndarray:
    standardised = (risks - risks.mean(axis=0)) / risks.std(axis=0)
    parts = np.linalg.lstsq(standardised, changes)[0].T ** 2
    return 100 * parts / parts.sum(axis=1, keepdims=True)


def hedge_chart(seed: int) -> Chart:
    model, months = ErakerYang(), 12 * _CHART_YEARS
    days = TRADING_DAY * np.arange(_MONTH_DAYS * (months + 1))
    run = simulate(model, model.steady_state(), days, key=seed)
    v, intensity, index, vix = (
        np.asarray(x[0]) for x in (run.state.variance, run.state.intensity, run.index, run.vix)
    )
    growth = index[1:] / index[:-1]
    _, put, _, call, future = _prices().changes(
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
