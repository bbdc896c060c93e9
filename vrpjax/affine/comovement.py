"""How an affine state moves with the index."""

import jax.numpy as jnp

from ..core.capabilities import Comovement, StateJumps
from ..core.state import StateValues
from .dynamics import Dynamics
from .forms import Loadings
from .moments import mixed_cumulant


def comovement(dynamics: Dynamics, log_index: Loadings, state: StateValues) -> Comovement:
    smooth = Dynamics(dynamics.drift, dynamics.covariance)
    jumps = []
    for jump in dynamics.jumps:
        chances, sizes = jump.size.nodes()
        of_index = sum((log_index.get(name, 0.0) * x for name, x in sizes.items()), jnp.zeros(()))
        weights = jump.intensity(state) * chances * of_index
        of_state = {name: size for name, size in sizes.items() if name in state}
        jumps.append(StateJumps(weights, of_state, jnp.sum(weights * of_index)))
    covariances = {name: mixed_cumulant(smooth, log_index, {name: 1.0})(state) for name in state}
    return Comovement(covariances, mixed_cumulant(smooth, log_index, log_index)(state), jumps)
