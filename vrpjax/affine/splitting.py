"""The tuned Riccati solver: extrapolated splitting of the linearised equations.

Write beta = p / (1 - curvature * w). Then w' = p and

    p' = slope * p + forcing * (1 - curvature * w),

which is linear, and no stiffer for a start value of 1e10 than for one of 1. The part without
forcing is solved exactly, and the forcing is applied in kicks between. That scheme is symmetric,
so its error is a series in the squared substep; running it with 1 to 6 substeps and
extrapolating gives order 12 and an estimate of the error, which sets the next step.
"""

import math
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..numerics.autodiff import pointwise_derivatives
from ..numerics.checks import nan_unless
from ..numerics.special import expm1_ratio, log1p_ratio, reciprocal, squared_modulus
from .dynamics import Dynamics
from .forms import ONE, Affine, Loadings
from .riccati import Riccati

_SUBSTEPS = np.arange(1, 7)
_TOLERANCE = 2e-8  # on the order-10 result; the one returned is of order 12
_LOOSEST_TOLERANCE = 1e-3
_FIRST_STEP = 3.0  # in units of the fastest mean reversion
_LONGEST_STEP = 5.0  # likewise; a forcing too weak to shorten steps still needs its derivative
_SHORTEST_STEP = 1e-13  # as a share of the maturity
_MAX_STEPS = 2_000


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


class _Path(NamedTuple):
    beta: dict[str, Array]
    integral: dict[str, Array]
    """Of each loading over time; under ONE, of the part of alpha' that is not drift."""


class _Control(NamedTuple):
    importance: Array
    longest_step: Array
    squared_centre: dict[str, Array]
    """Errors are relative to the whole loading, not only to its distance from the centre."""


class _Progress(NamedTuple):
    path: _Path
    elapsed: Array
    step: Array
    attempts: Array


def solve_triangular(system: Riccati, maturity: Array, importance: Any = 1.0) -> Affine:
    """alpha + beta . X for a triangular system, at a vector of start values that share steps.

    The relative error allowed at each start value is the tolerance over its `importance`. One
    of no importance never shortens a step, and is NaN if the steps were too long for it. A real
    transform is also NaN where it is infinite.
    """
    if not system.moving:
        return Affine({**system.fixed, ONE: system.velocity({}).constant * maturity})
    reversions = (abs(system.dynamics.drift[name][name]) for name in system.moving)
    longest_step = _LONGEST_STEP / (reduce(jnp.maximum, reversions) * maturity)

    # Far up a vertical line the forcing is huge, but it vanishes at the rest points.
    fixed, centre = system.fixed, {}
    if any(map(jnp.iscomplexobj, fixed.values())):
        centre = system.fast_rest_points(maturity)
        system = system.measured_from(centre)

    # Constant drifts and rates act on alpha alone. Kept out of the loop, they cost no tangents.
    drift = system.dynamics.drift
    homogeneous = Dynamics(
        {name: form.only(form.loadings) for name, form in drift.items()},
        system.dynamics.covariance,
        system.dynamics.jumps,
    )
    inner = Riccati(homogeneous, system.start, system.rate.only(system.rate.loadings))
    control = _Control(jnp.asarray(importance), longest_step, jax.tree.map(squared_modulus, centre))
    beta, integral = _integrate(inner, maturity, jax.lax.stop_gradient(control))
    alpha = system.velocity({}).constant * maturity + integral.get(ONE, 0.0)
    alpha += sum(drift[name].constant * integral[name] for name in beta)
    return Affine({**fixed, ONE: alpha}) + Affine(beta) + Affine(centre)


@pointwise_derivatives
def _integrate(system: Riccati, maturity: Array, control: _Control) -> _Path:
    importance = control.importance

    def unfinished(now: _Progress) -> Array:
        return (now.elapsed < 1) & (now.step > _SHORTEST_STEP) & (now.attempts < _MAX_STEPS)

    def attempt(now: _Progress) -> _Progress:
        steps_left = jnp.ceil((1 - now.elapsed) / now.step)
        share = (1 - now.elapsed) / steps_left
        path, errors = _step(system, now.path, share * maturity, control.squared_centre)
        path = nan_unless((importance > 0) | (errors < _LOOSEST_TOLERANCE**2), path)
        errors = jnp.where(jnp.isnan(errors), jnp.inf, errors * (importance / _TOLERANCE) ** 2)
        error = jax.lax.stop_gradient(jnp.max(jnp.where(importance > 0, errors, 0)))
        elapsed = jnp.where(steps_left > 1, now.elapsed + share, 1.0)
        path, elapsed = jax.tree.map(
            lambda new, old: jnp.where(error <= 1, new, old), (path, elapsed), now[:2]
        )
        growth = jnp.clip(0.9 * error ** (-0.5 / (2 * len(_SUBSTEPS) - 1)), 0.2, 5.0)
        return _Progress(
            path, elapsed, jnp.minimum(share * growth, control.longest_step), now.attempts + 1
        )

    zero = jnp.zeros(
        jnp.broadcast_shapes((1,), *map(jnp.shape, system.start.values())),
        jnp.result_type(float, *system.start.values()),
    )
    start = _Path(
        {name: zero + system.start.get(name, 0.0) for name in system.moving},
        dict.fromkeys([*system.moving, *[ONE] * _has_side_terms(system)], zero),
    )
    fastest = reduce(jnp.maximum, (abs(system.slope(name)) for name in system.moving))
    fastest = jnp.max(jnp.where(importance > 0, fastest, 0.0))
    first_step = jax.lax.stop_gradient(jnp.minimum(_FIRST_STEP / (fastest * maturity), 1.0))
    end = jax.lax.while_loop(
        unfinished, attempt, _Progress(start, jnp.zeros(()), first_step, jnp.zeros((), int))
    )
    # No kick falls at time zero, so a jump transform that is infinite there could go unseen.
    starts_finite = jnp.isfinite(sum(system.velocity(start.beta).terms.values()))
    return nan_unless((end.elapsed == 1) & starts_finite, end.path)


def _has_side_terms(system: Riccati) -> bool:
    """Whether a constant variance or jump intensity acts on a moving loading."""
    couplings = system.dynamics.couplings(system.dynamics.names)
    return any(ONE in form and set(moved) & set(system.moving) for moved, form in couplings)


def _step(
    system: Riccati, path: _Path, duration: Array, squared_centre: Loadings
) -> tuple[_Path, Array]:
    """The path one step later, and the square of that step's relative error."""
    runs, side_runs = _run_substeps(system, path.beta, duration)
    beta, integral, error = {}, dict(path.integral), jnp.zeros(())
    for name, (p_runs, w_runs) in runs.items():
        (p, p_error), (w, w_error) = _extrapolate(p_runs), _extrapolate(w_runs)
        curvature = system.curvature(name)
        q = 1 - curvature * w
        validity = jnp.where(_on_principal_branch(q, -path.beta[name]), 1.0, jnp.nan)
        beta[name] = p * reciprocal(q) * validity
        integral[name] += w * log1p_ratio(-curvature * w)
        level = squared_modulus(p) + squared_centre.get(name, 0.0)
        size = squared_modulus(w) + level * duration**2 + 1e-200
        error = jnp.maximum(error, (w_error + p_error * duration**2) / size * validity)
    if side_runs is not None:
        side, side_error = _extrapolate(side_runs)
        integral[ONE] += side
        error = jnp.maximum(error, side_error / (squared_modulus(side) + 1e-4))
    return _Path(beta, integral), error


def _run_substeps(
    system: Riccati, beta: dict[str, Array], duration: Array
) -> tuple[dict[str, tuple[Array, Array]], Array | None]:
    """(p, w) of each loading, and alpha's side terms, at the end of each of the six runs."""
    order = system.triangular_order
    assert order is not None

    half = duration / (2 * _SUBSTEPS[:, None])
    half_spans = {name: half * expm1_ratio(system.slope(name) * half) for name in order}

    def flow(name: str, run: tuple[Array, Array], halves: Any) -> tuple[Array, Array]:
        (p, w), slope, span = run, system.slope(name), half_spans[name]
        gain = p * (span * (halves + (halves == 2) * (slope * span)))
        return p + slope * gain, w + gain

    def flow_and_kick(carry: Any, row: Any) -> tuple[Any, None]:
        (runs, side), (halves, share) = carry, row
        kicked, midpoint = {}, {}
        for name in order:
            p, w = flow(name, runs[name], halves)
            q = 1 - system.curvature(name) * w
            kick = share * duration * system.forcing(name, midpoint)
            midpoint[name] = p * reciprocal(q) + kick / 2
            kicked[name] = (p + kick * q, w)
        if side is not None:
            growth = system.velocity(midpoint).constant - system.velocity({}).constant
            side += share * duration * growth
        return (kicked, side), None

    zero = jnp.zeros_like(beta[order[0]], shape=(len(_SUBSTEPS), len(beta[order[0]])))
    start = ({n: (zero + beta[n], zero) for n in order}, zero if _has_side_terms(system) else None)
    (runs, side), _ = jax.lax.scan(flow_and_kick, start, (_HALVES_BEFORE[:-1], _KICK_SHARE))
    return {name: flow(name, runs[name], _HALVES_BEFORE[-1]) for name in order}, side


def _extrapolate(runs: Array) -> tuple[Array, Array]:
    best, error = (sum(c * runs[i] for i, c in enumerate(weights)) for weights in (_BEST, _ERROR))
    return jnp.asarray(best), squared_modulus(jax.lax.stop_gradient(jnp.asarray(error)))


def _on_principal_branch(q: Array, direction: Array) -> Array:
    """Whether q, which left 1 along `direction`, has stayed clear of the negative real axis."""
    if jnp.iscomplexobj(q):
        return (q.real > 0) | (q.imag * direction.imag > 0)
    return q > 0
