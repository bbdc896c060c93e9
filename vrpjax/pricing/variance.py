"""Claims on the index's variance. All are annualised decimal variances."""

from functools import partial
from typing import Any, Literal

import jax.numpy as jnp
from jax import Array

from ..affine.dynamics import Dynamics
from ..affine.forms import ONE, Affine, Loadings
from ..affine.moments import average_over, expected_at, local_moments, variance_rate
from ..affine.solution import Solution
from ..core.model import Model
from ..core.state import State
from ..core.units import MATURITY
from ..numerics.checks import Years, require_known
from ..numerics.domain import NON_NEGATIVE
from ..numerics.surface import map_keys
from .checked import Checked

PREMIUM_DEFINITIONS = ("quadratic-variation", "return-variance")


def variance_swap(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The risk-neutral mean of the log index's quadratic variation, per year, to `maturity`."""
    return swap_rates(model, state, maturity=MATURITY.years(maturity, "maturity"))


def forward_variance(
    model: Model | Solution, state: State, start: Years, end: Years | None = None
) -> Array:
    """The same from `start` to `end`; with no end, the instantaneous rate at `start`."""
    start = MATURITY.years(start, "start")
    length = jnp.zeros(()) if end is None else MATURITY.years(end, "end") - start
    NON_NEGATIVE.require(start, "start")
    NON_NEGATIVE.require(length, "end less start")
    return _forward_variance(model, state, start=start, length=length)


def variance_risk_premium(
    model: Model | Solution,
    state: State,
    maturity: Years,
    *,
    definition: Literal["quadratic-variation", "return-variance"] = "quadratic-variation",
) -> Array:
    """Risk-neutral minus physical variance to `maturity`, by either definition in B.4.1.

    "quadratic-variation" is the swap rate less expected realized variance. "return-variance"
    compares the variances of the log return over the whole period.
    """
    require_known([definition], PREMIA, "there is no definition")
    return PREMIA[definition](model, state, maturity=MATURITY.years(maturity, "maturity"))


def _mean_variation(dynamics: Dynamics, log_index: Affine, horizon: Array) -> Affine:
    return average_over(dynamics, local_moments(dynamics, log_index.loadings)[1], horizon)


def _pace_and_shift(solution: Solution, start: Any, length: Any) -> tuple[Any, Any]:
    if (calendar := solution._calendar) is None:
        return 1.0, 0.0
    return calendar.mean_pace(start, length), calendar.mean_shift(start, length)


def _variance_swap(solution: Solution, state: Loadings, maturity: Array) -> Array:
    def rate(horizon: Array) -> Affine:
        pace, shift = _pace_and_shift(solution, 0.0, horizon)
        return (
            pace * _mean_variation(solution.risk_neutral, solution.log_index, pace * horizon)
            + shift
        )

    return map_keys(rate, maturity)(state)


@partial(Checked, is_algebra=True)
def _forward_variance(solution: Solution, state: Loadings, start: Array, length: Array) -> Array:
    def rate(period: tuple[Array, Array]) -> Affine:
        pace, shift = _pace_and_shift(solution, *period)
        swap = _mean_variation(solution.risk_neutral, solution.log_index, pace * period[1])
        return pace * expected_at(solution.risk_neutral, swap, solution._clock(period[0])) + shift

    return map_keys(rate, (start, length))(state)


def premium_form(solution: Solution, horizon: Any, definition: str) -> Affine:
    """The premium as a function of the state."""
    pace = _pace_and_shift(solution, 0.0, horizon)[0]

    def variance(dynamics: Dynamics) -> Affine:
        if definition == "quadratic-variation":
            return _mean_variation(dynamics, solution.log_index, pace * horizon)
        return variance_rate(dynamics, solution.log_index.loadings, pace * horizon)

    premium = pace * (variance(solution.risk_neutral) - variance(solution.physical))
    return premium.only({ONE, *dict(solution._state_domains)})


def _premium(solution: Solution, state: Loadings, maturity: Array, definition: str) -> Array:
    return map_keys(lambda horizon: premium_form(solution, horizon, definition), maturity)(state)


swap_rates = Checked(_variance_swap, is_algebra=True)
PREMIA = {
    name: Checked(partial(_premium, definition=name), method, is_algebra=True)
    for name, method in zip(PREMIUM_DEFINITIONS, ("_variance_risk_premium", ""), strict=True)
}
