"""Derivatives of any order and mode through adaptive loops."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

Result = TypeVar("Result")


def pointwise_derivatives(function: Callable[..., Result]) -> Callable[..., Result]:
    """Make a function that holds `while_loop`s differentiable in reverse mode too.

    JAX can push tangents through a loop of unknown length but cannot pull cotangents back. So
    the partial derivatives are taken in forward mode, and the tangent is their linear
    combination, which JAX can transpose. Each input must be a real scalar, or an array whose
    element i moves only element i of the outputs: one tangent of ones then serves the array.
    """

    traced_once = jax.jit(function)

    @wraps(function)
    def wrapped(*args: Any) -> Result:
        leaves, structure = jax.tree.flatten(args)
        return _with_rule(lambda *flat: traced_once(*structure.unflatten(flat)))(*leaves)

    return wrapped


def _with_rule(function: Callable[..., Result]) -> Callable[..., Result]:
    def rule(primals: Sequence[Array], tangents: Sequence[Any]) -> tuple[Result, Result]:
        moved = [i for i, tangent in enumerate(tangents) if type(tangent) is not SymbolicZero]

        def value_and_partials(*inputs: Array) -> tuple[Result, Result]:
            def of_moved(*values: Array) -> Result:
                replaced = dict(zip(moved, values, strict=True))
                return function(*(replaced.get(i, held) for i, held in enumerate(inputs)))

            def along(seed: Array) -> tuple[Result, Result]:
                point = [inputs[i] for i in moved]
                return jax.jvp(of_moved, point, [*map(jnp.full_like, point, seed)])

            return jax.vmap(along, out_axes=(None, 0))(jnp.eye(len(moved)))

        def combine(partials: Array) -> Array:
            # A matrix product, which XLA will not fuse with the partials and so recompute them.
            scalars = [0.0 if jnp.ndim(tangents[i]) else tangents[i] for i in moved]
            total = jnp.tensordot(jnp.array(scalars), partials, axes=1)
            arrays = (
                partials[n] * tangents[i] for n, i in enumerate(moved) if jnp.ndim(tangents[i])
            )
            return sum(arrays, total)

        value, partials = _with_rule(value_and_partials)(*primals)
        return value, jax.tree.map(combine, partials)

    differentiable = jax.custom_jvp(function)
    differentiable.defjvp(rule, symbolic_zeros=True)
    return differentiable
