"""A pricing function, compiled, and guarded on both sides."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..affine.solution import Solution
from ..core.arguments import any_solved, require_broadcast, state_values
from ..core.model import Model
from ..core.slopes import prepare_solution, solve_with_slopes
from ..core.state import State
from ..models.monthly.solution import OwnSolution
from ..numerics.checks import as_floats, known, nan_unless
from ..numerics.compiler_options import Effort
from ..numerics.domain import NON_NEGATIVE
from ..numerics.duals import Dual, pushed
from ..numerics.memory import require_memory
from ..numerics.programs import Bound, program
from ..numerics.tiles import can_tile, prepare_tiled, tiled

_MANY = 10**6  # prices, beyond which it is worth asking whether they fit in memory
_TILED_BYTES = 100  # for each price: its terms and results, in tiles and whole
_COLUMNS = ("strike", "kind", "spot")
_NO_PRICE = (
    "there is no reliable price at {place}: the expectation is infinite there (where rates fall as "
    "variance rises, long bonds can be), its integral cannot be resolved, or it lies beyond the "
    "model's horizon"
)


class Checked(NamedTuple):
    """`price(solution, state, **terms)`, for a model or a solution, a `State` and plain numbers.

    Bad input raises where it can, and gives NaN under `jit` or `vmap`.
    """

    price: Callable[..., Any]
    method: str = ""
    """By which a solution that prices for itself does so; by default named as `price` is."""
    failure: str = _NO_PRICE
    """The message for a result that is not finite."""
    is_algebra: bool = False
    """Whether it solves no transform, so that many states cost little more than one."""
    keep: Callable[[Any], Any] | None = None
    """The part of an affine model's results to return. Several functions can so share a program."""

    def __call__(self, model: Model | Solution, state: State, **terms: Any) -> Any:
        solution = any_solved(model)
        values, terms = self._arguments(solution, state, type(model).__name__, terms)
        count, guarded = math.prod(require_broadcast(terms | values)), self._guarded(solution)
        if isinstance(solution, Solution) and can_tile(values, terms):
            require_memory(_TILED_BYTES * count, f"{count:,} prices")
            keys, columns = _keys_and_columns(values, terms, self.is_algebra)
            effort: Effort = "least" if self.is_algebra else "usual"
            results = tiled(Bound(_row, guarded), solution, keys, columns, effort)
        else:
            if count > _MANY:
                needed = _whole.bytes_needed(solution, values, terms, guarded=guarded)
                require_memory(needed, f"{count:,} prices")
            results = _whole(solution, values, terms, guarded=guarded)
        if self.keep and isinstance(solution, Solution):
            results = self.keep(results)
        _require_finite(results, terms | values, self.failure)
        return jax.tree.map(_on_device, results)

    def with_slopes(
        self, model: Model, state: State, names: Sequence[str], **terms: Any
    ) -> Callable[[], tuple[Any, np.ndarray]]:
        """Start on a few prices at one state, and return a function that waits for them.

        It gives all the results, and the first one's derivative in each of the `names`, in NumPy.
        """
        shapes = prepare_solution(model, state, names).shapes
        solution = shapes.skeleton[0]
        values, terms = self._arguments(solution, state, type(model).__name__, terms)
        guarded = self._guarded(solution)
        row = Bound(_row_with_slopes, guarded)
        layout = (*_keys_and_columns({}, terms, is_algebra=False), "least")
        if isinstance(solution, Solution):
            prepare_tiled(row, shapes, *layout)

        def wait() -> tuple[Any, np.ndarray]:
            solved = solve_with_slopes(model, state, names)
            if isinstance(solution, Solution):
                results, slopes = tiled(row, solved, *layout)
            else:  # its maturities may share their work
                results, slopes = jax.device_get(_whole_with_slopes(solved, terms, guarded=guarded))
            _require_finite(results, terms | values, self.failure)
            return results, slopes

        return wait

    def _arguments(
        self, solution: Any, state: State, model_name: str, terms: Mapping[str, Any]
    ) -> tuple[dict[str, Array], dict[str, Any]]:
        if isinstance(solution, OwnSolution) and not hasattr(solution, self._method):
            raise ValueError(f"{model_name} does not price this claim")
        values = state_values(solution, state)
        # Kinds come from `is_call`, and stay on the host until they are needed.
        terms = {
            n: np.asarray(x, float) if n == "kind" else as_floats(x, n) for n, x in terms.items()
        }
        for name, term in terms.items():
            NON_NEGATIVE.require(term, name)
        return values, terms

    @property
    def _method(self) -> str:
        return self.method or getattr(self.price, "__name__", "")

    def _guarded(self, solution: Any) -> "_Guarded":
        return _Guarded(self.price if isinstance(solution, Solution) else self._method)


class _Guarded(NamedTuple):
    """NaN outside the domain."""

    price: Callable[..., Any] | str

    def __call__(
        self, solution: Any, state: Mapping[str, Array], terms: Mapping[str, Array]
    ) -> Any:
        checks = [domain.contains(state[name]) for name, domain in solution._state_domains]
        checks += [NON_NEGATIVE.contains(term) for term in terms.values()]
        checks.append(solution._validity == 1)
        # A negative maturity would run the solver backwards, perhaps for long.
        terms = {name: jnp.where(term < 0, 0.0, term) for name, term in terms.items()}
        price = getattr(type(solution), self.price) if isinstance(self.price, str) else self.price
        return nan_unless(reduce(jnp.logical_and, checks), price(solution, state, **terms))


@program()
def _whole(solution: Any, state: Any, terms: Any, *, guarded: _Guarded) -> Any:
    return guarded(solution, state, terms)


def _keys_and_columns(
    state: Mapping[str, Array], terms: Mapping[str, Array], is_algebra: bool
) -> tuple[Any, Any]:
    keys = {name: term for name, term in terms.items() if name not in _COLUMNS}
    columns = {name: term for name, term in terms.items() if name in _COLUMNS}
    return (({}, keys), (state, columns)) if is_algebra else ((state, keys), ({}, columns))


def _row(guarded: _Guarded, solution: Any, keys: Any, columns: Any) -> Any:
    return guarded(solution, keys[0] | columns[0], keys[1] | columns[1])


def _row_with_slopes(guarded: _Guarded, solved: Dual, keys: Any, columns: Any) -> Any:
    results, slopes = _with_slopes(solved, keys[1] | columns[1], guarded=guarded)
    return results, slopes.reshape(len(slopes), -1)


def _with_slopes(solved: Dual, terms: Any, *, guarded: _Guarded) -> Any:
    def first_and_all(point: Any) -> list[Any]:
        results = guarded(point[0], point[1], terms)
        return [jax.tree.leaves(results)[0], jax.lax.stop_gradient(results)]

    first, results = pushed(first_and_all, solved)
    shape = (len(first.slopes), *first.tree.shape)
    return results.tree, first.slopes.reshape(shape) if first.slopes.size else jnp.zeros(shape)


_whole_with_slopes = program()(_with_slopes)


def _on_device(result: Any) -> Array:
    return jax.device_put(result) if isinstance(result, np.ndarray) else result


def _require_finite(results: Any, inputs: Mapping[str, Array], failure: str) -> None:
    for numbers in map(known, jax.tree.leaves(results)):
        if numbers is None or (finite := np.isfinite(numbers)).all():
            continue
        place = ", ".join(
            f"{name} {np.broadcast_to(np.asarray(known(value)), finite.shape)[~finite].flat[0]:g}"
            for name, value in inputs.items()
            if name != "kind"
        )
        raise ValueError(failure.format(place=place))
