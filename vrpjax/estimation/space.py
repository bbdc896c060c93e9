"""Coordinates in which an optimiser can move freely while the model stays solvable."""

import math
from collections.abc import Collection
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..models.base import Model
from ..models.state import State
from ..numerics.checks import require_known

_SMALLEST_OFFSET = 1e-6  # a start on the edge of its range moves this far inside


def free_names(
    model: Model, hold: Collection[str], free: Collection[str], on_vix: bool
) -> tuple[str, ...]:
    """The parameters and states to fit: the model's usual ones, less `hold`, plus `free`."""
    hold, free = ([names] if isinstance(names, str) else names for names in (hold, free))
    everything = [*model.parameters, *model._state_domains]
    require_known([*hold, *free], everything, f"{type(model).__name__} has no parameter or state")
    if both := set(hold) & set(free):
        raise ValueError(f"{min(both)} cannot be both held and free")
    usually_held = model._held + (model._held_for_vix if on_vix else ())
    names = [n for n in everything if n not in hold and (n in free or n not in usually_held)]
    if not names:
        raise ValueError("everything is held, so there is nothing to fit")
    last = [name for name in model._search_order if name in names]
    return (*(name for name in names if name not in last), *last)


class SearchSpace(eqx.Module):
    """Each free number is an unbounded coordinate, mapped into its range. The rest stay put."""

    model: Model
    state: State
    names: tuple[str, ...] = eqx.field(static=True)

    @jax.jit
    def point(self, x: Array | np.ndarray) -> tuple[Model, State]:
        model, state = self.model, self.state.as_dict()
        for name, coordinate in zip(self.names, x, strict=True):
            value = _into(coordinate, *self._range(model, name), self._unit(name))
            if name in state:
                state[name] = value
            else:
                model = eqx.tree_at(lambda m, name=name: getattr(m, name), model, value)
        return model, State(state)

    @jax.jit
    def origin(self) -> Array:
        """The coordinates of the model and the state as given."""
        values = self.model.parameters | self.state.as_dict()
        return jnp.stack(
            [_out_of(values[n], *self._range(self.model, n), self._unit(n)) for n in self.names]
        )

    def _range(self, model: Model, name: str) -> tuple[Any, Any]:
        if domain := model._state_domains.get(name):
            return domain.lower, domain.upper
        return model._search_range(name)

    def _unit(self, name: str) -> Array:
        """The step in an unbounded number that counts like a factor of e in a positive one."""
        return jnp.maximum(abs((self.model.parameters | self.state.as_dict())[name]), 0.01)


def _is_open(end: Any) -> bool:
    return isinstance(end, float) and math.isinf(end)


def _into(x: Array, lower: Any, upper: Any, unit: Array) -> Array:
    if _is_open(lower):
        return x * unit
    return lower + (jnp.exp(x) if _is_open(upper) else (upper - lower) * jax.nn.sigmoid(x))


def _out_of(value: Array, lower: Any, upper: Any, unit: Array) -> Array:
    if _is_open(lower):
        return value / unit
    above = jnp.log(jnp.maximum(value - lower, _SMALLEST_OFFSET))
    return (
        above if _is_open(upper) else above - jnp.log(jnp.maximum(upper - value, _SMALLEST_OFFSET))
    )
