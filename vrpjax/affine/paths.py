"""Paths of a solved model: its state, its index, its VIX and the discount."""

import jax.numpy as jnp
from jax import Array

from ..core.simulation import Sampling, Simulation
from ..core.state import State, StateValues
from ..core.units import POINTS
from ..numerics.arrays import AnyArray
from ..numerics.checks import nan_unless
from ..numerics.programs import program
from .simulation import default_step, sample_paths
from .solution import INTEREST, SolvedDynamics


def paths_of(solution: SolvedDynamics, state: StateValues, sampling: Sampling) -> Simulation:
    """As [path, time]."""
    times, key, count, step, physical = sampling
    dynamics = solution._with_accruals(physical=physical)
    start = {name: state.get(name, 0.0) + jnp.zeros(count) for name in dynamics.names}
    step = default_step(dynamics) if step is None else step
    ends = sample_paths(dynamics, solution._positive, start, times, step, key)

    sound = (solution._validity == 1) & (jnp.diff(times, prepend=0.0) >= 0).all()
    for name, domain in solution._state_domains:
        sound &= domain.contains(start[name])
    ends = nan_unless(sound[..., None], ends)
    log_return = solution.log_index(ends) - solution.log_index(start)[:, None]
    return Simulation(
        state=State({name: ends[name] for name in state}),
        vix=POINTS * jnp.sqrt(solution.vix_squared(ends) + 0 * log_return),
        index=jnp.exp(log_return),
        discount=jnp.exp(-ends[INTEREST]),
        levels={name: ends[name] for name in solution.physical.names if name not in state},
    )


@program()
def physical_paths(
    solution: SolvedDynamics,
    state: StateValues,
    times: AnyArray,
    key: Array,
    step: float | None = None,
    *,
    paths: int,
) -> Simulation:
    """`paths_of` as one program on one core, for simulations that run side by side."""
    return paths_of(solution, state, Sampling(jnp.asarray(times), key, paths, step))
