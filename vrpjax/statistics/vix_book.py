"""The VIX prices that a list of statistics needs, found together at many states."""

from collections.abc import Sequence
from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import SolvedDynamics
from ..core.black import black_vol
from ..core.smile import LEAST_VIX_TIME_VALUE, Smile
from ..core.units import POINTS
from ..numerics.collocation import gauss_rule
from ..transforms.vix_states import FUTURES, OPTIONS, PHYSICAL, Survey, law_at, smiles, surveys
from .names import DAILY_RETURNS, HELD_RETURNS, MONTH, TRADING_DAY, Series, Statistic

_LADDER = gauss_rule(24)
_LARGEST_SHARE = 0.99  # of the time value that an infinite vol gives
LEAST_PRICE = 1e-5  # below this, a return would be a ratio of pricing errors
WORTHLESS_SHARE = 1e-4  # of states, at which an option may cost less without spoiling its mean


class VixBook:
    """Every array has a row for each state. `physical` adds the expectations of payoffs."""

    def __init__(
        self,
        solution: SolvedDynamics,
        states: Loadings,
        statistics: Sequence[Statistic],
        physical: bool,
    ) -> None:
        self.solution = solution
        wanted = [(x, statistic.order) for statistic in statistics for x in statistic.series]
        vols = [x for x, _ in wanted if x.name == "vix_vol"]
        held = [(x, order) for x, order in wanted if x.name in HELD_RETURNS]
        daily = {x.months for x, _ in wanted if x.name in DAILY_RETURNS}
        options = [*vols, *(x for x, _ in held)]
        self._against = sorted({x.against for x in vols})
        self._strikes = sorted({x.strike for x in vols if x.strike})
        self._moneyness = sorted({x.moneyness or 1.0 for x in options if not x.strike})
        self._months = sorted({x.months for x in options})
        self._held_months = sorted({x.months for x, _ in held if physical})
        self._has_ladders = any(order > 1 for _, order in held)

        futures = {*self._months, *daily, *(months - TRADING_DAY / MONTH for months in daily)}
        futures |= {x.months for x, _ in wanted if x.name == "vix_future"}
        rows = [(FUTURES, months) for months in sorted(futures)]
        rows += [(OPTIONS, months) for months in self._months]
        rows += [(PHYSICAL, months) for months in self._held_months]
        self._laws = {row: law_at(solution, states, row[0], row[1] * MONTH) for row in rows}

    def future(self, months: float) -> Array:
        return self.surveys[FUTURES, months].mean

    def strike(self, series: Series) -> Array:
        return self._strike_table(series.months)[:, self._column(series)]

    def price(self, series: Series) -> Array:
        """What a holder pays, and at least `LEAST_PRICE`: for a future, its price in full."""
        if series.name == "future_return":
            return self.future(series.months)
        smile = self._smiles[OPTIONS, series.months]
        prices = smile.bond * (smile.call if series.name == "call_return" else smile.put)
        return jnp.maximum(prices[:, self._column(series)], LEAST_PRICE)

    def vol(self, series: Series) -> tuple[Array, Array]:
        """The Black vol, and whether the time value had to be clipped for it to be read."""
        (vols, unreadable), place = self.vol_tables[series.against], self.place(series)
        return vols[place], unreadable[place]

    def vols(self, several: Sequence[Series]) -> tuple[Array, Array]:
        """`vol` for series that are read against the same price, with a row for each."""
        vols, unreadable = self.vol_tables[several[0].against]
        places = tuple(np.transpose([*map(self.place, several)]))
        return vols[places], unreadable[places]

    def place(self, series: Series) -> tuple[int, int]:
        return self._months.index(series.months), self._column(series)

    def return_moment(self, series: Series, power: int) -> Array:
        """E[(payoff / price - 1)^power] under the physical measure."""
        price = self.price(series)
        if series.name == "future_return":
            gain, loss = (self._payoff_moment(series, side, power) for side in (1, -1))
            return (gain + (-1) ** power * loss) / price**power
        side = 1 if series.name == "call_return" else -1
        coefficients = np.polynomial.polynomial.polypow([-1, 1], power)
        moments = (self._payoff_moment(series, side, k) / price**k for k in range(1, power + 1))
        return coefficients[0] + sum(c * m for c, m in zip(coefficients[1:], moments, strict=True))

    def _payoff_moment(self, series: Series, side: int, power: int) -> Array:
        """E[(VIX - K)+^k] = k (k - 1) int t^(k - 2) call(K + t) dt, and likewise for a put."""
        smile, column = self._smiles[PHYSICAL, series.months], self._column(series)
        prices = smile.call if side > 0 else smile.put
        if power == 1:
            return prices[:, column]
        quoted = len(self._strikes) + len(self._moneyness)
        ladders = prices[:, quoted:].reshape(len(prices), 2, len(self._moneyness), -1)
        place = (slice(None), int(side < 0), column - len(self._strikes))
        distance, weight = (x[place] for x in self._ladders(series.months))
        return power * (power - 1) * jnp.sum(weight * distance ** (power - 2) * ladders[place], 1)

    def _ladders(self, months: float) -> tuple[Array, Array]:
        """Distances from each strike and their weights, as [state, up or down, strike, node]."""
        survey, u = self.surveys[PHYSICAL, months], _LADDER.nodes
        strikes = self._strike_table(months)[:, len(self._strikes) :]
        room = jnp.stack([survey.highest[:, None] - strikes, strikes - survey.lowest[:, None]], 1)
        room = jnp.maximum(room, 0.0)[..., None]
        # Nodes gather where prices bend: near the strike for calls, and near the floor for puts.
        shape, pace = np.array([[u**2], [1 - u**2]]), 2 * u * _LADDER.weights
        return room * shape, room * pace

    def _column(self, series: Series) -> int:
        if series.strike:
            return self._strikes.index(series.strike)
        return len(self._strikes) + self._moneyness.index(series.moneyness or 1.0)

    def _strike_table(self, months: float) -> Array:
        future = self.future(months)[:, None]
        fixed = jnp.broadcast_to(jnp.array(self._strikes, float), (len(future), len(self._strikes)))
        return jnp.concatenate([fixed, future * np.array(self._moneyness)], axis=1)

    @cached_property
    def surveys(self) -> dict[tuple[str, float], Survey]:
        return dict(zip(self._laws, surveys([*self._laws.values()]), strict=True))

    @cached_property
    def _smiles(self) -> dict[tuple[str, float], Smile]:
        rows = {}
        for (measure, months), law in self._laws.items():
            if measure == FUTURES:
                continue
            strikes = self._strike_table(months)
            if measure == PHYSICAL and self._has_ladders:
                steps = self._ladders(months)[0] * np.array([1, -1])[:, None, None]
                rungs = strikes[:, None, len(self._strikes) :, None] + steps
                strikes = jnp.concatenate([strikes, rungs.reshape(len(strikes), -1)], axis=1)
            rows[measure, months] = (law, self.surveys[measure, months], strikes)
        return dict(zip(rows, smiles([*rows.values()], len(self._strikes)), strict=True))

    @cached_property
    def vol_tables(self) -> dict[str, tuple[Array, Array]]:
        """As [maturity, strike, state], so that one inversion serves every series."""
        rows = [self._smiles[OPTIONS, months] for months in self._months]
        prices = Smile(*map(jnp.stack, zip(*rows, strict=True)))
        strike = jnp.stack([*map(self._strike_table, self._months)])
        futures = jnp.stack([*map(self.future, self._months)])[..., None]
        years = MONTH * jnp.array(self._months, float)[:, None, None]
        below_floor = strike <= POINTS * jnp.sqrt(self.solution.vix_squared.constant)
        tables = {}
        for against in self._against:
            level = futures if against == "future" else prices.forward
            value = prices.time_value(strike, level)
            nothing = below_floor & (abs(value) < LEAST_VIX_TIME_VALUE)
            # Against the future, a call in an extreme state can cost more than any vol explains.
            read = jnp.clip(
                value, LEAST_VIX_TIME_VALUE, _LARGEST_SHARE * jnp.minimum(level, strike)
            )
            vol = black_vol(read, level, strike, years, jnp.ones(()), strike >= level)
            unreadable = ~nothing & (read != value)
            tables[against] = jnp.where(nothing, 0.0, vol).mT, unreadable.mT
        return tables
