"""Errors where values are known, NaN where they are traced."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.core import Tracer
from jax.typing import ArrayLike

Tree = TypeVar("Tree")
Numbers = ArrayLike | Sequence[Any]


def require_known(names: Iterable[str], choices: Collection[str], complaint: str) -> None:
    for name in names:
        if name not in choices:
            raise ValueError(f"{complaint} {name!r}; choose from {', '.join(choices)}")


def as_floats(value: Any, name: str) -> Array:
    """A float64 array from a number, a list or an array, traced or not."""
    if isinstance(value, Array) and value.dtype == np.float64 and not value.weak_type:
        return value
    try:
        if any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(value)):
            return jnp.asarray(value, dtype=np.float64)
        if value is None or np.iscomplexobj(value):
            raise TypeError
        return jax.device_put(np.asarray(value, dtype=np.float64))
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a real number or an array of them, not {value!r}"
        ) from None


def known(value: Any) -> np.ndarray | None:
    """The numbers in `value`, or None under `jit` or `vmap`, where there are none yet."""
    if isinstance(value, Tracer):
        value = value.to_concrete_value()
    return None if value is None else np.asarray(value)


def is_known_nan(value: Any) -> bool:
    numbers = known(value)
    return numbers is not None and bool(np.isnan(numbers).any())


def nan_unless(valid: Any, tree: Tree) -> Tree:
    """NaN where `valid` is false. A product, not a selection, so that derivatives are NaN too."""
    factor = jnp.where(valid, 1.0, jnp.nan)
    return jax.tree.map(lambda leaf: leaf * factor, tree)
