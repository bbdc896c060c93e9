"""A model's solution with its derivatives in some of its numbers: one program for every use."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..numerics.arrays import AnyArray, PyTree
from ..numerics.duals import Dual, pushed
from ..numerics.programs import Prepared, program
from .model import Model, methods_of
from .state import State


def flatten(names: Sequence[str], model: Model, state: State) -> Array:
    """The named parameters, state variables and curves side by side, on the last axis."""
    single = model._parameters | state.as_dict()
    columns = [single[n][..., None] if n in single else getattr(model, n) for n in names]
    return jnp.concatenate(columns, axis=-1)


def unflatten(
    names: Sequence[str], model: Model, state: State, numbers: AnyArray
) -> tuple[Model, State]:
    """The model and the state, with these numbers in place of the named ones."""
    values: dict[str, Any] = state.as_dict()
    changes, place = {}, 0
    for name in names:
        old = values[name] if name in values else getattr(model, name)
        new = numbers[place : place + old.size].reshape(old.shape)
        (values if name in values else changes)[name] = new
        place += old.size
    return model._with(**changes) if changes else model, State(values)


@program("least")
def solve_at(start: tuple[Model, State], numbers: Dual, *, names: tuple[str, ...]) -> Dual:
    """The solution and the state's values, at these `numbers`. NaN if there is no solution."""

    def solved(numbers: Array) -> list[PyTree]:
        model, state = unflatten(names, *start, numbers)
        return [(methods_of(model).solve(), state.as_dict())]

    return pushed(solved, numbers)[0]


def prepare_solution(model: Model, state: State, names: Sequence[str]) -> Prepared[Dual]:
    """`solve_at`, while it compiles."""
    numbers = Dual.of_coordinates(own_numbers(model, state, names))
    return solve_at.prepare((model, state), numbers, names=(*names,))


def solve_with_slopes(model: Model, state: State, names: Sequence[str]) -> Dual:
    """As `solve_at` the model's own numbers, but it raises as `Model.solve` does."""
    numbers = Dual.of_coordinates(own_numbers(model, state, names))
    solved = solve_at.prepare((model, state), numbers, names=(*names,))(numbers)
    model._require_solved(solved.value[0])
    return solved


def own_numbers(model: Model, state: State, names: Sequence[str]) -> np.ndarray:
    """`flatten`, in NumPy."""
    values = state.as_dict()
    numbers = [np.ravel(values[name] if name in values else getattr(model, name)) for name in names]
    return np.concatenate(numbers)
