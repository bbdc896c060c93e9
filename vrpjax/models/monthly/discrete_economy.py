"""Monthly economies with Epstein-Zin utility and affine dynamics (Dew-Becker et al., A.7)."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.autoregression import Autoregression
from ...affine.discrete_equilibrium import GROWTH, Prices, next_means, solve_prices
from ...affine.dynamics import Dynamics
from ...affine.forms import ONE, ZERO, Affine, Loadings
from ...affine.moments import local_moments, mixed_cumulant
from ...core.model import Model
from ...core.solution import Solver
from ...core.units import MONTHS
from ...numerics.arrays import Real
from ...numerics.checks import nan_unless
from ...numerics.domain import Domain
from .solution import ECONOMY_SERIES, REALIZED, MonthlyEconomy

ABOVE_ONE = Domain("above 1 and finite", lower=1.0, closed=False)

_MOST_JUMPS = 12  # of one kind in a simulated month
_STRIPS = 6000  # months; beyond them, dividends' prices fall geometrically


class DiscreteSolution(MonthlyEconomy):
    utility: Affine
    """The part of log utility over consumption that moves with the state."""
    _physical: Dynamics
    _risk_neutral: Dynamics
    _dividend: Affine
    _log_return: tuple[Affine, Affine]
    """Its parts in next month's variables and in today's."""
    _jump_weights: tuple[Real, Real]
    """A jump J in the log return adds these times J and J^2 to realized variance."""

    _series_names: ClassVar = ECONOMY_SERIES

    @property
    def _states(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self._state_domains)

    def _expected_variances(self, *, physical: bool) -> Affine:
        dynamics = self._physical if physical else self._risk_neutral
        month = expected_variance(dynamics, self._log_return[0].loadings, self._jump_weights)
        return Autoregression.of(next_means(dynamics, self._states)).ahead(month)

    def _price_dividend_ratio(self, state: Loadings) -> Array:
        """The sum of every dividend's price. Returns use its log-linear approximation."""
        names = (ONE, *self._states)

        def a_month_later(logs: Array, _: None) -> tuple[Array, Array]:
            exposure = self._dividend + Affine(dict(zip(self._states, logs[1:], strict=True)))
            value = self._risk_neutral.generator(exposure.terms) - self.short_rate / MONTHS
            later = jnp.stack([value[ONE] + logs[0], *(value[name] for name in self._states)])
            return later, later

        logs = jax.lax.scan(a_month_later, jnp.zeros(len(names)), length=_STRIPS)[1]
        strips = Affine(dict(zip(names, logs.T, strict=True)))
        prices = jnp.exp(strips({name: state[name][..., None] for name in self._states}))
        decay = logs[-2, 0] - logs[-1, 0]
        total = prices.sum(axis=-1) + prices[..., -1] / jnp.expm1(decay)
        return nan_unless(decay > 0, total / MONTHS)

    def _next_moments(self, state: Loadings) -> tuple[Loadings, Callable[[Loadings], Array]]:
        dynamics, exposure = self._physical, self._log_return[0].loadings
        means = next_means(dynamics, self._states)
        means[REALIZED] = expected_variance(dynamics, exposure, self._jump_weights)
        linear, square = self._jump_weights
        spread = sum(
            weight * mixed_cumulant(_jumps_of(dynamics), *[exposure] * order)
            for order, weight in ((2, linear**2), (3, 2 * linear * square), (4, square**2))
        )

        def variance(u: Loadings) -> Array:
            """Of a form in the state alone, or of realized variance alone."""
            of_state = local_moments(dynamics, {n: u[n] for n in self._states if n in u})[1]
            return (of_state + u[REALIZED] ** 2 * spread)(state)

        return {name: form(state) for name, form in means.items()}, variance

    def _step(self, state: Loadings, key: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        dynamics, exposure = self._physical, self._log_return[0].only(self._log_return[0].loadings)
        # A normal shock can carry a variance or an intensity below zero; it counts there as zero.
        levels = {ONE: 1.0} | {name: jnp.maximum(state[name], 0) for name in self._states}
        later = {name: form(state) for name, form in dynamics.drift.items()}
        shocks = [(term, shock) for term in levels for shock in dynamics.shocks(term)]
        keys = iter(jax.random.split(key, 1 + 2 * len(dynamics.jumps)))
        for (term, shock), draw in zip(
            shocks, jax.random.normal(next(keys), (len(shocks),)), strict=True
        ):
            size = jnp.sqrt(shock.variance * levels[term]) * draw
            later |= {name: later[name] + share * size for name, share in shock.effects.items()}
        realized = _diffusive_variance(dynamics, exposure.loadings)(levels)
        for jump in dynamics.jumps:
            waits = jax.random.exponential(next(keys), (_MOST_JUMPS,))
            arrives = jnp.cumsum(waits) < jump.intensity(levels)
            sizes = jax.vmap(jump.size.sample)(jax.random.split(next(keys), _MOST_JUMPS))
            later |= {name: later[name] + x @ arrives for name, x in sizes.items()}
            moves = exposure.only(sizes)(sizes)
            realized += (self._jump_weights[0] * moves + self._jump_weights[1] * moves**2) @ arrives
        flows = {
            "log_consumption": later[GROWTH],
            "log_dividend": self._dividend(later),
            "log_return": self._log_return[0](later) + self._log_return[1](state),
            "realized_variance": realized,
        }
        return {name: later[name] for name in self._states}, flows

    def _state_law(self) -> tuple[Autoregression, Array]:
        process = Autoregression.of(next_means(self._physical, self._states))
        rows = [{name: 1.0} for name in self._states]
        noise = [[mixed_cumulant(self._physical, a, b)(process.mean()) for a in rows] for b in rows]
        return process, jnp.array(noise)


def expected_variance(dynamics: Dynamics, exposure: Loadings, weights: tuple[Real, Real]) -> Affine:
    size, square = local_moments(_jumps_of(dynamics), exposure)
    return _diffusive_variance(dynamics, exposure) + weights[0] * size + weights[1] * square


def _diffusive_variance(dynamics: Dynamics, exposure: Loadings) -> Affine:
    return local_moments(Dynamics(dynamics.drift, dynamics.covariance), exposure)[1]


def _jumps_of(dynamics: Dynamics) -> Dynamics:
    return Dynamics(dict.fromkeys(dynamics.drift, ZERO), {}, dynamics.jumps)


class DiscreteEconomy(Model):
    @abstractmethod
    def _next_month(self) -> Dynamics: ...

    @abstractmethod
    def _dividend(self) -> Mapping[str, Real]:
        """Log dividend growth, as loadings on next month's variables."""

    @abstractmethod
    def _preferences(self) -> tuple[Real, Real, Real]:
        """The monthly discount factor, risk aversion and the elasticity of substitution."""

    def _jump_weights(self) -> tuple[Real, Real]:
        return 0.0, 1.0

    def _steady(self) -> dict[str, Array]:
        return Autoregression.of(next_means(self._next_month(), (*self._state_domains,))).mean()

    def _prices(self) -> Prices:
        states = (*self._state_domains,)
        return solve_prices(self._next_month(), states, self._dividend(), *self._preferences())

    def _solution(self, solver: Solver) -> DiscreteSolution:
        physical, (utility, risk_neutral, rate, equity) = self._next_month(), self._prices()
        moving, dividend = Affine(equity.loadings), Affine(dict(self._dividend()))
        ratio = moving + (equity.mean_log_ratio - moving(self._steady()))
        kappa_0 = jax.nn.softplus(equity.mean_log_ratio) - equity.kappa_1 * equity.mean_log_ratio
        later, weights = kappa_0 + equity.kappa_1 * ratio + dividend, self._jump_weights()
        expected_return = local_moments(physical, later.loadings)[0] + later.constant - ratio
        return DiscreteSolution(
            log_price_dividend=ratio - np.log(MONTHS),
            short_rate=MONTHS * rate,
            equity_premium=MONTHS * (expected_return - rate),
            implied_variance=MONTHS * expected_variance(risk_neutral, later.loadings, weights),
            utility=utility.exposure(),
            _physical=physical,
            _risk_neutral=risk_neutral,
            _dividend=dividend,
            _log_return=(later, -ratio),
            _jump_weights=weights,
            _state_domains=tuple(self._state_domains.items()),
            _validity=nan_unless(jnp.isfinite(sum(ratio.terms.values())), 1.0),
        )

    def _failure(self) -> str:
        if jnp.isnan(jax.jit(lambda model: model._prices().utility.mean_log_ratio)(self)):
            return (
                "there is no equilibrium: utility is not finite. Lower gamma, or the size or "
                "persistence of the risks"
            )
        return "the dividend claim has no finite price; lower its growth or its leverage"
