"""Derivatives of any order and mode through adaptive loops, and cheap ones at many nodes."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import wraps
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import jaxpr_as_fun

from .arrays import AnyArray, PyTree
from .fusion import once

Result = TypeVar("Result")

_FEW = 12  # inputs, for which forward mode is as fast as reverse, and compiles sooner
_FEW_DIRECTIONS = 16

_forward_only = jax.make_user_context(False)


def forward_mode(directions: int) -> AbstractContextManager[object]:
    """For tracing a `jvp` along so many directions, of which nothing will be transposed.

    A few are carried through the loops as they are, which makes for a much shorter program.
    """
    return _forward_only(directions <= _FEW_DIRECTIONS)


def pointwise_derivatives(
    function: Callable[..., Result], differentiated: Callable[..., Result] | None = None
) -> Callable[..., Result]:
    """Make a function that holds `while_loop`s differentiable in reverse mode too.

    JAX can push tangents through a loop of unknown length but cannot pull cotangents back. So
    the partial derivatives are taken in forward mode, and the tangent is their linear
    combination, which JAX can transpose. Each input must be a real scalar, or an array whose
    element i moves only element i of the outputs: one tangent of ones then serves the array.

    `differentiated` is the same function by another method, if that has the cheaper derivatives.
    """
    plain = jax.jit(function)
    other = jax.jit(differentiated) if differentiated else None

    @wraps(function)
    def wrapped(*args: PyTree) -> Result:
        if _forward_only.value:
            return (other or plain)(*args)
        leaves, structure = jax.tree.flatten(args)
        # The rule is traced later, in a context in which `jit` would run the Python again.
        traced = plain.trace(*args)
        flat = jaxpr_as_fun(traced.jaxpr)

        def flat_other(*leaves: Array) -> list[Array]:
            return jax.tree.leaves(other(*structure.unflatten(leaves))) if other else flat(*leaves)

        return jax.tree.structure(traced.out_info).unflatten(_with_rule(flat, flat_other)(*leaves))

    return wrapped


def at_nodes(function: Callable[[PyTree, AnyArray], Array], scalars: PyTree, z: AnyArray) -> Array:
    """`function(scalars, z)`, elementwise in the vector z and holomorphic if z is complex.

    One reverse pass gives each node's derivatives in all the scalars, however many there are.
    """
    leaves, structure = jax.tree.flatten(scalars)

    def flat(*inputs: Array) -> Array:
        return function(structure.unflatten(inputs[:-1]), inputs[-1])

    def rule(primals: Sequence[Array], tangents: Sequence[Array]) -> tuple[Array, Array]:
        moved = [i for i, tangent in enumerate(tangents) if type(tangent) is not SymbolicZero]
        z = primals[-1]

        def of_moved(values: Sequence[Array]) -> Array:
            replaced = dict(zip(moved, values, strict=True))
            return flat(*(replaced.get(i, held) for i, held in enumerate(primals)))

        if len(moved) <= _FEW or len(leaves) in moved:
            return jax.jvp(of_moved, [[primals[i] for i in moved]], [[tangents[i] for i in moved]])

        # Each node gets its own copy of the scalars.
        values, pull = jax.vjp(of_moved, [jnp.full_like(z, primals[i]) for i in moved])
        partials = jnp.stack([*map(once, pull(jnp.ones_like(values))[0])])
        moves = jnp.array([tangents[i] for i in moved])
        if not jnp.iscomplexobj(z):
            return values, moves @ partials
        return values, jax.lax.complex(moves @ partials.real, moves @ partials.imag)

    if len(leaves) <= 2 * _FEW or any(map(jnp.ndim, leaves)):
        return function(scalars, z)
    differentiable = jax.custom_jvp(flat)
    differentiable.defjvp(rule, symbolic_zeros=True)
    return differentiable(*leaves, jnp.asarray(z))


def _with_rule(
    function: Callable[..., Result], differentiated: Callable[..., Result]
) -> Callable[..., Result]:
    def rule(primals: Sequence[Array], tangents: Sequence[Array]) -> tuple[Result, Result]:
        moved = [i for i, tangent in enumerate(tangents) if type(tangent) is not SymbolicZero]

        def value_and_partials(*inputs: Array) -> tuple[Result, Result]:
            def of_moved(*values: Array) -> Result:
                replaced = dict(zip(moved, values, strict=True))
                return differentiated(*(replaced.get(i, held) for i, held in enumerate(inputs)))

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

        value, partials = _with_rule(value_and_partials, value_and_partials)(*primals)
        return value, jax.tree.map(combine, partials)

    differentiable = jax.custom_jvp(function)
    differentiable.defjvp(rule, symbolic_zeros=True)
    return differentiable
