"""Coordinates in which an optimiser can move freely while the model stays solvable."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..models.base import Model
from ..models.state import State
from ..numerics.checks import require_known
from ..statistics.names import Statistic

_SMALLEST_OFFSET = 1e-6  # a start on the edge of its range moves this far inside


def free_names(
    model: Model,
    hold: Collection[str],
    free: Collection[str],
    underlying: str | None,
    statistics: Sequence[Statistic] = (),
) -> tuple[str, ...]:
    """The parameters and states to fit: the usual ones, less `hold`, plus `free`.

    `underlying` is the chain's, if there is one. Moments free what options alone would not, except
    for levels, such as mean growth, that no target measures: those would take any value at all.
    """
    hold, free = ([names] if isinstance(names, str) else names for names in (hold, free))
    everything = [*model.parameters, *model._state_domains]
    require_known([*hold, *free], everything, f"{type(model).__name__} has no parameter or state")
    if both := set(hold) & set(free):
        raise ValueError(f"{min(both)} cannot be both held and free")
    usually_held = model._held + (model._held_for_vix if underlying == "VIX" else ())
    if statistics:
        means = {statistic.series[0].name for statistic in statistics if statistic.name == "mean"}
        unmeasured = [n for n, series in model._measured_by.items() if means.isdisjoint(series)]
        usually_held = [
            *unmeasured,
            *(name for name in usually_held if name in model._state_domains),
        ]
    if underlying is None:
        require_known(free, everything := [*model.parameters], "with no chain there is no")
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

    def origin(self) -> Array:
        """The coordinates of the model and the state as given."""
        return self._coordinates(self.model)

    def rivals(self) -> list[np.ndarray]:
        return [np.asarray(self._coordinates(model)) for model in self.model._rivals()]

    @jax.jit
    def _coordinates(self, model: Model) -> Array:
        values = model.parameters | self.state.as_dict()
        return jnp.stack(
            [_out_of(values[n], *self._range(model, n), self._unit(n)) for n in self.names]
        )

    def _range(self, model: Model, name: str) -> tuple[Any, Any]:
        if domain := model._state_domains.get(name):
            return domain.lower, domain.upper
        return model._search_range(name)

    def _unit(self, name: str) -> Array:
        """The step in an unbounded number that counts like a factor of e in a positive one."""
        value = (self.model.parameters | self.state.as_dict())[name]
        return jnp.maximum(abs(value), self.model._search_units.get(name, 0.01))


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
