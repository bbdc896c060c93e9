"""Moments with no simulation: linear algebra where a series is affine, and else quadrature."""

import math
from collections.abc import Sequence
from functools import cache, cached_property, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..affine.equilibrium import CONSUMPTION
from ..affine.forms import Affine, Loadings, variable
from ..affine.moments import is_stationary, stationary_mean
from ..affine.path_moments import PathLaw
from ..affine.solution import DIVIDENDS, INTEREST, Endowment, SolvedDynamics
from ..affine.stationary import StationaryGrid, stationary_grid
from ..affine.transform import Transform, log_mean
from ..affine.variance import premium_form
from ..core.units import POINTS
from ..numerics.checks import nan_unless
from ..numerics.programs import program
from ..transforms.vix_states import Survey
from .formulas import evaluate
from .names import (
    DAILY_RETURNS,
    HELD_RETURNS,
    MARGINAL,
    MONTH,
    REGRESSIONS,
    TRADING_DAY,
    VIX_LEVELS,
    Series,
    Statistic,
)
from .vix_book import LEAST_PRICE, WORTHLESS_SHARE, VixBook


def is_affine(solution: SolvedDynamics, series: Series) -> bool:
    return series.name in ("variance_premium", "bond_yield", *dict(solution._state_domains))


def affine_series(solution: SolvedDynamics, series: Series) -> Affine | None:
    """The series as a function of one date's state, if it is affine in it."""
    if series.name == "variance_premium":
        return premium_form(solution, series.months * MONTH, series.definition)
    if series.name == "bond_yield":
        years = series.months * MONTH
        return -log_mean(solution._transform(discounted=True), {}, jnp.asarray(years)) / years
    return variable(series.name) if is_affine(solution, series) else None


def require_exact(statistic: Statistic, positive: Sequence[str]) -> None:
    """Raise unless `StationaryLaw` has a method for this statistic."""
    names = {series.name for series in statistic.series}
    on_grid = names <= {*VIX_LEVELS, "variance_premium", *positive}
    if names & {*HELD_RETURNS, *DAILY_RETURNS, "price_dividend"}:
        highest = 4 if names <= set(HELD_RETURNS) else 2
        known = statistic.name in MARGINAL[:highest]
    elif names & set(VIX_LEVELS):
        known = on_grid and statistic.name not in REGRESSIONS
    else:
        known = on_grid or statistic.order <= 2
    if not known:
        raise ValueError(
            f"there is no exact method for {statistic.text!r}; simulated_moments can estimate it"
        )


@program("least")
def has_stationary_law(solution: SolvedDynamics) -> Array:
    return is_stationary(solution.physical, [*dict(solution._state_domains)])


def _is_priced(statistic: Statistic) -> bool:
    return any(x.name in (*VIX_LEVELS, *HELD_RETURNS, *DAILY_RETURNS) for x in statistic.series)


class Groundwork(NamedTuple):
    """What comes before any option's price. Set apart, the parts compile side by side."""

    grid: StationaryGrid | None
    """If there are prices to average."""
    values: list[Array]
    """Of the statistics that need none."""
    validity: Array
    """1, or NaN if there is no stationary law."""
    surveys: dict[tuple[str, float], Survey] | None = None


class StationaryLaw:
    """Each part is built only if some statistic asks for it."""

    def __init__(
        self, solution: SolvedDynamics, statistics: Sequence[Statistic], refinement: int = 0
    ) -> None:
        self.solution, self.statistics, self.refinement = solution, statistics, refinement
        self._horizons = [MONTH]
        if any(x.name in DAILY_RETURNS for statistic in statistics for x in statistic.series):
            self._horizons.append(TRADING_DAY)
        self._forms: dict[Series, Affine | None] = {}
        self._untitled = [statistic._replace(text="") for statistic in statistics]
        self._unpriced = [s for s in dict.fromkeys(self._untitled) if not _is_priced(s)]
        # Statistics share their terms, and each term that is traced again is compiled again.
        self.raw_moment, self.covariance = cache(self._raw_moment), cache(self._covariance)
        self._weights = cache(self._path_weights)

    def _raw_moment(self, series: Series, power: int) -> Array:
        if series.name in HELD_RETURNS:
            worthless = abs(self._grid.weights) @ (self._book.price(series) <= LEAST_PRICE)
            mean = self._grid.mean(self._book.return_moment(series, power))
            return nan_unless(worthless <= WORTHLESS_SHARE * (power == 1), mean)
        if series.name in DAILY_RETURNS:
            return self._daily_moment(series, power)
        if series.name == "price_dividend":
            return self._paths.mean_exponential(power * self._weights(series))
        if series.name in VIX_LEVELS or power > 1:
            return self._grid.mean(self._values(series) ** power)
        return self._paths.mean(self._weights(series))

    def _covariance(self, later: Series, earlier: Series, lag: int) -> Array:
        if later.name in (*HELD_RETURNS, *DAILY_RETURNS, "price_dividend"):
            return self.raw_moment(later, 2) - self.raw_moment(later, 1) ** 2
        if later.name in VIX_LEVELS or earlier.name in VIX_LEVELS:
            after, before = (v - self._grid.mean(v) for v in map(self._values, (later, earlier)))
            return self._grid.mean(before * (self._grid.expected(after, 0) if lag else after))
        earlier_weights = jnp.pad(self._weights(earlier), ((0, lag), (0, 0)))
        return self._paths.covariance(self._weights(later), earlier_weights)

    def groundwork(self) -> Groundwork:
        values = [evaluate(statistic, self) for statistic in self._unpriced]
        is_sound = has_stationary_law(self.solution) & (self.solution._validity == 1)
        grid = self._grid if any(map(_is_priced, self.statistics)) else None
        return Groundwork(grid, values, nan_unless(is_sound, jnp.ones(())))

    def with_surveys(self, groundwork: Groundwork) -> Groundwork:
        if groundwork.grid is None:
            return groundwork
        self._grid = groundwork.grid
        return groundwork._replace(surveys=self._book.surveys)

    def values_and_unreadable_shares(self, groundwork: Groundwork) -> tuple[Array, Array]:
        """Of each statistic. A share is the probability that one of its vols cannot be read."""
        if groundwork.grid is not None:
            self._grid = groundwork.grid
        if groundwork.surveys is not None:
            self._book.surveys = groundwork.surveys
        untitled, known = self._untitled, dict(zip(self._unpriced, groundwork.values, strict=True))
        vols = [*dict.fromkeys(x for s in untitled for x in s.series if x.name == "vix_vol")]
        # Mean vols are picked from whole tables, which compiles far faster than one by one.
        means, shares = self._vol_means(vols) if vols else (jnp.zeros(0), jnp.zeros(0))
        places = {Statistic("mean", (series,), ""): place for place, series in enumerate(vols)}
        others = [statistic for statistic in dict.fromkeys(untitled) if statistic not in places]
        places |= {statistic: len(vols) + place for place, statistic in enumerate(others)}
        rest = [known[s] if s in known else evaluate(s, self) for s in others]
        values = jnp.append(means, jnp.array(rest))

        def share_place(series: Series) -> int:
            return places[Statistic("mean", (series,), "")] if series.name == "vix_vol" else -1

        ends = [[share_place(s.series[0]), share_place(s.series[-1])] for s in untitled]
        order = np.array([places[statistic] for statistic in untitled])
        return values[order], jnp.append(shares, 0.0)[np.array(ends)].max(axis=1)

    def _vol_means(self, vols: Sequence[Series]) -> tuple[Array, Array]:
        tables = self._book.vol_tables
        means, shares = (
            jnp.stack(parts) @ self._grid.weights for parts in zip(*tables.values(), strict=True)
        )
        places = [([*tables].index(series.against), *self._book.place(series)) for series in vols]
        index = tuple(np.transpose(places))
        return means[index], shares[index]

    def _daily_moment(self, series: Series, power: int) -> Array:
        today = self._book.future(series.months)
        tomorrow = self._book.future(series.months - TRADING_DAY / MONTH)
        if series.name == "daily_future_log_return":
            centre = self._grid.mean(jnp.log(today))
            before, after, scale = jnp.log(today) - centre, jnp.log(tomorrow) - centre, 1.0
        else:
            before, after, scale = today, tomorrow, today
        terms = (
            math.comb(power, k) * (-before) ** (power - k) * self._grid.expected(after**k, 1)
            for k in range(power + 1)
        )
        return self._grid.mean(jnp.asarray(sum(terms)) / scale**power)

    def _values(self, series: Series) -> Array:
        if series.name == "vix_vol":
            return self._book.vol(series)[0]
        if series.name == "vix_future":
            return self._book.future(series.months)
        zero, states = 0 * self._grid.weights, self._grid.states
        if (form := self._form(series)) is not None:
            return form(states) + zero
        return POINTS * jnp.sqrt(self.solution.vix_squared(states) + zero)

    def _form(self, series: Series) -> Affine | None:
        if series not in self._forms:
            self._forms[series] = affine_series(self.solution, series)
        return self._forms[series]

    def _path_weights(self, series: Series) -> Array:
        """A year's growth is that of the geometric mean of its twelve months."""
        solution, weights = self.solution, self._paths.weights
        if (form := self._form(series)) is not None:
            return weights(form, np.ones(1))
        change, year = np.r_[-1, np.zeros(series.period - 1), 1], np.full(12, 1 / 12)
        if series.name in ("index_return", "excess_return"):
            gain = solution.log_index + variable(DIVIDENDS)
            return weights(gain - variable(INTEREST) * (series.name == "excess_return"), change)
        endowment = solution._endowment
        assert endowment is not None
        if series.name == "consumption_growth":
            return weights(variable(CONSUMPTION), np.convolve(change, year))
        if series.name == "dividend_growth":
            return weights(endowment.log_dividend, np.convolve(change, year))
        return self._log_ratio_weights(endowment, series.months)

    def _log_ratio_weights(self, endowment: Endowment, months: int) -> Array:
        paths, dividend, dates = self._paths, endowment.log_dividend, np.eye(months)
        slopes = (self.solution.log_index - dividend).only(self._steady)
        level = jnp.log(endowment.claim.ratio(self._steady)) - slopes(self._steady)
        # To second order, the log of a mean exceeds the mean of the logs by half their spread.
        gaps = jax.vmap(partial(paths.weights, dividend))(dates - 1 / months)
        spread = jnp.mean(jax.vmap(lambda x: paths.covariance(x, x) + paths.mean(x) ** 2)(gaps))
        return paths.weights(slopes + level - spread / 2, dates[-1]) + gaps[-1]

    @cached_property
    def _steady(self) -> dict[str, Array]:
        return stationary_mean(self.solution.physical, [*dict(self.solution._state_domains)])

    @cached_property
    def _paths(self) -> PathLaw:
        dynamics = self.solution._with_accruals(physical=True)
        return PathLaw.of(Transform(dynamics, solver=self.solution._solver), self._steady, MONTH)

    @cached_property
    def _grid(self) -> StationaryGrid:
        solution = self.solution
        dynamics = solution.physical.marginal(dict(solution._state_domains))
        transform = Transform(dynamics, solver=solution._solver)
        # Prices bend over the distance in which VIX^2 doubles from its floor.
        probe = -solution.vix_squared / jnp.maximum(solution.vix_squared.constant, 1e-8)
        return stationary_grid(
            transform, solution._positive, self._horizons, probe, self.refinement
        )

    @cached_property
    def _book(self) -> VixBook:
        return VixBook(self.solution, self._grid.states, self.statistics, physical=True)


class ConditionalLaw:
    """VIX claims at given states: their vols, and their returns if held to expiry."""

    def __init__(
        self, solution: SolvedDynamics, statistics: Sequence[Statistic], states: Loadings
    ) -> None:
        self._book = VixBook(solution, states, statistics, physical=True)

    def raw_moment(self, series: Series, power: int) -> Array:
        if series.name == "vix_vol":
            return self._book.vol(series)[0] ** power
        moment = self._book.return_moment(series, power)
        return nan_unless(self._book.price(series) > LEAST_PRICE, moment)

    def covariance(self, later: Series, earlier: Series, lag: int) -> Array:
        return self.raw_moment(later, 2) - self.raw_moment(later, 1) ** 2
