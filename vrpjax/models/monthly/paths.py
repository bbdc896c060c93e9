"""Paths of an economy that moves once a month."""

from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.forms import Affine, Loadings
from ...affine.simulation import Values, refuse_derivatives
from ...affine.solution import INTEREST
from ...core.units import MONTHS
from ...numerics.arrays import PyTree
from ...numerics.checks import known


class Stepping(Protocol):
    """A pytree."""

    short_rate: Affine

    def _step(self, state: Loadings, key: Array) -> tuple[Values, Values]: ...


def whole_months(times: Array) -> np.ndarray:
    months = known(MONTHS * times.ravel())
    if months is None or not np.allclose(months, months.round(), rtol=0, atol=1e-6):
        raise ValueError("this model moves once a month, so times must be multiples of 1 / 12")
    return months.round().astype(int)


@jax.jit
def sample_months(
    economy: Stepping, start: Values, months: Array, key: Array
) -> tuple[Values, Values]:
    """The state, and each flow's total since the start, as [path, time]."""
    economy, start = refuse_derivatives((economy, start))
    paths = len(next(iter(start.values())))

    def step(state: Values, month: Array | int) -> tuple[Values, Values]:
        keys = jax.random.split(jax.random.fold_in(key, month), paths)
        later, flows = jax.vmap(economy._step)(state, keys)
        return later, flows | {INTEREST: economy.short_rate(state) / MONTHS + jnp.zeros(paths)}

    def add_month(month: Array, carry: tuple[Values, Values]) -> tuple[Values, Values]:
        state, flows = step(carry[0], month)
        return state, jax.tree.map(jnp.add, carry[1], flows)

    def advance(carry: tuple[Values, Values], leg: tuple[Array, Array]) -> PyTree:
        return (jax.lax.fori_loop(*leg, add_month, carry),) * 2

    nothing = jax.tree.map(jnp.zeros_like, step(start, 0)[1])
    legs = (jnp.append(0, months[:-1]), months)
    return jax.tree.map(jnp.transpose, jax.lax.scan(advance, (start, nothing), legs)[1])
