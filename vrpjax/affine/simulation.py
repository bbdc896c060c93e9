"""Paths of any affine jump-diffusion, by a splitting whose bias is of second order in the step.

A step is half a step of jumps, half a step of drift, a step of diffusion, and the two halves
again. Jumps and drift are exact. A square-root variable diffuses by Andersen's (2008)
quadratic-exponential draw, which has the exact mean and variance and an atom at zero, so nothing
is ever floored, whether or not the Feller condition holds.

A step blurs the law within its own reach of zero. So the last one before each stored time is
cut into shrinking pieces.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erfinv

from ..numerics.arrays import PyTree, Real
from ..numerics.fusion import once
from ..numerics.linear import expm
from .dynamics import Dynamics
from .forms import ONE, Loadings
from .moments import drift_matrix

_DAY = 1 / 365
_LARGEST_DECAY = 0.05  # the fastest mean reversion times the default step
_PIECES = np.array([1, 1 / 2, 1 / 4, 1 / 8, 1 / 16])  # a whole step, then the last one's pieces

Values = dict[str, Array]


class _Paths(NamedTuple):
    values: Values
    hazard_left: Array
    """How much intensity must still accumulate before each path's next jump."""
    jump_keys: Array
    """One for each path, so that a change of parameters leaves every other draw as it was."""


def default_step(dynamics: Dynamics) -> Array:
    reversions = jnp.array([abs(form[name]) for name, form in dynamics.drift.items()])
    return jnp.minimum(_DAY, _LARGEST_DECAY / jnp.max(reversions))


@partial(jax.jit, static_argnames="positive")
def sample_paths(
    dynamics: Dynamics, positive: Sequence[str], start: Values, times: Array, step: Real, key: Array
) -> Values:
    """Each variable as [path, time], from a vector of starts. Only these `times` are stored."""
    dynamics, start, times, step = refuse_derivatives((dynamics, start, times, step))
    names, drift = drift_matrix(Dynamics(dynamics.drift, {}))

    def advance(paths: _Paths, leg: tuple[Array, Array]) -> tuple[_Paths, Values]:
        duration, leg_key = leg
        count = jnp.ceil(jnp.nan_to_num(duration / step, posinf=0) - 1e-9).astype(int)
        lengths = duration / jnp.maximum(count, 1) * _PIECES
        half_flows = [expm(drift * lengths[-1] / 2)]
        for _ in _PIECES[1:]:
            half_flows.insert(0, half_flows[0] @ half_flows[0])

        def drifted(values: Values, piece: Array) -> Values:
            vector = jnp.stack([jnp.ones_like(paths.hazard_left), *(values[n] for n in names[1:])])
            moved = dict(zip(names[1:], jnp.stack(half_flows)[piece].T[1:] @ vector, strict=True))
            return moved | {name: jnp.maximum(moved[name], 0.0) for name in positive}  # rounding

        def one_step(number: Array, paths: _Paths) -> _Paths:
            piece = jnp.clip(number + 2 - count, 0, len(_PIECES) - 1)
            length = lengths[piece]
            paths, draw = _jump(dynamics, paths, length / 2), jax.random.fold_in(leg_key, number)
            values = _diffuse(dynamics, positive, drifted(paths.values, piece), length, draw)
            return _jump(dynamics, paths._replace(values=drifted(values, piece)), length / 2)

        paths = jax.lax.fori_loop(0, count + (count > 0) * (len(_PIECES) - 1), one_step, paths)
        return paths, paths.values

    (waits, jumps, diffusion), shape = jax.random.split(key, 3), start[names[1]].shape
    first = _Paths(start, jax.random.exponential(waits, shape), jax.random.split(jumps, shape))
    legs = (jnp.diff(times, prepend=0.0), jax.random.split(diffusion, len(times)))
    _, history = jax.lax.scan(advance, first, legs)
    return {name: values.T for name, values in history.items()}


@jax.custom_jvp
def refuse_derivatives(inputs: PyTree) -> PyTree:
    return inputs


@refuse_derivatives.defjvp
def _no_tangent(primals: PyTree, tangents: PyTree) -> PyTree:
    raise TypeError(
        "a simulation cannot be differentiated: a path's derivative misses the change in the "
        "number of jumps, and so is biased. Differentiate vrpjax.moments or a price instead"
    )


def _diffuse(
    dynamics: Dynamics, positive: Sequence[str], values: Values, length: Array, key: Array
) -> Values:
    shocks = [(term, shock) for term in (*positive, ONE) for shock in dynamics.shocks(term)]
    shape = (len(shocks), *next(iter(values.values())).shape)
    uniforms = once(jax.random.uniform(key, shape, minval=2.0**-53))
    normals = once(math.sqrt(2) * erfinv(2 * uniforms - 1))
    moved = dict(values)
    for (term, shock), uniform, normal in zip(shocks, uniforms, normals, strict=True):
        variance = shock.variance * length
        if shock.source == term:
            change = once(_square_root_change(values[term], variance, uniform, normal))
        else:
            level = 1.0 if term == ONE else (values[term] + moved[term]) / 2
            change = jnp.sqrt(jnp.maximum(variance * level, 0.0)) * normal
        moved |= {name: moved[name] + share * change for name, share in shock.effects.items()}
    return moved


def _square_root_change(level: Array, scale: Array, uniform: Array, normal: Array) -> Array:
    """A change of mean 0 and variance `scale * level` that leaves the level non-negative."""
    is_far = scale < 1.5 * level
    half_ratio = scale / jnp.where(is_far, 2 * level, jnp.inf)
    share = half_ratio / (1 + jnp.sqrt(1 - half_ratio))
    quadratic = level * (2 * jnp.sqrt(share * (1 - share)) * normal + share * (normal**2 - 1))
    tail = (scale + level) / 2
    exponential = tail * jnp.log(jnp.maximum(level / (tail * uniform), 1.0)) - level
    return jnp.where(is_far, quadratic, exponential)


def _jump(dynamics: Dynamics, paths: _Paths, length: Array) -> _Paths:
    """Every jump within `length`, each at the intensity that the one before it left."""
    if not dynamics.jumps:
        return paths

    def running_totals(values: Loadings) -> Array:
        rates = (jump.intensity(values) + 0 * paths.hazard_left for jump in dynamics.jumps)
        return jnp.cumsum(jnp.stack([*rates]), axis=0)

    def draw(key: Array) -> tuple[Array, Array, Array, list[Values]]:
        key, wait, choice, *sizes = jax.random.split(key, 3 + len(dynamics.jumps))
        jumps = [jump.size.sample(k) for jump, k in zip(dynamics.jumps, sizes, strict=True)]
        return key, jax.random.exponential(wait), jax.random.uniform(choice), jumps

    def jump_once(paths: _Paths) -> _Paths:
        values, overdue = dict(paths.values), paths.hazard_left < 0
        keys, wait, choice, jumps = jax.vmap(draw)(paths.jump_keys)
        totals = running_totals(values)
        chosen = jnp.sum(choice * totals[-1] > totals[:-1], 0)
        for place, sizes in enumerate(jumps):
            for name, size in sizes.items():
                if name in values:
                    values[name] += jnp.where(overdue & (chosen == place), size, 0.0)
        used = -paths.hazard_left / totals[-1] * running_totals(values)[-1]
        hazard_left = jnp.where(overdue, wait - used, paths.hazard_left)
        return _Paths(values, hazard_left, jnp.where(overdue, keys, paths.jump_keys))

    spent = paths._replace(
        hazard_left=paths.hazard_left - running_totals(paths.values)[-1] * length
    )
    return jax.lax.while_loop(lambda now: (now.hazard_left < 0).any(), jump_once, spent)
