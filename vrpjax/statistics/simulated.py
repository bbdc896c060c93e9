"""The same moments from a long simulation, with standard errors.

This shares only the pricer with the exact method. Every date is priced directly, a year's flow
is the sum of its months', and the index has its exact price-dividend ratio.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import jax
import numpy as np
from jax import Array
from numpy.lib.stride_tricks import sliding_window_view

from ..affine.equilibrium import CONSUMPTION
from ..affine.forms import Loadings
from ..affine.moments import drift_matrix, stationary_mean
from ..affine.paths import physical_paths
from ..affine.perpetuity import Perpetuity
from ..affine.solution import DIVIDENDS, SolvedDynamics
from ..core.simulation import Estimate, require_room_for
from ..numerics.linear import relaxation_time
from ..numerics.programs import program
from .exact import affine_series, is_affine
from .formulas import evaluate
from .moments import LARGEST_UNREADABLE_SHARE, undefined, unreadable
from .names import (
    DAILY_RETURNS,
    HELD_RETURNS,
    MONTH,
    TRADING_DAY,
    VIX_LEVELS,
    Series,
    Statistic,
)
from .vix_book import LEAST_PRICE, WORTHLESS_SHARE, VixBook

PATHS = 100
_SETTLING_TIMES = 5.0
_CHUNK = 500  # states that are priced together


def sampled_moments(
    solution: SolvedDynamics, statistics: Sequence[Statistic], key: Array, months: int
) -> dict[str, Estimate]:
    sample = Sample(solution, statistics, key, PATHS, math.ceil(months / PATHS))
    shares = np.array([sample.unreadable_share(statistic) for statistic in statistics])
    if (shares > LARGEST_UNREADABLE_SHARE).any():
        raise ValueError(unreadable(statistics, shares))
    estimates = {statistic.text: sample.estimate(statistic) for statistic in statistics}
    for statistic in statistics:
        if not np.isfinite(estimates[statistic.text]).all():
            raise ValueError(undefined(statistic))
    return estimates


class Sample:
    """Monthly histories as [path, date]. A series is NaN at dates where it is not observed.

    Averages come as vectors: over every path first, and then with each path left out in turn.
    """

    def __init__(
        self,
        solution: SolvedDynamics,
        statistics: Sequence[Statistic],
        key: Array,
        paths: int,
        months: int,
        step: float | None = None,
    ) -> None:
        self.solution, self.statistics, self.months = solution, tuple(statistics), months
        # Earlier dates are kept only so that the sample's first date has a past.
        past = max(2 * max(x.period for x in s.series) + s.skip for s in statistics) + 12
        steady, settling = _steady_and_settling(solution)
        # Rounded up, so that nearby parameters meet the same random numbers at the same dates.
        warm_up = 2.0 ** math.ceil(math.log2(1 + _SETTLING_TIMES * float(settling)))
        times = warm_up + MONTH * np.arange(past + months)
        path_key, self._day_key = jax.random.split(key)
        require_room_for(paths, len(times), len(steady))
        self._run = physical_paths(solution, steady, times, path_key, step, paths=paths)
        self._run = jax.tree.map(np.asarray, self._run)  # JAX would compile each small step below
        self._states = self._run.state.as_dict()
        self._histories: dict[Series, np.ndarray] = {}

    def estimate(self, statistic: Statistic) -> Estimate:
        with np.errstate(all="ignore"):
            whole, *parts = np.asarray(evaluate(statistic, self))
            return Estimate(float(whole), float(np.std(parts) * math.sqrt(len(parts) - 1)))

    def observations(self, series: Series) -> np.ndarray:
        return self._history(series)[:, self._dates(series)]

    def raw_moment(self, series: Series, power: int) -> np.ndarray:
        return _averages(self.observations(series) ** power)

    def covariance(self, later: Series, earlier: Series, lag: int) -> np.ndarray:
        dates = self._dates(later, earlier)
        x, y = self._history(later)[:, dates], self._history(earlier)[:, dates - lag]
        return _averages(x * y) - _averages(x) * _averages(y)

    def unreadable_share(self, statistic: Statistic) -> float:
        vols = [series for series in statistic.series if series.name == "vix_vol"]
        return max((float(np.mean(self._quotes[series][1])) for series in vols), default=0.0)

    def _dates(self, *series: Series) -> np.ndarray:
        """Series of yearly flows are observed once a year, and others every month."""
        yearly = any(x.is_yearly for x in series)
        return np.arange(-1, -1 - self.months, -12 if yearly else -1)[::-1]

    def _history(self, series: Series) -> np.ndarray:
        if series not in self._histories:
            values = np.asarray(self._compute(series)) + np.zeros((len(self._run.vix), 1))
            missing = self._run.vix.shape[1] - values.shape[1]
            self._histories[series] = np.pad(values, ((0, 0), (missing, 0)), constant_values=np.nan)
        return self._histories[series]

    def _compute(self, series: Series) -> np.ndarray | Array:
        """The series up to the last date, from the first at which it is known."""
        months, vix = series.months, np.asarray(self._run.vix)
        if is_affine(self.solution, series):
            form = _affine_series(self.solution, series=series)
            return jax.tree.map(np.asarray, form)(self._states) + 0 * vix
        if series.name in VIX_LEVELS:
            return vix if series.name == "vix" else self._quotes[series][0]
        if series.name in HELD_RETURNS:
            price, strike = (x[:, :-months] for x in self._quotes[series])
            if np.mean(price <= LEAST_PRICE) > WORTHLESS_SHARE:
                return np.nan * price
            gap = vix[:, months:] - strike
            payoff = {"call_return": gap.clip(0), "put_return": -gap.clip(max=0)}
            return payoff.get(series.name, vix[:, months:]) / price - 1
        if series.name in DAILY_RETURNS:
            ratio = self._next_days_quotes[series][1] / self._quotes[series][0]
            return ratio - 1 if series.name == "daily_future_return" else np.log(ratio)
        if series.name == "index_return":
            return _change(self._log_value, months)
        if series.name == "excess_return":
            return _change(self._log_value + np.log(self._run.discount), months)
        if series.name == "consumption_growth":
            return _change(_log_of_mean(self._run.levels[CONSUMPTION], 12), months)
        if series.name == "dividend_growth":
            return _change(_log_of_mean(self._log_dividend, 12), months)
        price = self._log_dividend + np.log(self._price_dividend)
        ratio = price[:, months - 1 :] - _log_of_mean(self._log_dividend, months)
        return np.exp(ratio) if series.name == "price_dividend" else ratio

    @cached_property
    def _log_dividend(self) -> np.ndarray:
        assert self.solution._endowment is not None
        return np.asarray(self.solution._endowment.log_dividend(self._states | self._run.levels))

    @cached_property
    def _price_dividend(self) -> np.ndarray:
        assert self.solution._endowment is not None
        return np.asarray(_ratios(self.solution._endowment.claim, self._states) + 0 * self._run.vix)

    @cached_property
    def _log_value(self) -> np.ndarray:
        """Of the index with its dividends reinvested."""
        if self.solution._endowment is not None:
            price = self._log_dividend + np.log(self._price_dividend)
            payout = 1 / self._price_dividend
        else:
            price = np.log(self._run.index)
            payout = self.solution._with_accruals(physical=True).drift[DIVIDENDS](self._states)
        payout = np.asarray(payout + 0 * price)
        return price + MONTH * (np.cumsum(payout, axis=1) - payout / 2)

    @cached_property
    def _quotes(self) -> dict[Series, tuple[np.ndarray, ...]]:
        return self._quotes_at(self._states, self.statistics)

    @cached_property
    def _next_days_quotes(self) -> dict[Series, tuple[np.ndarray, ...]]:
        start, count = jax.tree.map(np.ravel, self._states), self._run.vix.size
        tomorrow = np.array([TRADING_DAY])
        day = physical_paths(self.solution, start, tomorrow, self._day_key, paths=count)
        daily = [s for s in self.statistics if any(x.name in DAILY_RETURNS for x in s.series)]
        return self._quotes_at(day.state.as_dict(), tuple(daily))

    def _quotes_at(
        self, states: Loadings, statistics: tuple[Statistic, ...]
    ) -> dict[Series, tuple[np.ndarray, ...]]:
        # States of like VIX are priced together, since the highest sets the cost of its chunk.
        shape, order = self._run.vix.shape, np.argsort(self._run.vix, axis=None)
        padded = np.pad(order, (0, -len(order) % _CHUNK), mode="edge").reshape(-1, _CHUNK)
        chunks = {name: np.ravel(values)[padded] for name, values in states.items()}
        tables = _quote_chunks(self.solution, chunks, statistics=statistics)
        places = np.argsort(order) if states else np.zeros_like(order)
        return {
            series: tuple(np.asarray(x)[..., row, :].ravel()[places].reshape(shape) for x in pair)
            for group, pair in zip(_priced_groups(statistics), tables, strict=True)
            for row, series in enumerate(group)
        }


def _priced_groups(statistics: Sequence[Statistic]) -> list[list[Series]]:
    """Vols are picked from their table together, which compiles far faster than one by one."""
    groups: dict[Series | str, list[Series]] = {}
    for series in dict.fromkeys(x for statistic in statistics for x in statistic.series):
        if series.name in ("vix_future", "vix_vol", *HELD_RETURNS, *DAILY_RETURNS):
            groups.setdefault(series.against or series, []).append(series)
    return [*groups.values()]


@program()
def _quote_chunks(
    solution: SolvedDynamics, chunks: Loadings, *, statistics: tuple[Statistic, ...]
) -> list[tuple[Array, ...]]:
    """For each of the groups, arrays as [chunk, series, state]."""

    def quote(book: VixBook, series: Series) -> tuple[Array, ...]:
        if series.name in HELD_RETURNS:
            return book.price(series), book.strike(series)
        if series.name == "vix_future":
            return (book.future(series.months),)
        return book.future(series.months), book.future(series.months - TRADING_DAY / MONTH)

    def one_chunk(states: Loadings) -> list[tuple[Array, ...]]:
        book = VixBook(solution, states, statistics, physical=False)
        return [
            book.vols(group)
            if group[0].name == "vix_vol"
            else tuple(x[None] for x in quote(book, group[0]))
            for group in _priced_groups(statistics)
        ]

    return jax.lax.map(one_chunk, chunks) if chunks else one_chunk(chunks)


@program("least")
def _steady_and_settling(solution: SolvedDynamics) -> tuple[dict[str, Array], Array]:
    names = [*dict(solution._state_domains)]
    drift = drift_matrix(solution.physical.marginal(names))[1][1:, 1:]
    return stationary_mean(solution.physical, names), relaxation_time(
        drift
    ) if names else 0 * drift.sum()


@program()
def _ratios(claim: Perpetuity, states: Loadings) -> Array:
    return jax.lax.map(jax.vmap(claim.ratio), states) if states else claim.ratio(states)


_affine_series = program("least")(affine_series)


def _averages(values: np.ndarray) -> np.ndarray:
    means = values.mean(axis=1)
    return np.append(means.mean(), (means.sum() - means) / (len(means) - 1))


def _change(level: np.ndarray, months: int) -> np.ndarray:
    return level[:, months:] - level[:, :-months]


def _log_of_mean(logs: np.ndarray | Array, months: int) -> np.ndarray:
    windows = sliding_window_view(np.asarray(logs), months, axis=1)
    return windows[..., -1] + np.log(np.mean(np.exp(windows - windows[..., -1:]), axis=-1))
