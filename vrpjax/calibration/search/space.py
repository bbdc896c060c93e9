"""Coordinates in which an optimiser can move freely while the model stays solvable."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.model import Model
from ...core.slopes import flatten
from ...core.state import State
from ...numerics.checks import require_known
from ...numerics.programs import program
from ...statistics.names import Statistic

_SMALLEST_OFFSET = 1e-6  # a start on the edge of its range moves this far inside

CURVES = ("shift", "pace")
_USUAL_SHIFT, _USUAL_LOG_PACE = 0.002, 0.25
_USUAL_SHIFT_STEP = 0.003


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
    everything = [*model.parameters, *model._state_domains]
    curves = [name for name in CURVES if hasattr(model, name)]
    require_known(
        [*hold, *free], everything + curves, f"{type(model).__name__} has no parameter or state"
    )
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
    curves = [name for name in curves if name not in hold and model._calendar is not None]
    if not names + curves:
        raise ValueError("everything is held, so there is nothing to fit")
    last = [name for name in model._search_order if name in names]
    return (*(name for name in names if name not in last), *last, *curves)


class SearchSpace(eqx.Module):
    """Each free number is an unbounded coordinate, mapped into its range. The rest stay put."""

    model: Model
    state: State
    names: tuple[str, ...] = eqx.field(static=True)

    @jax.jit
    def point(self, x: Array | np.ndarray) -> tuple[Model, State]:
        model, state = self.model, self.state.as_dict()
        place = 0
        for name in self.names:
            if name in CURVES:
                y = x[place : place + len(getattr(model, name))]
                # Unlike a logarithm, this lets a shift that has fallen to nothing come back.
                is_shift = name == "shift"
                value = (
                    _USUAL_SHIFT * (y + jnp.hypot(y, 1))
                    if is_shift
                    else jnp.exp(_USUAL_LOG_PACE * y)
                )
            else:
                value = _into(x[place], *self._range(model, name), self._unit(name))
            place += value.size
            if name in state:
                state[name] = jnp.asarray(value)
            else:
                model = model._with(**{name: value})
        return model, State(state)

    @property
    def size(self) -> int:
        return sum(len(getattr(self.model, n)) if n in CURVES else 1 for n in self.names)

    def origin(self) -> Array:
        """The coordinates of the model and the state as given."""
        return _coordinates(self, self.model)

    def numbers(self, model: Model, state: State) -> Array:
        return flatten(self.names, model, state)

    def roughness(self, model: Model) -> Array:
        """How far the free curves are from a flat shift and a pace of 1, in usual departures."""
        parts = [jnp.zeros(0)]
        if (calendar := model._calendar) is not None:
            parts += [jnp.diff(calendar.shift) / _USUAL_SHIFT_STEP] * ("shift" in self.names)
            parts += [jnp.log(calendar.pace) / _USUAL_LOG_PACE] * ("pace" in self.names)
        return jnp.concatenate(parts)

    @property
    def calendar_penalties(self) -> int:
        """How many numbers `roughness` gives."""
        steps = 0 if (calendar := self.model._calendar) is None else len(calendar.times)
        return max(steps - 1, 0) * ("shift" in self.names) + steps * ("pace" in self.names)

    def rivals(self) -> list[np.ndarray]:
        return [np.asarray(_coordinates(self, model)) for model in self.model._rivals()]

    def _coordinates(self, model: Model) -> Array:
        values = model.parameters | self.state.as_dict()

        def of(name: str) -> Array:
            if name not in CURVES:
                return _out_of(values[name], *self._range(model, name), self._unit(name))[None]
            if name == "pace":
                return jnp.log(getattr(model, name)) / _USUAL_LOG_PACE
            ratio = jnp.maximum(getattr(model, name) / _USUAL_SHIFT, 0.01)
            return (ratio - 1 / ratio) / 2

        return jnp.concatenate([*map(of, self.names)])

    def _range(self, model: Model, name: str) -> tuple[Any, Any]:
        if domain := model._state_domains.get(name):
            return domain.lower, domain.upper
        return model._search_range(name)

    def _unit(self, name: str) -> Array:
        """The step in an unbounded number that counts like a factor of e in a positive one."""
        value = (self.model.parameters | self.state.as_dict())[name]
        return jnp.maximum(abs(value), self.model._search_units.get(name, 0.01))


_coordinates = program("least")(SearchSpace._coordinates)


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
