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
from .forms import ONE, Affine
from .riccati import Riccati

_SUBSTEPS = np.arange(1, 7)
_TOLERANCE = 2e-8  # on the order-10 result; the one returned is of order 12
_FIRST_STEP = 3.0  # in units of the fastest mean reversion
_SHORTEST_STEP = 1e-13  # as a share of the maturity
_MAX_STEPS = 2_000


def _extrapolation_weights(substeps: np.ndarray) -> np.ndarray:
    squares = substeps.astype(float) ** 2
    return np.array([math.prod(n / (n - m) for m in squares if m != n) for n in squares])


_BEST = _extrapolation_weights(_SUBSTEPS)
_ERROR = _BEST - np.append(0.0, _extrapolation_weights(_SUBSTEPS[1:]))

# For each run, the share of the step that kick j stands for, and the share that passes before
# it: half a substep at each end. A run that has ended stands still.
_KICK_SHARE = (np.arange(_SUBSTEPS[-1])[:, None] < _SUBSTEPS) / _SUBSTEPS
_FLOW_SHARE = (np.pad(_KICK_SHARE, ((1, 0), (0, 0))) + np.pad(_KICK_SHARE, ((0, 1), (0, 0)))) / 2


class _Path(NamedTuple):
    beta: dict[str, Array]
    integral: dict[str, Array]
    """Of each loading over time; under ONE, of the part of alpha' that is not drift."""


class _Progress(NamedTuple):
    path: _Path
    elapsed: Array
    step: Array
    attempts: Array


def solve_triangular(system: Riccati, maturity: Array, importance: Any = 1.0) -> Affine:
    """alpha + beta . X for a triangular system, at a vector of start values that share steps.

    The relative error allowed at each start value is the tolerance over its `importance`. One
    of no importance never shortens a step. NaN where a real transform is infinite.
    """
    alpha = system.velocity({}).constant * maturity
    if not system.moving:
        return Affine({**system.fixed, ONE: alpha})

    # Constant drifts and rates act on alpha alone. Kept out of the loop, they cost no tangents.
    drift = system.dynamics.drift
    homogeneous = Dynamics(
        {name: form.only(form.loadings) for name, form in drift.items()},
        system.dynamics.covariance,
        system.dynamics.jumps,
    )
    inner = Riccati(homogeneous, system.start, system.rate.only(system.rate.loadings))
    beta, integral = _integrate(inner, maturity, jnp.asarray(importance))
    alpha += integral.get(ONE, 0.0) + sum(drift[name].constant * integral[name] for name in beta)
    return Affine({**system.fixed, **beta, ONE: alpha})


@pointwise_derivatives
def _integrate(system: Riccati, maturity: Array, importance: Array) -> _Path:
    def unfinished(now: _Progress) -> Array:
        return (now.elapsed < 1) & (now.step > _SHORTEST_STEP) & (now.attempts < _MAX_STEPS)

    def attempt(now: _Progress) -> _Progress:
        steps_left = jnp.ceil((1 - now.elapsed) / now.step)
        share = (1 - now.elapsed) / steps_left
        path, errors = _step(system, now.path, share * maturity)
        errors = jnp.where(jnp.isnan(errors), jnp.inf, errors * (importance / _TOLERANCE) ** 2)
        error = jax.lax.stop_gradient(jnp.max(jnp.where(importance > 0, errors, 0)))
        elapsed = jnp.where(steps_left > 1, now.elapsed + share, 1.0)
        path, elapsed = jax.tree.map(
            lambda new, old: jnp.where(error <= 1, new, old), (path, elapsed), now[:2]
        )
        growth = jnp.clip(0.9 * error ** (-0.5 / (2 * len(_SUBSTEPS) - 1)), 0.2, 5.0)
        return _Progress(path, elapsed, share * growth, now.attempts + 1)

    zero = jnp.zeros(
        jnp.broadcast_shapes((1,), *map(jnp.shape, system.start.values())),
        jnp.result_type(float, *system.start.values()),
    )
    start = _Path(
        {name: zero + system.start.get(name, 0.0) for name in system.moving},
        dict.fromkeys([*system.moving, *[ONE] * _has_side_terms(system)], zero),
    )
    fastest = reduce(jnp.maximum, (jnp.max(abs(system.slope(name))) for name in system.moving))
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


def _step(system: Riccati, path: _Path, duration: Array) -> tuple[_Path, Array]:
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
        size = squared_modulus(w) + squared_modulus(p) * duration**2 + 1e-200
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

    time = _FLOW_SHARE[..., None] * duration
    flows = {
        name: (jnp.exp(exponent := system.slope(name) * time), time * expm1_ratio(exponent))
        for name in order
    }

    def flow(runs: Any, factors: Any) -> dict[str, tuple[Array, Array]]:
        return {n: (p * factors[n][0], w + p * factors[n][1]) for n, (p, w) in runs.items()}

    def flow_and_kick(carry: Any, row: Any) -> tuple[Any, None]:
        (runs, side), (factors, weight) = carry, row
        runs, midpoint = flow(runs, factors), {}
        for name in order:
            p, w = runs[name]
            q = 1 - system.curvature(name) * w
            kick = weight * system.forcing(name, midpoint)
            midpoint[name] = p * reciprocal(q) + kick / 2
            runs[name] = (p + kick * q, w)
        if side is not None:
            side += weight * (system.velocity(midpoint).constant - system.velocity({}).constant)
        return (runs, side), None

    zero = jnp.zeros_like(beta[order[0]], shape=(len(_SUBSTEPS), len(beta[order[0]])))
    start = ({n: (zero + beta[n], zero) for n in order}, zero if _has_side_terms(system) else None)
    rows = (jax.tree.map(lambda f: f[:-1], flows), _KICK_SHARE[..., None] * duration)
    (runs, side), _ = jax.lax.scan(flow_and_kick, start, rows)
    return flow(runs, jax.tree.map(lambda f: f[-1], flows)), side


def _extrapolate(runs: Array) -> tuple[Array, Array]:
    best, error = (sum(c * runs[i] for i, c in enumerate(weights)) for weights in (_BEST, _ERROR))
    return jnp.asarray(best), squared_modulus(jax.lax.stop_gradient(jnp.asarray(error)))


def _on_principal_branch(q: Array, direction: Array) -> Array:
    """Whether q, which left 1 along `direction`, has stayed clear of the negative real axis."""
    if jnp.iscomplexobj(q):
        return (q.real > 0) | (q.imag * direction.imag > 0)
    return q > 0
