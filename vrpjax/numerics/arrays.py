"""The types of numbers, as annotations name them."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from jax import Array

Real = float | Array
"""A plain number or a JAX array, traced or not."""

AnyArray = Array | np.ndarray

SameArray = TypeVar("SameArray", np.ndarray, Array)
"""Either kind, where a result is of the kind that was given."""

PyTree: TypeAlias = Any
"""Nested containers of arrays, whose structure no annotation can state."""

TreeStructure: TypeAlias = Any
"""JAX's PyTreeDef, which type checkers do not see as a class."""
