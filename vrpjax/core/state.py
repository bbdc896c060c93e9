"""The values of a model's state variables."""

from collections.abc import Mapping
from typing import ClassVar

import equinox as eqx
from jax import Array

from ..numerics.checks import known

StateValues = Mapping[str, Array]


class State(eqx.Module):
    """The values of a model's state variables. `model.state` and `model.steady_state` make one.

    Example: `state = vj.Heston().state(variance=0.04)`; then `state.variance`,
    `state["variance"]` or `state.as_dict()`.
    """

    _values: dict[str, Array]

    def __getattr__(self, name: str) -> Array:
        if not name.startswith("_") and name in self._values:
            return self._values[name]
        raise AttributeError(f"this state has no variable {name!r}")

    def __getitem__(self, name: str) -> Array:
        return self._values[name]

    __iter__: ClassVar = None  # which `__getitem__` would otherwise stand in for

    def as_dict(self) -> dict[str, Array]:
        return dict(self._values)

    def __repr__(self) -> str:
        return describe("State", self._values)


def describe(title: str, values: Mapping[str, object]) -> str:
    """A repr that shows the numbers, where equinox would show `f64[]`."""

    def show(value: object) -> str:
        numbers = known(value) if isinstance(value, Array) else None
        return f"{numbers:.6g}" if numbers is not None and numbers.ndim == 0 else repr(value)

    return f"{title}({', '.join(f'{name}={show(value)}' for name, value in values.items())})"
