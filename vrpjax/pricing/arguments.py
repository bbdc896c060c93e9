"""Checking what the pricing functions are given and what they return."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce, wraps
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..affine.solution import Solution
from ..models.base import Model
from ..models.own_solution import OwnSolution
from ..models.state import State
from ..numerics.checks import as_floats, check_precision, known, nan_unless
from ..numerics.domain import NON_NEGATIVE
from ..numerics.memory import require_memory_for

Kind = Literal["call", "put"] | Sequence[str] | np.ndarray

_MANY = 10**6  # prices, beyond which it is worth asking whether they fit in memory
_NO_PRICE = (
    "there is no reliable price at {place}: the expectation is infinite there (where rates fall as "
    "variance rises, long bonds can be), its integral cannot be resolved, or it lies beyond the "
    "model's horizon"
)


def solved(model: Model | Solution) -> Solution:
    if not isinstance(solution := any_solved(model), Solution):
        raise ValueError(f"this needs a continuous-time affine model, not {type(model).__name__}")
    return solution


def any_solved(model: Model | Solution | OwnSolution) -> Any:
    check_precision()
    if isinstance(model, Solution | OwnSolution):
        return model
    if not isinstance(model, Model):
        raise TypeError(f"expected a model, such as vrpjax.ErakerYang(), not {model!r}")
    return model.solve()


def is_call(kind: Any) -> np.ndarray:
    kinds = np.asarray(kind)
    calls = kinds == "call"
    if not (valid := calls | (kinds == "put")).all():
        raise ValueError(f"kind must be 'call' or 'put', not {kinds[~valid].tolist()[0]!r}")
    return np.asarray(calls)


def require_broadcast(arrays: Mapping[str, Any]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {x.shape}" for name, x in arrays.items() if x.shape)
        raise ValueError(
            f"these shapes do not broadcast: {shapes}. For a surface, pass strike[None, :] "
            "and maturity[:, None]"
        ) from None


def checked(
    price: Callable[..., Any], method: str = "", failure: str = _NO_PRICE
) -> Callable[..., Any]:
    """Compile `price(solution, state, **terms)` and guard it on both sides.

    The result takes a model or a solution, a `State`, and plain numbers for strikes and
    maturities. Bad input raises where it can, and gives NaN under `jit` or `vmap`. A model
    that prices for itself does so by the `method` of its solution, by default named as `price` is.
    `failure` is the message for a result that is not finite.
    """
    method = method or getattr(price, "__name__", "")

    @jax.jit
    @wraps(price)
    def compiled(solution: Solution, state: dict[str, Array], **terms: Array) -> Any:
        checks = [domain.contains(state[name]) for name, domain in solution._state_domains]
        checks += [NON_NEGATIVE.contains(term) for term in terms.values()]
        checks.append(solution._validity == 1)
        # A negative maturity would run the solver backwards, perhaps for long.
        terms = {name: jnp.where(term < 0, 0.0, term) for name, term in terms.items()}
        pricer = price if isinstance(solution, Solution) else getattr(type(solution), method)
        return nan_unless(reduce(jnp.logical_and, checks), pricer(solution, state, **terms))

    def call(model: Model | Solution, state: State, **terms: Any) -> Any:
        if isinstance(solution := any_solved(model), OwnSolution) and not hasattr(solution, method):
            raise ValueError(f"{type(model).__name__} does not price this claim")
        values = state_values(solution, state)
        terms = {name: as_floats(term, name) for name, term in terms.items()}
        for name, term in terms.items():
            NON_NEGATIVE.require(term, name)
        if (count := math.prod(require_broadcast(terms | values))) > _MANY:
            require_memory_for(f"{count:,} prices", compiled, solution, values, **terms)
        results = compiled(solution, values, **terms)
        for result in jax.tree.leaves(results):
            _require_finite(result, terms | values, failure)
        return results

    return call


def state_values(solution: Solution | OwnSolution, state: State) -> dict[str, Array]:
    if not isinstance(state, State):
        raise TypeError(f"expected a state from model.state(...) or steady_state(), not {state!r}")
    values, domains = state.as_dict(), dict(solution._state_domains)
    if values.keys() != domains.keys():
        raise ValueError(f"this model's state is {', '.join(domains)}, not {', '.join(values)}")
    for name, domain in domains.items():
        domain.require(values[name], name)
    return values


def _require_finite(result: Array, inputs: Mapping[str, Array], failure: str) -> None:
    numbers = known(result)
    if numbers is None or (finite := np.isfinite(numbers)).all():
        return
    place = ", ".join(
        f"{name} {np.broadcast_to(np.asarray(known(value)), finite.shape)[~finite].flat[0]:g}"
        for name, value in inputs.items()
        if name != "kind"
    )
    raise ValueError(failure.format(place=place))
