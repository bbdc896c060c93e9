"""A step of the linearised Riccati equations by extrapolated splitting, which bears any slope.

The part without forcing is solved exactly, and the forcing is applied in kicks between. That
scheme is symmetric, so its error is a series in the squared substep; running it with 1 to 6
substeps and extrapolating gives order 12, and the error of the order-10 result.
"""

import math
from functools import partial, reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..numerics.arrays import PyTree
from ..numerics.fusion import once
from ..numerics.special import expm1_ratio, quotient, squared_modulus, times
from .riccati import Riccati
from .steps import Step, stacked

_SUBSTEPS = np.arange(1, 7)


def _extrapolation_weights(substeps: np.ndarray) -> np.ndarray:
    squares = substeps.astype(float) ** 2
    return np.array([math.prod(n / (n - m) for m in squares if m != n) for n in squares])


_BEST = _extrapolation_weights(_SUBSTEPS)
_ERROR = _BEST - np.append(0.0, _extrapolation_weights(_SUBSTEPS[1:]))

# For each run, the share of the step that kick j stands for, and the half substeps that pass
# before it: one at each end, and two between kicks. A run that has ended stands still.
_KICKS = (np.arange(_SUBSTEPS[-1])[:, None, None] < _SUBSTEPS[:, None]).astype(float)
_KICK_SHARE = _KICKS / _SUBSTEPS[:, None]
_HALVES_BEFORE = np.insert(_KICKS, 0, 0, axis=0) + np.insert(_KICKS, len(_KICKS), 0, axis=0)


def split_step(system: Riccati, beta: Array, duration: Array) -> Step:
    def best(runs: Array) -> Array:
        return once(_weighted(tuple(_BEST), runs))

    def error(runs: Array) -> Array:
        return squared_modulus(_weighted(tuple(_ERROR), jax.lax.stop_gradient(runs)))

    pairs, side = _run_substeps(system, beta, duration)
    return Step(
        p=[best(p) for p, _ in pairs],
        w=[best(w) for _, w in pairs],
        squared_errors=[error(w) + error(p) * duration**2 for p, w in pairs],
        side=None if side is None else (best(side), error(side)),
    )


def _run_substeps(
    system: Riccati, beta: Array, duration: Array
) -> tuple[list[tuple[Array, Array]], Array | None]:
    """(p, w) of each loading, and alpha's side terms, at the end of each of the six runs."""
    slopes = stacked([system.slope(name) for name in system.order])[:, None]
    half = duration / (2 * _SUBSTEPS[:, None])
    # Over a flow, w gains its span times p, and p the slope times that.
    span = once(times(half, expm1_ratio(times(half, slopes))))
    double = once(span * (2 + slopes * span))

    def flow(place: int, run: tuple[Array, Array], halves: PyTree) -> tuple[Array, Array]:
        length = jnp.where(halves == 2, double[place], times(halves, span[place]))
        gain = times(length, run[0])
        return run[0] + times(slopes[place], gain), run[1] + gain

    def flow_and_kick(carry: PyTree, row: PyTree) -> tuple[PyTree, None]:
        (runs, side), (halves, share) = carry, row
        kicked, midpoint = [], {}
        for place, name in enumerate(system.order):
            p, w = flow(place, runs[place], halves)
            q = 1 - times(system.curvature(name), w)
            kick = times(share * duration, system.forcing(name, midpoint))
            midpoint[name] = quotient(p, q) + times(0.5, kick)
            kicked.append((p + times(kick, q), w))
        if side is not None:
            side += times(share * duration, system.side_terms(midpoint))
        return (kicked, side), None

    zero = jnp.zeros_like(beta, shape=(len(_SUBSTEPS), beta.shape[1]))
    start = ([(zero + row, zero) for row in beta], zero if system.has_side_terms else None)
    (runs, side), _ = jax.lax.scan(flow_and_kick, start, (_HALVES_BEFORE[:-1], _KICK_SHARE))
    return [flow(place, run, _HALVES_BEFORE[-1]) for place, run in enumerate(runs)], side


@partial(jax.jit, static_argnums=0)
def _weighted(weights: tuple[float, ...], runs: Array) -> Array:
    return reduce(jnp.add, map(times, weights, runs))
