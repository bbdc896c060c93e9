"""Moments under the stationary law: exact and differentiable, or from a simulation."""

from collections.abc import Sequence
from typing import Literal

from jax import Array

from ..core.arguments import require_broadcast, solved, state_values
from ..core.model import Model
from ..core.simulation import Estimate, as_key
from ..core.solution import Solution
from ..core.state import State, StateValues
from ..numerics.checks import Numbers, Years, as_count
from ..numerics.memory import require_memory
from ..numerics.programs import program
from ..statistics.capabilities import NamedMoments, StationaryVix
from ..statistics.moments import exact_values, require_finite, vol_statistics
from ..statistics.names import HELD_RETURNS, Statistic
from ..statistics.simulated import PATHS


def moments(
    model: Model | Solution, names: str | Sequence[str], *, state: State | None = None
) -> dict[str, Array]:
    """The population value of each named moment, such as "sd(vix)" or "mean(call_return)".

    Nothing is simulated, so values and gradients are free of noise and of bias. With a `state`,
    they are the moments of returns on VIX claims that are bought there and held to expiry.
    """
    texts = _texts(names)
    if state is None:
        solution = solved(model, NamedMoments)
        values = exact_values(solution, solution._statistics(texts))
    else:
        values = _from_state(solved(model, StationaryVix), texts, state)
    return dict(zip(texts, values, strict=True))


def average_vix_vol(
    model: Model | Solution,
    strike: Numbers,
    maturity: Years,
    *,
    against: Literal["forward", "future"] = "forward",
) -> Array:
    """`vix_implied_vol` averaged over the stationary law. Strikes and maturities broadcast."""
    statistics, shape = vol_statistics(strike, maturity, against)
    return exact_values(solved(model, StationaryVix), statistics).reshape(shape)


def simulated_moments(
    model: Model | Solution,
    names: str | Sequence[str],
    *,
    key: Array | int,
    months: int = 100_000,
) -> dict[str, Estimate]:
    """Each named moment's `value` and `standard_error` in a sample of so many months.

    The sample pools 100 independent stationary paths, and the errors are the jackknife's over
    them. The results cannot be differentiated; those of `moments` can.
    """
    months = as_count(months, "months", least=12 * PATHS, unit="months")
    require_memory(8 * months, f"{months:,} months")
    return solved(model, StationaryVix)._sampled_moments(_texts(names), as_key(key), months)


def _texts(names: str | Sequence[str]) -> list[str]:
    if not (texts := [names] if isinstance(names, str) else [*names]):
        raise ValueError("name at least one moment, such as 'mean(vix)'")
    return texts


def _from_state(solution: StationaryVix, texts: Sequence[str], state: State) -> Array:
    statistics, values = solution._statistics(texts), state_values(solution, state)
    if other := [s.text for s in statistics if s.series[0].name not in HELD_RETURNS]:
        raise ValueError(f"a state applies only to {', '.join(HELD_RETURNS)}, not to {other[0]!r}")
    require_broadcast(values)
    return require_finite(statistics, _conditional(solution, values, statistics=statistics))


@program()
def _conditional(
    solution: StationaryVix, state: StateValues, *, statistics: tuple[Statistic, ...]
) -> Array:
    return solution._conditional_moments(statistics, state)
