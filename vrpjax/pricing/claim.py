"""A capability's method as a public function: compiled, and guarded on both sides."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core.arguments import Kind, is_call, require_broadcast, solved, state_values
from ..core.model import Model
from ..core.slopes import prepare_solution, solve_with_slopes
from ..core.solution import Capability, Solution, require
from ..core.state import State, StateValues
from ..numerics.arrays import AnyArray, PyTree
from ..numerics.checks import Numbers, as_floats, known, nan_unless
from ..numerics.compiler_options import Effort
from ..numerics.domain import NON_NEGATIVE
from ..numerics.duals import Dual, pushed
from ..numerics.memory import require_memory
from ..numerics.programs import Bound, program
from ..numerics.tiles import can_tile, prepare_tiled, tiled

Result = TypeVar("Result")
Terms = Mapping[str, Array]
Price = Callable[..., PyTree]

_MANY = 10**6  # prices, beyond which it is worth asking whether they fit in memory
_TILED_BYTES = 100  # for each price: its terms and results, in tiles and whole
_COLUMNS = ("strike", "spot")
_NO_PRICE = (
    "there is no reliable price at {place}: the expectation is infinite there (where rates fall as "
    "variance rises, long bonds can be), its integral cannot be resolved, or it lies beyond the "
    "model's horizon"
)


class Claim(NamedTuple, Generic[Result]):
    """`price(solution, state, **terms)`, for a model or a solution, a `State` and plain numbers.

    Bad input raises where it can, and gives NaN under `jit` or `vmap`.
    """

    price: Callable[..., Result]
    capability: type[Capability]
    is_algebra: bool = False
    """Whether it solves no transform, so that many states cost little more than one."""
    failure: str = _NO_PRICE
    """The message for a result that is not finite."""

    def __call__(self, model: Model | Solution, state: State, **terms: Numbers) -> Result:
        return on_device(self.evaluate(model, state, terms))

    def evaluate(
        self,
        model: Model | Solution,
        state: State,
        terms: Mapping[str, Numbers],
        kind: Kind = "call",
    ) -> Result:
        """The results may be in NumPy. The `kind` must broadcast, for `of_kind` to choose by."""
        calls, solution = is_call(kind), solved(model, self.capability)
        values, arrays = state_values(solution, state), _checked(terms)
        count = math.prod(require_broadcast({**values, **arrays, "kind": calls}))
        if solution._prices_by_maturity and can_tile(values, arrays):
            require_memory(_TILED_BYTES * count, f"{count:,} prices")
            keys, columns = _keys_and_columns(values, arrays, self.is_algebra)
            effort: Effort = "least" if self.is_algebra else "usual"
            results = tiled(Bound(_row, self.price), solution, keys, columns, effort)
        else:
            if count > _MANY:
                needed = _whole.bytes_needed(solution, values, arrays, price=self.price)
                require_memory(needed, f"{count:,} prices")
            results = _whole(solution, values, arrays, price=self.price)
        self._require_finite(results, solution, arrays, values)
        return results

    def with_slopes(
        self, model: Model, state: State, names: Sequence[str], **terms: Numbers
    ) -> Callable[[], tuple[Result, Result]]:
        """Start on a few prices at one state, and return a function that waits for them.

        It gives the results and their derivatives in the `names`, as [name, ...], in NumPy.
        """
        if not names:
            results = self.evaluate(model, state, terms)
            return lambda: (results, jax.tree.map(lambda _: np.empty(0), results))
        shapes = prepare_solution(model, state, names).shapes
        solution = require(shapes.skeleton[0], self.capability, type(model).__name__)
        values, arrays = state_values(solution, state), _checked(terms)
        row = Bound(_row_with_slopes, self.price)
        layout = (*_keys_and_columns({}, arrays, is_algebra=False), "least")
        if solution._prices_by_maturity:
            prepare_tiled(row, shapes, *layout)

        def wait() -> tuple[Result, Result]:
            dual = solve_with_slopes(model, state, names)
            if solution._prices_by_maturity:
                results, slopes = tiled(row, dual, *layout)
            else:
                results, slopes = jax.device_get(_whole_with_slopes(dual, arrays, price=self.price))
            self._require_finite(results, solution, arrays, values)
            return results, slopes

        return wait

    def _require_finite(
        self, results: Result, solution: Solution, terms: Terms, state: StateValues
    ) -> None:
        for numbers in map(known, jax.tree.leaves(results)):
            if numbers is None or (finite := np.isfinite(numbers)).all():
                continue
            place = ", ".join(
                f"{name} {np.broadcast_to(np.asarray(known(x)), finite.shape)[~finite].flat[0]:g}"
                for name, x in (*terms.items(), *state.items())
            )
            message = self.failure.format(place=place or "these parameters")
            raise ValueError(". ".join(filter(None, [message, solution._pitfall(self.capability)])))


def claim(
    capability: type[Capability], *, is_algebra: bool = False
) -> Callable[[Callable[..., Result]], Claim[Result]]:
    return partial(Claim, capability=capability, is_algebra=is_algebra)


def of_kind(kind: Kind, call: Result, put: Result) -> Result:
    """The call's numbers or the put's, element by element."""
    calls = is_call(kind)
    if not calls.ndim:
        return call if calls else put

    def choose(call: AnyArray, put: AnyArray) -> AnyArray:
        return (np if isinstance(call, np.ndarray) else jnp).where(calls, call, put)

    return jax.tree.map(choose, call, put)


def on_device(results: Result) -> Result:
    return jax.tree.map(lambda x: jax.device_put(x) if isinstance(x, np.ndarray) else x, results)


def _checked(terms: Mapping[str, Numbers]) -> dict[str, Array]:
    arrays = {name: as_floats(term, name) for name, term in terms.items()}
    for name, array in arrays.items():
        NON_NEGATIVE.require(array, name)
    return arrays


def _guarded(solution: Solution, state: StateValues, terms: Terms, *, price: Price) -> PyTree:
    """NaN outside the domain."""
    checks = [domain.contains(state[name]) for name, domain in solution._state_domains]
    checks += [NON_NEGATIVE.contains(term) for term in terms.values()]
    checks.append(solution._validity == 1)
    # A negative maturity would run the solver backwards, perhaps for long.
    terms = {name: jnp.where(term < 0, 0.0, term) for name, term in terms.items()}
    return nan_unless(reduce(jnp.logical_and, checks), price(solution, state, **terms))


def _with_slopes(solved: Dual, terms: Terms, *, price: Price) -> tuple[PyTree, PyTree]:
    (results,) = pushed(lambda point: [_guarded(point[0], point[1], terms, price=price)], solved)
    return results.tree, results.tangents


_whole, _whole_with_slopes = program()(_guarded), program()(_with_slopes)


def _keys_and_columns(state: StateValues, terms: Terms, is_algebra: bool) -> tuple[PyTree, PyTree]:
    keys = {name: term for name, term in terms.items() if name not in _COLUMNS}
    columns = {name: term for name, term in terms.items() if name in _COLUMNS}
    return (({}, keys), (state, columns)) if is_algebra else ((state, keys), ({}, columns))


def _row(price: Price, solution: Solution, keys: PyTree, columns: PyTree) -> PyTree:
    return _guarded(solution, {**keys[0], **columns[0]}, {**keys[1], **columns[1]}, price=price)


def _row_with_slopes(price: Price, solved: Dual, keys: PyTree, columns: PyTree) -> PyTree:
    results, slopes = _with_slopes(solved, {**keys[1], **columns[1]}, price=price)
    return results, jax.tree.map(lambda leaf: leaf.reshape(len(leaf), -1), slopes)
