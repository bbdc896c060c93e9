"""The values of a model's state variables."""

from collections.abc import Mapping
from typing import Any

import equinox as eqx
from jax import Array

from ..numerics.checks import known


class State(eqx.Module):
    """State variables as attributes, such as `state.variance`. Models make these."""

    _values: dict[str, Array]

    def __getattr__(self, name: str) -> Array:
        if not name.startswith("_") and name in self._values:
            return self._values[name]
        raise AttributeError(f"this state has no variable {name!r}")

    def as_dict(self) -> dict[str, Array]:
        return dict(self._values)

    def __repr__(self) -> str:
        return describe("State", self._values)


def describe(title: str, values: Mapping[str, Any]) -> str:
    """A repr that shows the numbers, where equinox would show `f64[]`."""

    def show(value: Any) -> str:
        numbers = known(value) if isinstance(value, Array) else None
        return f"{numbers:.6g}" if numbers is not None and numbers.ndim == 0 else repr(value)

    return f"{title}({', '.join(f'{name}={show(value)}' for name, value in values.items())})"
