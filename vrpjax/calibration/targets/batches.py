"""Targets in batches of a fixed shape, so that one day's compiled code serves the next."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple, Protocol, Self, get_args

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from ...core.solution import Solution
from ...core.state import StateValues
from ...numerics.arrays import AnyArray, PyTree
from ...numerics.compiler_options import Effort
from ...numerics.cores import side_by_side
from ...numerics.duals import Dual, pushed
from ...numerics.programs import Program, program
from .cauchy import pseudo_errors, softened, softened_slope

_EXPIRIES_IN_A_BATCH = 16


class Batch(Protocol):
    """A pytree of targets, in NumPy. The first axis of each leaf counts its rows.

    Further rows may be added that repeat the first. They are False in any boolean leaf.
    """

    def errors(self, solution: Solution, state: StateValues) -> tuple[Array, PyTree]:
        """A vector, which may have padding, and the details that a fit reports."""
        ...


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
_ERRORS = {effort: program(effort)(batch_errors) for effort in get_args(Effort)}


def _errors_program(batch: Batch, solved: Dual) -> Program[list[Dual]]:
    """A batch may have an `effort` for a solution."""
    choose = getattr(batch, "effort", None)
    return _ERRORS[choose(solved.skeleton[0]) if choose else "usual"]


def prepare_batch(
    batch: Batch, groundwork: Sequence[Effort], solved: Dual
) -> Callable[[Dual], list[Dual]]:
    """Start to compile `batch_errors`, for a solution of these shapes."""
    links, batch = [], jax.device_put(batch)
    for effort in groundwork:
        links.append(_GROUNDWORK[effort].prepare(batch, solved))
        solved = links[-1].shapes
    last = _errors_program(batch, solved).prepare(batch, solved)
    return lambda solved: last(reduce(lambda so_far, link: link(so_far), links, solved))


def details_of(batches: Sequence[Batch], solved: Dual) -> list[PyTree]:
    return side_by_side(lambda x: _errors_program(x, solved)(x, solved)[1].value, batches)


class Packed(eqx.Module):
    """`Residuals` as a pytree, with one batch that holds no idle row."""

    batch: Batch
    places: AnyArray
    weights: AnyArray
    sharpness: AnyArray | None
    row_length: int | None = eqx.field(static=True)
    mixing: AnyArray | None = None

    def residuals(self, solution: Solution, state: StateValues) -> Array:
        batch = jax.tree.map(jnp.asarray, self.batch)
        errors = batch.errors(solution, state)[0][self.places]
        errors = errors if self.sharpness is None else softened(errors, self.sharpness)
        weighted = self.weights * errors
        return weighted if self.mixing is None else jnp.asarray(self.mixing) @ weighted

    @property
    def rows(self) -> int:
        return len(jax.tree.leaves(self.batch)[0])

    def padded(self, rows: int, count: int) -> Self:
        """To so many rows and residuals. The further residuals are zero."""
        if self.row_length is None:
            return self

        def lengthened(leaf: np.ndarray) -> np.ndarray:
            filler = np.zeros_like(leaf[:1]) if leaf.dtype == bool else leaf[:1]
            return np.concatenate([leaf, filler.repeat(rows - len(leaf), axis=0)])

        more = (0, count - len(self.places))
        return type(self)(
            jax.tree.map(lengthened, self.batch),
            np.pad(self.places, more, "edge"),
            np.pad(self.weights, more),
            None if self.sharpness is None else np.pad(self.sharpness, more),
            self.row_length,
        )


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
    row_length: int | None = None
    """How many errors each row of a batch gives. None if its rows cannot be parted."""
    sharpness: np.ndarray | None = None
    """If given, each error is `softened` by its own before it is weighted."""
    mixing: np.ndarray | None = None
    """If given, a square matrix that multiplies the weighted errors. Rows cannot then be parted."""

    def linearised(self, errors: Sequence[Dual]) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and their Jacobian, from each batch's errors."""
        values = np.concatenate([batch.value for batch in errors])[self.places]
        slopes = np.hstack([batch.jacobian.T for batch in errors]).take(self.places, axis=1)
        with np.errstate(invalid="ignore"):  # a weight may be zero where an error is infinite
            if self.sharpness is not None:
                slopes *= softened_slope(values, self.sharpness)
                values = softened(values, self.sharpness)
            values, slopes = values * self.weights, (slopes * self.weights).T
            if self.mixing is None:
                return values, slopes
            return self.mixing @ values, self.mixing @ slopes

    def restate_for_error_bars(self, residuals: np.ndarray, slopes: np.ndarray) -> None:
        """In place: its `linearised` rows, as plain least squares of the same precision."""
        if self.sharpness is not None and (rows := self.sharpness > 0).any():
            weights = self.weights[rows]
            errors, factors = pseudo_errors(residuals[rows] / weights, self.sharpness[rows])
            residuals[rows], slopes[rows] = weights * errors, factors[:, None] * slopes[rows]

    def packed(self) -> Packed:
        whole = jax.tree.map(lambda *leaves: np.concatenate(leaves), *self.batches)
        if (length := self.row_length) is None:
            return Packed(whole, self.places, self.weights, self.sharpness, None, self.mixing)
        kept, rows = np.unique(self.places // length, return_inverse=True)
        batch = jax.tree.map(lambda leaf: leaf[kept], whole)
        places = rows * length + self.places % length
        return Packed(batch, places, self.weights, self.sharpness, length)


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
    batches = [batch(*piece) for piece in zip(*pieces, strict=True)]
    weights = of_mean_square(count, weight)
    return Residuals(batches, np.arange(count), weights, [np.ones(count, int)], row_length=1)
