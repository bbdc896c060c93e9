"""Simulated paths, and prices from them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array

from ..core.arguments import solved, state_values
from ..core.capabilities import Paths, RiskNeutralPaths
from ..core.model import Model
from ..core.simulation import Estimate, Sampling, Simulation, require_room_for
from ..core.solution import Solution
from ..core.state import State
from ..numerics.checks import Years, as_count, as_years, known, require_known
from ..numerics.domain import NON_NEGATIVE, POSITIVE
from ..numerics.seeds import as_key


def simulate(
    model: Model | Solution,
    state: State,
    times: Years,
    *,
    seed: Array | int | None = None,
    paths: int = 1,
    measure: Literal["physical", "risk-neutral"] = "physical",
    step: Years | None = None,
    key: Array | int | None = None,
) -> Simulation:
    """Simulate paths of the model's state, the index and the VIX.

    Only the times that you ask for are stored, however many steps lie between. Paths of the affine
    and monthly models cannot be differentiated, since a path's derivative would miss the change in
    the number of jumps.

    Args:
        model: a model, or the result of its `solve()`.
        state: where the paths start. Each variable is one number, or one for each path.
        times: one time or a rising list of them, in years from today or as durations. A monthly
            model needs multiples of 1 / 12.
        seed: a whole number or a JAX key. It is required, and the same seed and arguments give the
            same draws.
        paths: the number of paths.
        measure: "physical" or "risk-neutral". The monthly models have only the first.
        step: the longest time step, in years or as a duration. By default it is a day, or less if
            some variable reverts to its mean very fast. The monthly models and `Inventory` keep
            their own steps.
        key: another name for `seed`. Give only one of them.

    Returns:
        A `Simulation`, whose arrays have a row for each path and, if `times` is a list, a column
        for each time.

    Example:
        >>> model = vj.Heston()
        >>> run = vj.simulate(model, model.steady_state(), [0.25, 0.5], seed=0, paths=2000)
        >>> run.vix.shape
        (2000, 2)
        >>> print(run.vix.mean(axis=0).round(1))
        [17.7 17.5]
    """
    key = as_key(seed, key)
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
    sampling = Sampling(times.ravel(), key, paths, longest, measure == "physical")
    run = solution._paths(start, sampling)
    return jax.tree.map(lambda values: values.reshape(paths, *times.shape), run)


def monte_carlo(
    model: Model | Solution,
    state: State,
    payoff: Callable[[Simulation], Array],
    times: Years,
    *,
    seed: Array | int | None = None,
    paths: int = 100_000,
    step: Years | None = None,
    key: Array | int | None = None,
) -> Estimate:
    """Today's price of any payoff, by simulation under the risk-neutral measure.

    The payoff is paid at the last of `times`, and is discounted along each path. The standard error
    leaves out the bias of the time step, and understates the error of a payoff that only a handful
    of paths reach.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        payoff: a function from a `Simulation` to the amount paid on each path. Its first axis must
            be the paths; further axes, such as strikes, are kept.
        times: the time or the rising list of times that the payoff reads, in years from today or as
            durations.
        seed: a whole number or a JAX key. It is required, and the same seed and arguments give the
            same draws.
        paths: the number of paths.
        step: the longest time step, in years or as a duration. By default it is a day, or less if
            some variable reverts to its mean very fast. `Inventory` keeps its own step.
        key: another name for `seed`. Give only one of them.

    Returns:
        An `Estimate` of the price's `value` and `standard_error`, in the payoff's unit.

    Example:
        >>> def asian_call(run):  # on the mean of the VIX at two dates, struck at 20
        ...     return (run.vix.mean(axis=1) - 20).clip(0)
        >>> model = vj.Heston()
        >>> state = model.steady_state()
        >>> price = vj.monte_carlo(model, state, asian_call, [0.25, 0.5], seed=0, paths=2000)
        >>> print(f"{price.value:.1f} +/- {price.standard_error:.1f}")
        2.2 +/- 0.1
    """
    paths = as_count(paths, "paths", least=2)
    seed = as_key(seed, key)
    run = simulate(model, state, times, seed=seed, paths=paths, measure="risk-neutral", step=step)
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
