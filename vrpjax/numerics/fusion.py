"""Steering how XLA joins work into loops on a CPU.

It copies elementwise work into every loop that uses the result, and repeats it for each tangent.
That can triple both the code and its running time. `optimization_barrier` does not stop it; a
call does.
"""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend.core import Primitive, jaxpr_as_fun
from jax.interpreters import ad, batching, mlir

from .arrays import PyTree
from .lanes import is_accelerated

Result = TypeVar("Result")

_NEVER = -1.234e308
_LEAST_SIZE = 8  # for fewer numbers, a loop of their own costs more than repeating them


def once(values: Array) -> Array:
    """The same values, computed once and kept."""
    return _once.bind(values) if np.size(values) >= _LEAST_SIZE else values


@jax.jit
def _kept(values: Array) -> Array:
    return values


def _through_a_call(values: Array) -> Array:
    with set_xla_metadata(inlineable="false"):
        return _kept(values)


_once = Primitive("once")
_once.def_impl(jnp.asarray)
_once.def_abstract_eval(lambda aval: aval)
ad.deflinear2(_once, lambda cotangent, _: [_once.bind(cotangent)])
batching.defvectorized(_once)
mlir.register_lowering(_once, lambda _, values: [values])
mlir.register_lowering(_once, mlir.lower_fun(_through_a_call, False), platform="cpu")


def in_one_kernel(function: Callable[..., Result], *arguments: PyTree) -> Result:
    """`function(*arguments)`, compiled whole, as XLA does of its own accord for a tiny loop.

    It otherwise dispatches each operation of a loop's body by itself, which for a long loop over a
    few numbers takes several times as long as the arithmetic. The function must not sort, scatter,
    factor a matrix or use `once`, and this call must not be transformed: XLA can abort on those.
    """
    if is_accelerated():
        return function(*arguments)

    def using_every_argument(*arguments: PyTree) -> Result:
        """XLA aborts if it finds that one of them is not needed, so each seems to be."""
        firsts = (jnp.ravel(x)[0].astype(float) for x in jax.tree.leaves(arguments) if np.size(x))
        (first, *rest), structure = jax.tree.flatten(function(*arguments))
        return structure.unflatten([jnp.where(sum(firsts) == _NEVER, 0, first), *rest])

    # A mark reaches every operation within, unless that has one of its own.
    with set_xla_metadata(xla_cpu_small_call="false", inlineable="true"):
        jaxpr, shapes = jax.make_jaxpr(using_every_argument, return_shape=True)(*arguments)
    with set_xla_metadata(xla_cpu_small_call="true", inlineable="false"):
        results = jax.jit(jaxpr_as_fun(jaxpr))(*jax.tree.leaves(arguments))
    return jax.tree.structure(shapes).unflatten(results)


def unbroken(holds: Array) -> Array:
    """Along the last axis, whether this and all before it hold. `cumprod` takes several loops."""
    places = np.arange(holds.shape[-1])
    return jnp.min(jnp.where(holds, len(places), places), axis=-1, keepdims=True) > places
