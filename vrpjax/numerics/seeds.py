"""Every `seed` may be a whole number or a JAX key, whichever the code behind it needs."""

import numbers
from typing import Any, TypeGuard

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

_SEEDS = 2**39  # under the limit of `as_count`, and far under that of a signed 64-bit integer


def is_key(value: object) -> TypeGuard[Array]:
    return isinstance(value, Array) and jnp.issubdtype(value.dtype, jax.dtypes.prng_key)


def as_key(seed: Array | int | None, key: Array | int | None = None) -> Array:
    """A JAX key from whichever of the two names the caller used."""
    if seed is None and key is None:
        raise TypeError("give a seed, such as seed=0, so that the draws can be repeated")
    if seed is not None and key is not None:
        raise TypeError("give seed or key, not both: they are two names for one argument")
    name, given = ("seed", seed) if key is None else ("key", key)
    if isinstance(given, numbers.Integral):
        return jax.random.key(int(given))
    if not isinstance(given, Array):
        raise TypeError(f"{name} must be a whole number or from jax.random.key, not {given!r}")
    if is_key(given):
        return given
    return jax.random.wrap_key_data(given) if given.shape else jax.random.key(given)


def key_as_number(seed: Any) -> Any:
    """`jax.random.key(n)` and `PRNGKey(n)` become n. Anything but a key stays as it is."""
    is_raw_key = isinstance(seed, Array) and seed.shape == (2,) and seed.dtype == jnp.uint32
    if not (is_key(seed) or is_raw_key):
        return seed
    if (words := np.asarray(jax.random.key_data(seed))).ndim > 1:
        raise ValueError(f"seed must be one key, not an array of them with shape {seed.shape}")
    return int.from_bytes(words.astype(">u4").tobytes()) % _SEEDS


def whole_seed(seed: Any) -> int:
    return int(key_as_number(seed))
