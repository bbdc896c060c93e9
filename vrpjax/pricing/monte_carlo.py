"""Simulated paths, and prices from them."""

from collections.abc import Callable
from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array

from ..core.arguments import solved, state_values
from ..core.capabilities import Paths, RiskNeutralPaths
from ..core.model import Model
from ..core.simulation import Estimate, Sampling, Simulation, as_key, require_room_for
from ..core.solution import Solution
from ..core.state import State
from ..numerics.checks import Years, as_count, as_years, known, require_known
from ..numerics.domain import NON_NEGATIVE, POSITIVE


def simulate(
    model: Model | Solution,
    state: State,
    times: Years,
    *,
    key: Array | int,
    paths: int = 1,
    measure: Literal["physical", "risk-neutral"] = "physical",
    step: Years | None = None,
) -> Simulation:
    """Simulate from `state` to one time or a rising list of times, in years.

    Only those times are stored, however many steps lie between. `key` is a JAX key or a seed.
    The state may hold one start for each path. `step` is the longest step; by default a day, or
    less if some variable reverts to its mean faster than 18 times a year.
    """
    require_known([measure], ("physical", "risk-neutral"), "there is no measure")
    paths = as_count(paths, "paths", least=1)
    solution = solved(model, Paths if measure == "physical" else RiskNeutralPaths)
    times = _checked_times(times)
    longest = None if step is None else as_years(step, "step")
    if longest is not None:
        POSITIVE.require(longest, "step")
    start = state_values(solution, state)
    require_room_for(paths, times.size, len(start))
    if odd := [name for name, value in start.items() if value.shape not in ((), (1,), (paths,))]:
        raise ValueError(f"{odd[0]} must be one number, or one for each of the {paths} paths")
    sampling = Sampling(times.ravel(), as_key(key), paths, longest, measure == "physical")
    run = solution._paths(start, sampling)
    return jax.tree.map(lambda values: values.reshape(paths, *times.shape), run)


def monte_carlo(
    model: Model | Solution,
    state: State,
    payoff: Callable[[Simulation], Array],
    times: Years,
    *,
    key: Array | int,
    paths: int = 100_000,
    step: Years | None = None,
) -> Estimate:
    """Today's price of `payoff(simulation)`, paid at the last of `times`, with its error.

    The payoff's first axis must be the paths. Further axes, such as strikes, are kept.
    """
    paths = as_count(paths, "paths", least=2)
    run = simulate(model, state, times, key=key, paths=paths, measure="risk-neutral", step=step)
    amounts = jnp.asarray(payoff(run))
    if amounts.shape[:1] != (paths,):
        raise ValueError(
            f"the payoff must have a row for each of the {paths} paths, not shape {amounts.shape}"
        )
    values = jnp.moveaxis(amounts, 0, -1) * run.discount.reshape(paths, -1)[:, -1]
    return Estimate(values.mean(axis=-1), values.std(axis=-1, ddof=1) / paths**0.5)


def _checked_times(times: Years) -> Array:
    times = as_years(times, "times")
    NON_NEGATIVE.require(times, "times")
    values = known(times.ravel())
    if times.ndim > 1 or not times.size or (values is not None and any(values[1:] < values[:-1])):
        raise ValueError("times must be one number or a rising list of them")
    return times
