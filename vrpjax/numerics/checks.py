"""Errors where values are known, NaN where they are traced."""

import datetime
import numbers
import reprlib
import sys
import warnings
from collections.abc import Collection, Iterable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.core import Tracer
from jax.typing import ArrayLike

from .arrays import AnyArray
from .durations import TimeUnit, in_units, refuse_times

Tree = TypeVar("Tree")
Numbers = ArrayLike | Sequence[Any]
Years = Numbers | datetime.timedelta | np.timedelta64

_LIBRARIES = ("vrpjax", "equinox", "jax", "dataclasses", "contextlib")


def require_known(names: Iterable[str], choices: Collection[str], complaint: str) -> None:
    for name in names:
        if name not in choices:
            raise ValueError(f"{complaint} {name!r}; choose from {', '.join(choices)}")


def require_keywords(names: Iterable[str], choices: Collection[str], taker: str) -> None:
    """A TypeError, as for any other keyword that a function does not have."""
    try:
        require_known(names, choices, f"{taker} has no option")
    except ValueError as error:
        raise TypeError(*error.args) from None


def as_floats(value: Any, name: str) -> Array:
    """A float64 array from a number, a list or an array, traced or not."""
    check_precision()
    if isinstance(value, Array) and value.dtype == np.float64 and not value.weak_type:
        return value
    refuse_times(value, name)
    try:
        if any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(value)):
            return jnp.asarray(value, dtype=np.float64)
        if value is None or np.iscomplexobj(value):
            raise TypeError
        return jax.device_put(np.asarray(value, dtype=np.float64))
    except OverflowError:
        raise ValueError(f"{name} is too large for a floating-point number") from None
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a real number or an array of them, not {reprlib.repr(value)}"
        ) from None


def as_years(value: object, name: str) -> Array:
    """`as_floats` for a time, which may also be a duration."""
    return as_floats(in_units(value, name), name)


def as_count(
    count: Any, name: str, least: int, most: int = 10**12, unit: TimeUnit | None = None
) -> int:
    """A whole number. With a `unit`, it may be given as a duration."""
    if unit is None:
        refuse_times(count, name)
    elif isinstance(count := in_units(count, name, unit), float) and count.is_integer():
        count = int(count)
    if isinstance(count, Array | np.ndarray) and not count.ndim:
        count = count.item()
    if not isinstance(count, numbers.Integral) or int(count) < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {count!r}")
    if int(count) > most:
        raise ValueError(f"{name} must be at most {most:,}")
    return int(count)


def check_precision() -> None:
    if not jax.config.jax_enable_x64:  # pyright: ignore[reportAttributeAccessIssue]
        warn(
            "float64 is switched off in JAX, and no price is reliable in float32; turn it on with "
            "jax.config.update('jax_enable_x64', True)"
        )


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """From the line that called this package, so that each such line is warned once."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def known(value: object) -> np.ndarray | None:
    """The numbers in `value`, or None under `jit` or `vmap`, where there are none yet."""
    if isinstance(value, Tracer):
        value = value.to_concrete_value()
    return None if value is None else np.asarray(value)


def is_known_nan(value: object) -> bool:
    array = known(value)
    return array is not None and bool(np.isnan(array).any())


def nan_unless(valid: AnyArray | bool, tree: Tree) -> Tree:
    """NaN where `valid` is false. A product, not a selection, so that derivatives are NaN too."""
    factor = jnp.where(valid, 1.0, jnp.nan)
    return jax.tree.map(lambda leaf: leaf * factor, tree)
