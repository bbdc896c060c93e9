"""Checks on what a TOML file of targets holds."""

from typing import Any

import numpy as np

from ...numerics.checks import require_known
from ...numerics.domain import POSITIVE, one_number


def as_table(
    table: object, title: str, required: tuple[str, ...] = (), optional: tuple[str, ...] | None = ()
) -> dict[str, Any]:
    """Where `optional` is None, it may hold any key."""
    if not isinstance(table, dict):
        raise ValueError(f"{title} must be a table")
    if optional is not None:
        require_known(table, (*required, *optional), f"{title} cannot hold")
    if missing := [name for name in required if name not in table]:
        raise ValueError(f"{title} lacks {missing[0]!r}")
    return table


def positive_numbers(values: object, name: str) -> np.ndarray:
    if not isinstance(values, list):
        raise ValueError(f"{name} must be a list of numbers")
    return np.array([one_number(value, name, POSITIVE) for value in values])
