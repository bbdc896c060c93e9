"""Targets in batches of a fixed shape, so that one day's compiled code serves the next."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple, Protocol, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from ...core.solution import Solution
from ...core.state import StateValues
from ...numerics.arrays import PyTree
from ...numerics.compiler_options import Effort
from ...numerics.cores import side_by_side
from ...numerics.duals import Dual, pushed
from ...numerics.programs import program

_EXPIRIES_IN_A_BATCH = 16


class Batch(Protocol):
    """A pytree of targets."""

    def errors(self, solution: Solution, state: StateValues) -> tuple[Array, PyTree]:
        """A vector, which may have padding, and the details that a fit reports."""
        ...


@program()
def batch_errors(batch: Batch, solved: Dual) -> list[Dual]:
    def at(point: PyTree) -> list[PyTree]:
        errors, details = batch.errors(*point)
        return [errors, jax.lax.stop_gradient(details)]

    return pushed(at, solved)


def _with_groundwork(batch: PyTree, solved: Dual) -> Dual:
    def further(point: PyTree) -> list[PyTree]:
        solution, state, *so_far = point
        return [(solution, state, batch.groundwork(solution, *so_far))]

    return pushed(further, solved)[0]


_GROUNDWORK = {effort: program(effort)(_with_groundwork) for effort in get_args(Effort)}


def prepare_batch(
    batch: Batch, groundwork: Sequence[Effort], solved: Dual
) -> Callable[[Dual], list[Dual]]:
    """Start to compile `batch_errors`, for a solution of these shapes."""
    links = []
    for effort in groundwork:
        links.append(_GROUNDWORK[effort].prepare(batch, solved))
        solved = links[-1].shapes
    last = batch_errors.prepare(batch, solved)
    return lambda solved: last(reduce(lambda so_far, link: link(so_far), links, solved))


def details_of(batches: Sequence[Batch], solved: Dual) -> list[PyTree]:
    return side_by_side(lambda batch: batch_errors(batch, solved)[1].value, batches)


class Residuals(NamedTuple):
    """Weighted errors, picked from those of some batches of one kind, laid end to end."""

    batches: Sequence[Batch]
    places: np.ndarray
    weights: np.ndarray
    smile_sizes: Sequence[np.ndarray] = ()
    """For the vols, and then for any forwards: how many belong to each expiry in turn."""
    groundwork: Sequence[Effort] = ()
    """A batch with a long program can set `groundwork` apart, in stages of these efforts. Its
    `errors` then take that too."""

    def linearised(self, errors: Sequence[Dual]) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and their Jacobian, from each batch's errors."""
        values = np.concatenate([batch.value for batch in errors])
        slopes = np.hstack([batch.jacobian.T for batch in errors]).take(self.places, axis=1)
        with np.errstate(invalid="ignore"):  # a weight may be zero where an error is infinite
            return values[self.places] * self.weights, (slopes * self.weights).T

    def traced(self, solution: Solution, state: StateValues) -> Array:
        stacked = jax.tree.map(lambda *leaves: jnp.stack(leaves), *self.batches)
        errors = jax.lax.map(lambda batch: batch.errors(solution, state)[0], stacked)
        return errors.ravel()[self.places] * self.weights


def of_mean_square(count: int, weight: float) -> np.ndarray:
    """The weights with which the squares of so many errors sum to their weighted mean."""
    return np.full(count, weight / np.sqrt(count))


def one_for_each_expiry(
    batch: Callable[..., Batch], weight: float, *columns: ArrayLike
) -> Residuals:
    """For a curve of quotes. Each `batch` is made from a piece of every column."""
    arrays = [np.asarray(column, float) for column in columns]
    count, size = len(arrays[0]), _EXPIRIES_IN_A_BATCH
    pieces = (np.pad(array, (0, -count % size), "edge").reshape(-1, size) for array in arrays)
    batches = [batch(*jax.device_put(piece)) for piece in zip(*pieces, strict=True)]
    return Residuals(
        batches, np.arange(count), of_mean_square(count, weight), [np.ones(count, int)]
    )
