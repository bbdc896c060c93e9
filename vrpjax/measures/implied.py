"""The distribution that a chain implies, or that a model's own options do."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arguments import solved, state_values
from ..core.capabilities import IndexSmiles
from ..core.model import Model
from ..core.solution import Solution
from ..core.state import State
from ..market.chain import Chain
from ..numerics.arrays import AnyArray
from ..numerics.domain import POSITIVE, one_number
from ..numerics.durations import in_units
from ..pricing.index import index_options
from .distribution import ImpliedDistribution
from .model_free import Expiries, distribution_of, model_free_vix
from .strip import Method

# Gauss's rule on each side of the forward, in asinh(log moneyness / `_FINEST`).
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(128)
_FINEST, _FARTHEST = 5e-3, 12.0
_STEP = 1 / 30  # of the second difference in the strike, in sds
_SECOND_DIFFERENCE = np.array([-1, 16, -30, 16, -1]) / 12


def implied_distribution(
    source: Chain | Model | Solution,
    state: State | None = None,
    *,
    days: float | datetime.timedelta | np.timedelta64 = 30,
    method: Method = "cboe",
    expiries: Expiries = "standard",
    rate: float | Sequence[float] | None = None,
) -> ImpliedDistribution:
    """The risk-neutral distribution of the underlying at one horizon, from a chain or from a model.

    It gives the volatility, skewness and kurtosis of the log return, Cboe's SKEW, Martin's SVIX,
    corridor variances and the density.

    From a chain, these use the strips of out-of-the-money options that make up its model-free VIX,
    and variances are interpolated between the two expiries around the horizon. With the standard
    `expiries`, skewness and kurtosis are interpolated between monthly expiries at least a week away
    where those span the horizon, as Cboe's SKEW is. Both depend heavily on the farthest strikes
    that are quoted.

    From a model, they integrate its own index options over all strikes, and JAX can differentiate
    them.

    Args:
        source: a chain from `read_chain`; or a model that prices index options, or the result of
            its `solve()`.
        state: for a model, today's state, with one number for each variable. A chain takes none.
        days: the horizon, in calendar days or as a duration.
        method: for a chain, which options make up a strip. "cboe" ends it at two zero bids in a
            row, and "dew-becker" skips zero bids and goes on.
        expiries: for a chain, "standard" takes the expiries of Cboe's own indices if they span the
            horizon, and "all" takes every one.
        rate: for a chain, the continuously compounded interest rate, as a decimal: one for all
            expiries, or one for each unexpired one in turn. By default it comes from the chain.

    Returns:
        An `ImpliedDistribution`, whose properties and methods are the measures.

    References:
        Bakshi, Kapadia and Madan (2003) for the moments, and Martin (2017) for the SVIX.

    Example:
        The example chain was made by this model, so the two nearly agree.

        >>> quoted = vj.implied_distribution(vj.example_chain("SPX"))
        >>> model = vj.Heston(kappa=3.0, theta=0.05, sigma=0.8, rho=-0.7)
        >>> exact = vj.implied_distribution(model, model.state(variance=0.025))
        >>> for law in (quoted, exact):
        ...     print(f"SKEW {law.skew:.1f}, SVIX {law.svix:.1f}")
        SKEW 112.9, SVIX 16.4
        SKEW 113.0, SVIX 16.4
    """
    if isinstance(source, Chain):
        if state is not None:
            raise TypeError("a chain takes no state; give its horizon as days=")
        return distribution_of(
            model_free_vix(source, days, method=method, expiries=expiries, rate=rate)
        )
    if (method, expiries) != ("cboe", "standard") or rate is not None:
        raise ValueError("method, expiries and rate are for a chain, and this is a model")
    solution = solved(source, IndexSmiles)
    if state is None:
        raise TypeError("a model needs its state too, such as model.steady_state()")
    if any(np.ndim(value) for value in state_values(solution, state).values()):
        raise ValueError("the state must hold one number for each variable; use jax.vmap for many")
    days = one_number(in_units(days, "days", "days"), "days", POSITIVE)
    terms = [(1.0, _ModelTerm(solution, state, days / 365))]
    return ImpliedDistribution(days, terms, terms)


class _ModelTerm:
    def __init__(self, solution: Solution, state: State, years: float) -> None:
        self.solution, self.state, self.years = solution, state, years
        # Nearly every measure needs the whole strip, and showing a result must price nothing.
        self._whole = self._masses(0.0, np.inf)

    def masses(self, low: float, high: float) -> tuple[np.ndarray, AnyArray]:
        return self._whole if (low, high) == (0.0, np.inf) else self._masses(low, high)

    def _masses(self, low: float, high: float) -> tuple[np.ndarray, AnyArray]:
        ends = np.log(np.clip([low, high], np.exp(-_FARTHEST), np.exp(_FARTHEST)))
        first, last = np.arcsinh(ends / _FINEST)
        middle = np.clip(0.0, first, last)  # where puts give way to calls, at a kink
        halves = np.array([[middle - first], [last - middle]]) / 2
        places = (np.array([[first], [middle]]) + halves * (_NODES + 1)).ravel()
        strike = np.exp(_FINEST * np.sinh(places))
        widths = (halves * _WEIGHTS).ravel() * _FINEST * np.cosh(places) * strike
        return strike, widths * self._prices(strike, is_call=strike > 1)

    def density(self, moneyness: np.ndarray, total_variance: Any) -> AnyArray:
        # A step that JAX does not follow, for an sd that is seldom under 10% a year.
        steps = _STEP * 0.1 * np.sqrt(self.years) * moneyness[:, None]
        strike, is_call = moneyness[:, None] + steps * np.arange(-2, 3), np.repeat(moneyness > 1, 5)
        prices = self._prices(strike.ravel(), is_call).reshape(strike.shape)
        return (prices / steps**2 @ _SECOND_DIFFERENCE).clip(0)

    def _prices(self, moneyness: np.ndarray, is_call: np.ndarray) -> AnyArray:
        def options(strike: AnyArray) -> Any:
            terms = {"strike": strike, "maturity": self.years}
            return index_options.evaluate(self.solution, self.state, terms)

        forward = options(moneyness).forward
        found = options(forward * moneyness)
        return (found.call * is_call + found.put * ~is_call) / (found.bond * forward)
