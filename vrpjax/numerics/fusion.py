"""Steering how XLA joins elementwise work into loops on a CPU.

It copies such work into every loop that uses the result, and repeats it for each tangent. That can
triple both the code and its running time. `optimization_barrier` does not stop it; a call does.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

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


def unbroken(holds: Array) -> Array:
    """Along the last axis, whether this and all before it hold. `cumprod` takes several loops."""
    places = np.arange(holds.shape[-1])
    return jnp.min(jnp.where(holds, len(places), places), axis=-1, keepdims=True) > places
