"""Numbers as short text. A pytree's leaves may be anything, such as tracers or derivatives."""

import dataclasses
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from jax import Array
from jax.core import Tracer

_MOST_LISTED = 9
_LINE = 80


def numbers_in(value: object) -> np.ndarray | None:
    """The real numbers that it holds, or None if it holds anything else."""
    is_array = isinstance(value, Array | np.ndarray | np.generic | int | float)
    if not is_array or isinstance(value, Tracer):
        return None
    try:
        array = np.asarray(value)
    except (RuntimeError, TypeError):  # a deleted buffer, or a random key
        return None
    return array.astype(float, copy=False) if array.dtype.kind in "fiu" else None


def brief(value: object) -> str:
    """A few numbers in full, and many by their shape and range."""
    numbers = numbers_in(value)
    if numbers is None or isinstance(value, int):  # a seed needs all its digits
        return repr(value)
    if not numbers.ndim:
        return f"{numbers:.6g}"
    if numbers.size <= _MOST_LISTED:
        return f"[{', '.join(map(brief, numbers))}]"
    shape, finite = " x ".join(map(str, numbers.shape)), numbers[np.isfinite(numbers)]
    span = f" from {finite.min():.4g} to {finite.max():.4g}" if finite.size else ""
    lacking = f", {numbers.size - finite.size} not finite" if finite.size < numbers.size else ""
    return f"<{shape} values{span}{lacking}>"


def significant(value: float, digits: int) -> str:
    """Rounded to so many digits, as 320 and not 3.2e+02. From a million on it has an exponent."""
    rounded = float(text := f"{value:.{digits}g}")
    return f"{rounded:.0f}" if "e+" in text and abs(rounded) < 1e6 else text


def brief_repr(title: str, fields: Mapping[str, object]) -> str:
    return f"{title}({', '.join(f'{name}={brief(x)}' for name, x in fields.items())})"


def outline(title: str, fields: Mapping[str, object]) -> str:
    """As `brief_repr`, for fields that hold others. What is too long for a line is indented."""
    return _enclosed(f"{title}(", (f"{name}={_outlined(x)}" for name, x in fields.items()), ")")


def public_fields(module: Any) -> dict[str, object]:
    names = (field.name for field in dataclasses.fields(module))
    return {name: getattr(module, name) for name in names if not name.startswith("_")}


def _outlined(value: object) -> str:
    if isinstance(value, Mapping):
        return _enclosed("{", (f"{key!r}: {_outlined(x)}" for key, x in value.items()), "}")
    if isinstance(value, list | tuple):
        return _enclosed("[", map(_outlined, value), "]")
    return brief(value)


def _enclosed(opening: str, parts: Iterable[str], closing: str) -> str:
    items = [*parts]
    line = f"{opening}{', '.join(items)}{closing}"
    if len(line) <= _LINE and "\n" not in line:
        return line
    body = textwrap.indent("".join(f"{item},\n" for item in items), "  ")
    return f"{opening}\n{body}{closing}"


def alike_numbers(fields: Mapping[str, object]) -> dict[str, np.ndarray] | None:
    """Each field's numbers, if they all hold some and have one shape."""
    found = {name: x for name, value in fields.items() if (x := numbers_in(value)) is not None}
    is_whole = len(found) == len(fields) and len({x.shape for x in found.values()}) == 1
    return found if is_whole and all(x.size for x in found.values()) else None
