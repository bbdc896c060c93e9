"""The distribution that a chain implies, or that a model's own options do."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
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
    """Risk-neutral skewness and kurtosis, SKEW, SVIX, corridor variances and the density.

    From a chain they use the options of `model_free_vix`, and are interpolated between the same
    expiries; but skewness and kurtosis use monthly ones where they can, as Cboe's SKEW does. From
    a model they use a continuum of its index options, and JAX can differentiate them.

    Args:
        source: a chain from `read_chain`; or a model, with its `state`.
        days: the horizon, as a number of days or a duration.
        method, expiries, rate: for a chain, as in `model_free_vix`.

    Example: `vj.implied_distribution(chain).skew`; `vj.implied_distribution(model, state).svix`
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


@dataclass(frozen=True, eq=False)
class _ModelTerm:
    solution: Solution
    state: State
    years: float

    def masses(self, low: float, high: float) -> tuple[np.ndarray, AnyArray]:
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
