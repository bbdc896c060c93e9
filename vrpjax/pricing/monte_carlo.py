"""Simulated paths, and prices from them."""

import numbers
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, cast

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from ..affine.simulation import Values, default_step, sample_paths
from ..affine.solution import INTEREST, Solution
from ..core.arguments import any_solved, solved, state_values
from ..core.model import Model
from ..core.state import State
from ..models.inventory.solution import InventorySolution, Point, random_paths
from ..models.monthly.paths import sample_months, whole_months
from ..models.monthly.solution import MonthlyEconomy
from ..numerics.checks import Years, as_count, as_years, known, nan_unless, require_known
from ..numerics.domain import NON_NEGATIVE, POSITIVE
from ..numerics.memory import require_memory
from ..transforms.vix import POINTS


class Simulation(eqx.Module):
    """Each array has a row for each path and, if several times were given, a column for each."""

    state: State
    vix: Any
    """None for `Inventory`, whose VIX is itself simulated."""
    index: Array
    """The stock index over its value at the start."""
    discount: Array
    """exp(-int r dt) since the start."""
    levels: dict[str, Array]
    """The change in each variable that is not a state, such as "log_consumption"."""


class Estimate(NamedTuple):
    value: Any
    standard_error: Any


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
    solution, times = any_solved(model), _checked_times(times)
    longest = None if step is None else as_years(step, "step")
    if longest is not None:
        POSITIVE.require(longest, "step")
    given = state_values(solution, state)
    # Each path stores its state, and at least the index and the discount.
    require_memory(8 * paths * times.size * (len(given) + 2), f"{paths:,} paths")
    if odd := [name for name, value in given.items() if value.shape not in ((), (1,), (paths,))]:
        raise ValueError(f"{odd[0]} must be one number, or one for each of the {paths} paths")
    if isinstance(solution, MonthlyEconomy) and measure == "physical":
        start = {name: value + jnp.zeros(paths) for name, value in given.items()}
        return _shaped(_monthly(solution, start, times, as_key(key)), paths, times)
    if isinstance(solution, InventorySolution):
        point = Point.of(given, (paths,))
        return _shaped(_of_inventory(solution, point, times, as_key(key), measure), paths, times)
    solution = solved(cast(Solution, solution))
    dynamics = solution._with_accruals(physical=measure == "physical")
    start = {name: given.get(name, 0.0) + jnp.zeros(paths) for name in dynamics.names}
    longest = default_step(dynamics) if longest is None else longest

    clock = solution._clock(times.ravel())
    ends = sample_paths(dynamics, solution._positive, start, clock, longest, as_key(key))
    if solution._calendar is not None:
        ends = _with_calendar(solution, ends, times.ravel(), jax.random.fold_in(as_key(key), 3))
    sound = (solution._validity == 1) & (jnp.diff(times.ravel(), prepend=0.0) >= 0).all()
    for name, domain in solution._state_domains:
        sound &= domain.contains(start[name])
    ends = nan_unless(sound[..., None], ends)
    log_return = solution.log_index(ends) - solution.log_index(start)[:, None]
    result = Simulation(
        state=State({name: ends[name] for name in given}),
        vix=POINTS * jnp.sqrt(solution._vix_squared_at(times.ravel())(ends) + 0 * log_return),
        index=jnp.exp(log_return),
        discount=jnp.exp(-ends[INTEREST]),
        levels={name: ends[name] for name in solution.physical.names if name not in given},
    )
    return _shaped(result, paths, times)


def _shaped(run: Simulation, paths: int, times: Array) -> Simulation:
    return jax.tree.map(lambda values: values.reshape(paths, *times.shape), run)


def _of_inventory(
    solution: InventorySolution, start: Point, times: Array, key: Array, measure: str
) -> Simulation:
    model, times = solution._model, times.ravel()
    ends = random_paths(model, start, times, key, physical=measure == "physical")
    return Simulation(
        state=State({"variance": ends.variance.clip(0), "inventory": ends.inventory}),
        vix=None,
        index=jnp.exp(ends.log_ratio) * solution._index_forward({}, times),
        discount=solution._bond({}, times) + 0 * ends.accrued,
        levels={"log_wealth": ends.log_wealth, "realized_variance": ends.accrued},
    )


def _monthly(economy: MonthlyEconomy, start: Values, times: Array, key: Array) -> Simulation:
    states, totals = sample_months(economy, start, whole_months(times), key)
    rise = economy.log_price_dividend(states) - economy.log_price_dividend(start)[:, None]
    return Simulation(
        state=State(states),
        vix=POINTS * jnp.sqrt(economy.implied_variance(states).clip(0)),
        index=jnp.exp(rise + totals["log_dividend"]),
        discount=jnp.exp(-totals.pop(INTEREST)),
        levels=totals,
    )


def _with_calendar(solution: Solution, ends: Values, times: Array, key: Array) -> Values:
    assert solution._calendar is not None
    (index,), (interest, carry) = solution.log_index.loadings, solution._idle_accruals(times)
    variance = jnp.diff(times * solution._calendar.mean_shift(0.0, times), prepend=0.0).clip(0)
    shocks = jnp.sqrt(variance) * jax.random.normal(key, ends[index].shape) - variance / 2
    added = {index: jnp.cumsum(shocks, axis=1) + carry, INTEREST: interest}
    return {name: values + added.get(name, 0.0) for name, values in ends.items()}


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


def as_key(key: Array | int) -> Array:
    if isinstance(key, numbers.Integral):
        return jax.random.key(int(key))
    if not isinstance(key, Array):
        raise TypeError(f"key must be a whole number or from jax.random.key, not {key!r}")
    if jnp.issubdtype(key.dtype, jax.dtypes.prng_key):
        return key
    return jax.random.wrap_key_data(key) if key.shape else jax.random.key(key)


def _checked_times(times: Years) -> Array:
    times = as_years(times, "times")
    NON_NEGATIVE.require(times, "times")
    values = known(times.ravel())
    if times.ndim > 1 or not times.size or (values is not None and any(values[1:] < values[:-1])):
        raise ValueError("times must be one number or a rising list of them")
    return times
