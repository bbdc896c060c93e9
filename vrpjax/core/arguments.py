"""Checking what the pricing functions are given."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from jax import Array

from ..numerics.arrays import AnyArray
from ..numerics.checks import as_floats, check_precision
from .model import Model, methods_of
from .solution import Solution, Wanted, require
from .state import State

Kind = Literal["call", "put"] | Sequence[str] | np.ndarray


def solved(model: Model | Solution, capability: type[Wanted]) -> Wanted:
    """The model's solution, or an error if it has none or cannot price this."""
    check_precision()
    if isinstance(model, Solution):
        return require(model, capability)
    require_model(model)
    return require(methods_of(model).solve(), capability, type(model).__name__)


def require_model(given: object) -> None:
    if isinstance(given, Model):
        return
    if isinstance(given, type) and issubclass(given, Model):
        remedy = f"the class {given.__name__}; call it, as in {given.__name__}()"
    elif isinstance(getattr(given, "model", None), Model):
        remedy = f"a {type(given).__name__}; pass its .model"
    else:
        remedy = f"a {type(given).__name__}; make one as in vrpjax.Heston()"
    raise TypeError(f"expected a model as the first argument, not {remedy}")


def is_call(kind: Kind) -> np.ndarray:
    kinds = np.asarray(kind)
    calls = kinds == "call"
    if not (valid := calls | (kinds == "put")).all():
        raise ValueError(f"kind must be 'call' or 'put', not {kinds[~valid].tolist()[0]!r}")
    return np.asarray(calls)


def require_broadcast(arrays: Mapping[str, AnyArray]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {x.shape}" for name, x in arrays.items() if x.shape)
        raise ValueError(
            f"these shapes do not broadcast: {shapes}. For a surface, pass strike[None, :] "
            "and maturity[:, None]"
        ) from None


def state_values(solution: Model | Solution, state: State) -> dict[str, Array]:
    if not isinstance(state, State):
        raise TypeError(f"expected a state from model.state(...) or steady_state(), not {state!r}")
    values, domains = dict(state._values), dict(solution._state_domains)
    if values.keys() != domains.keys():
        raise ValueError(f"this model's state is {', '.join(domains)}, not {', '.join(values)}")
    for name, domain in domains.items():
        if not isinstance(values[name], AnyArray):
            values[name] = as_floats(values[name], name)
        domain.require(values[name], name)
    return values
