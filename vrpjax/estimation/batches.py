"""Targets in batches of a fixed shape, so that one day's compiled code serves the next."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..affine.forms import Loadings
from ..numerics.cores import side_by_side
from ..numerics.duals import Dual, pushed
from ..numerics.programs import program


class Batch(Protocol):
    """A pytree of targets."""

    def errors(self, solution: Any, state: Loadings) -> tuple[Array, Any]:
        """A vector, which may have padding, and the details that a fit reports."""
        ...


@program()
def batch_errors(batch: Batch, solved: Dual) -> list[Dual]:
    def at(point: Any) -> list[Any]:
        errors, details = batch.errors(*point)
        return [errors, jax.lax.stop_gradient(details)]

    return pushed(at, solved)


@program()
def _with_groundwork(batch: Any, solved: Dual) -> Dual:
    return pushed(lambda point: [(*point, batch.groundwork(point[0]))], solved)[0]


def prepare_batch(batch: Batch, solved: Dual) -> Callable[[Dual], list[Dual]]:
    """Start to compile `batch_errors`, for a solution of these shapes.

    A batch with a long program can set some `groundwork` apart, which its `errors` then take too.
    """
    if not hasattr(batch, "groundwork"):
        return batch_errors.prepare(batch, solved)
    first = _with_groundwork.prepare(batch, solved)
    second = batch_errors.prepare(batch, first.shapes)
    return lambda solved: second(first(solved))


def details_of(batches: Sequence[Batch], solved: Dual) -> list[Any]:
    return side_by_side(lambda batch: batch_errors(batch, solved)[1].value, batches)


class Residuals(NamedTuple):
    """Weighted errors, picked from those of some batches of one kind, laid end to end."""

    batches: Sequence[Batch]
    places: np.ndarray
    weights: np.ndarray
    smile_sizes: Sequence[np.ndarray] = ()
    """For the vols, and then for any forwards: how many belong to each expiry in turn."""

    def linearised(self, errors: Sequence[Dual]) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and their Jacobian, from each batch's errors."""
        values = np.concatenate([batch.value for batch in errors])
        slopes = np.hstack([batch.jacobian.T for batch in errors]).take(self.places, axis=1)
        with np.errstate(invalid="ignore"):  # a weight may be zero where an error is infinite
            return values[self.places] * self.weights, (slopes * self.weights).T

    def traced(self, solution: Any, state: Loadings) -> Array:
        stacked = jax.tree.map(lambda *leaves: jnp.stack(leaves), *self.batches)
        errors = jax.lax.map(lambda batch: batch.errors(solution, state)[0], stacked)
        return errors.ravel()[self.places] * self.weights


def of_mean_square(count: int, weight: float) -> np.ndarray:
    """The weights with which the squares of so many errors sum to their weighted mean."""
    return np.full(count, weight / np.sqrt(count))
