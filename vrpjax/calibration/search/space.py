"""Coordinates in which a minimiser can move freely while the model stays solvable."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.model import Model, methods_of
from ...core.parameters import Bounds, Curve, Parameter
from ...core.state import State
from ...numerics.arrays import AnyArray, Real, SameArray
from ...numerics.checks import require_known, warn
from ...numerics.programs import program
from ..targets.base import AnyTarget
from ..targets.options import Range
from .bounds import bounds_to_search, own_range, well_inside

_SMALLEST_OFFSET = 1e-6  # a start on the edge of its range moves this far inside
PINNED = 1e6
"""A coordinate of this size puts its number exactly on a bound, where no step can move it."""


def is_pinned(x: AnyArray) -> AnyArray:
    return abs(x) > PINNED / 2


def displacement(x: SameArray, origin: AnyArray) -> SameArray:
    """What the ridge penalises. A pinned coordinate costs nothing."""
    xp: Any = x.__array_namespace__()
    return xp.where(is_pinned(x), 0.0, x - origin)


def free_names(
    model: Model, targets: Sequence[AnyTarget], hold: Collection[str], free: Collection[str]
) -> tuple[str, ...]:
    """What the targets inform, less `hold`, plus `free`, in the order of their coordinates."""
    kind, scalars, curves = type(model).__name__, model._scalars(), model._curves()
    if twice := scalars.keys() & model._states.keys():
        raise ValueError(f"{min(twice)} is both a parameter and a state variable of {kind}")
    declared = scalars | dict(model._states)
    require_known([*hold, *free], [*declared, *curves], f"{kind} has no parameter or state")
    if both := set(hold) & set(free):
        raise ValueError(f"{min(both)} cannot be both held and free")
    if not any(target.is_dated for target in targets):
        require_known(free, declared := scalars, "with no chain there is no")

    def is_informed(parameter: Parameter) -> bool:
        drifts = any(target.lets_drift(parameter) for target in targets)
        return not drifts and any(target.informs(parameter) for target in targets)

    names = [n for n, x in declared.items() if n not in hold and (n in free or is_informed(x))]
    names.sort(key=lambda name: callable(declared[name].bounds))  # which depend on the others
    names += [name for name in curves if name not in hold and getattr(model, name).size]
    if not names:
        raise ValueError("everything is held, so there is nothing to fit")
    return tuple(names)


class SearchSpace(eqx.Module):
    """Each free number is an unbounded coordinate, mapped into its range. The rest stay put."""

    model: Model
    state: State
    names: tuple[str, ...] = eqx.field(static=True)
    bounds: tuple[tuple[str, Range], ...] = eqx.field(static=True, default=())
    """The user's."""
    idle: tuple[str, ...] = eqx.field(static=True, default=())
    """Numbers that stay put, though they keep their coordinates."""
    has_own_priors: bool = eqx.field(static=True, default=True)
    """If not, only the curves' `roughness` is penalised, as it was in older stored fits."""

    @classmethod
    def of(
        cls, model: Model, state: State, names: tuple[str, ...], bounds: Mapping[str, Range]
    ) -> Self:
        """A start that is near its bounds, or outside them, moves well inside."""
        if not bounds:
            return cls(model, state, names)
        searched = bounds_to_search(model, state, names, bounds)
        return cls(model, state, names, (*searched.items(),))._well_inside()

    @jax.jit
    def point(self, x: AnyArray) -> tuple[Model, State]:
        model, state, place = self.model, self.state.as_dict(), 0
        for name in self.names:
            if curve := self.curves.get(name):
                value = curve.from_coordinates(jnp.asarray(x)[place : place + self._length(name)])
            elif name in self.idle:
                value = self._values[name] + 0 * x[place]  # it must have a slope, even alone
            else:
                value = _into(x[place], *self._range(model, name), self._unit(name))
            place += value.size
            if name in state:
                state[name] = jnp.asarray(value)
            else:
                model = model._with(**{name: value})
        return model, State(state)

    @property
    def curves(self) -> dict[str, Curve]:
        """Those that are free. They come last."""
        declared = self.model._curves().items()
        return {name: x.curve for name, x in declared if name in self.names and x.curve}

    @property
    def size(self) -> int:
        return sum(map(self._length, self.names))

    def origin(self) -> Array:
        """The coordinates of the model and the state as given."""
        return _coordinates(self, self.model)

    def roughness(self, model: Model) -> Array:
        """Of what is free, in usual departures. A user's bounds replace the model's own limits."""
        free = [name for name in self.names if name not in dict(self.bounds)]
        kind = type(model) if self.has_own_priors else Model
        return jnp.concatenate([jnp.zeros(0), *kind._departures(model, free)])

    def moment_starts(self) -> list[np.ndarray]:
        return self._changed(methods_of(self.model).search_plan().moment_starts)

    def quote_starts(self) -> list[np.ndarray]:
        """Only those that change something free."""
        starts = methods_of(self.model).search_plan().quote_starts
        return self._changed([start for start in starts if start.keys() & {*self.names}])

    def _changed(self, starts: Sequence[Mapping[str, float]]) -> list[np.ndarray]:
        spaces = (replace(self, model=replace(self.model, **start)) for start in starts)
        return [np.asarray(_coordinates(self, space._well_inside().model)) for space in spaces]

    def coordinate_names(self) -> tuple[str, ...]:
        steps = (f"{name}[{step}]" for name in self.curves for step in range(self._length(name)))
        return *(name for name in self.names if name not in self.curves), *steps

    def usual_size(self, name: str) -> float:
        return max(abs(float(self._values[name])), self._declared(name).scale)

    def is_shared_by_dates(self) -> np.ndarray:
        """For each coordinate of a shared panel. The state and the curves are each date's own."""
        is_parameter = [name in self.model._parameters for name in self.names]
        return np.repeat(is_parameter, [*map(self._length, self.names)])

    def warn_of_starts_out_of_bounds(self, model: Model, state: State) -> None:
        """As the user gave them."""
        values = model._parameters | state.as_dict()
        for name in (name for name in self.names if name in values):
            ends = dict(self.bounds).get(name) or own_range(self._declared(name))
            if not ends[0] <= (value := float(values[name])) <= ends[1]:
                warn(
                    f"{name} is {value:g}, outside its bounds {ends}; the search starts "
                    "inside the nearer one"
                )

    @property
    def _values(self) -> dict[str, Array]:
        return self.model._parameters | self.state.as_dict()

    def _well_inside(self) -> Self:
        model, state = self.model, self.state.as_dict()
        for name, ends in self.bounds:
            value = float(self._values[name])
            if (inside := well_inside(value, ends, self.usual_size(name))) == value:
                continue
            if name in state:
                state[name] = jax.device_put(np.array(inside))
            else:
                model = model._with(**{name: jax.device_put(np.array(inside))})
        return replace(self, model=model, state=State(state))

    def _coordinates(self, model: Model) -> Array:
        values = model._parameters | self.state.as_dict()

        def of(name: str) -> Array:
            if curve := self.curves.get(name):
                return curve.to_coordinates(getattr(model, name))
            return _out_of(values[name], *self._range(model, name), self._unit(name))[None]

        return jnp.concatenate([*map(of, self.names)])

    def _length(self, name: str) -> int:
        return len(getattr(self.model, name)) if name in self.model._curves() else 1

    def _declared(self, name: str) -> Parameter:
        return self.model._states.get(name) or self.model._scalars()[name]

    def _range(self, model: Model, name: str) -> Bounds:
        bounds, domain = (declared := self._declared(name)).bounds, declared.domain
        if given := dict(self.bounds).get(name):
            return _overlap(given, bounds(model)) if callable(bounds) else given
        if bounds is not None:
            return bounds(model) if callable(bounds) else bounds
        # A domain with only an upper end is searched linearly, as checkpoints assume.
        return domain.lower, math.inf if _is_open(domain.lower) else domain.upper

    def _unit(self, name: str) -> Array:
        """The step in an unbounded number that counts like a factor of e in a positive one."""
        return jnp.maximum(abs(self._values[name]), self._declared(name).scale)


_coordinates = program("least")(SearchSpace._coordinates)


def _is_open(end: Real) -> bool:
    return isinstance(end, float) and math.isinf(end)


def _overlap(first: Bounds, second: Bounds) -> Bounds:
    """NaN if there is none."""
    lower, upper = (
        other if _is_open(one) else one if _is_open(other) else nearer(one, other)
        for one, other, nearer in zip(first, second, (jnp.maximum, jnp.minimum), strict=True)
    )
    return (lower if _is_open(lower) else jnp.where(lower < upper, lower, jnp.nan)), upper


def _into(x: AnyArray, lower: Real, upper: Real, unit: Array) -> Array:
    if _is_open(lower):
        return unit * x if _is_open(upper) else upper - jnp.exp(x)
    if _is_open(upper):
        return lower + jnp.exp(x)
    # Rounding must not carry it past the end, or leave a pinned one short.
    value = lower + (upper - lower) * jax.nn.sigmoid(x)
    return jnp.where((value > upper) | ((x > PINNED / 2) & (lower < upper)), upper, value)


def _out_of(value: Array, lower: Real, upper: Real, unit: Array) -> Array:
    above, below = (
        jnp.log(jnp.maximum(x, _SMALLEST_OFFSET)) for x in (value - lower, upper - value)
    )
    if _is_open(lower):
        return value / unit if _is_open(upper) else below
    return above if _is_open(upper) else above - below
