"""The values of a model's state variables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import equinox as eqx
from jax import Array

from ..numerics.checks import Numbers, as_floats
from .showing import brief_repr

StateValues = Mapping[str, Array]


class State(eqx.Module):
    """The values of a model's state variables, at which a claim is priced.

    `model.state(...)` and `model.steady_state()` make one, and the model's `help` gives each
    variable's meaning and unit. Read a variable as an attribute or by its name. Variables may be
    arrays, for many states at once. It is a pytree, so a gradient with respect to a state is a
    state.

    Args:
        **values: every state variable by name, as in `State(variance=0.09)`. Unlike
            `model.state(...)`, this fills in none, and is checked only when a model prices at it.

    Example:
        >>> state = vj.Heston().state(variance=0.09)
        >>> print(state.variance, state["variance"], list(state.as_dict()))
        0.09 0.09 ['variance']
    """

    _values: dict[str, Array]

    _meanings: ClassVar[Mapping[str, str]] = {}

    def __init__(self, _values: StateValues | None = None, **values: Numbers) -> None:
        self._values = {**(_values or {}), **{x: as_floats(values[x], x) for x in values}}

    def __getattr__(self, name: str) -> Array:
        if not name.startswith("_") and name in self._values:
            return self._values[name]
        raise AttributeError(f"this state has no variable {name!r}")

    def __getitem__(self, name: str) -> Array:
        return self._values[name]

    __iter__: ClassVar = None  # which `__getitem__` would otherwise stand in for

    def as_dict(self) -> dict[str, Array]:
        """The state variables as a plain dict.

        Returns:
            A new dict from each variable's name to its array.
        """
        return dict(self._values)

    def __repr__(self) -> str:
        return brief_repr("State", self._values)

    def _repr_html_(self) -> str:
        from .views import values_card  # pandas is slow to load

        notes = [] if self._values else ["It has no variable."]
        return values_card("State", self._values, self._meanings, *notes)


def explained(state: State, meanings: Mapping[str, str]) -> State:
    """The state, with words for a notebook to show.

    They stay outside the pytree, so that states with the same variables share compiled code. A
    state that JAX has rebuilt shows only its values.
    """
    object.__setattr__(state, "_meanings", meanings)
    return state
