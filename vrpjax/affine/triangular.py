"""The tuned Riccati solver, for triangular systems: steps of high order, sized by their errors."""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..numerics.arrays import AnyArray
from ..numerics.autodiff import pointwise_derivatives
from ..numerics.checks import nan_unless
from ..numerics.fusion import once
from ..numerics.special import log1p_ratio, quotient, squared_modulus, times
from .dynamics import Dynamics
from .forms import ONE, Affine
from .gauss_step import gauss_step
from .riccati import Riccati
from .splitting import split_step
from .steps import Step, stacked

_TOLERANCE = 2e-8  # on a step's estimate of its error, which is cautious
_LOOSEST_TOLERANCE = 1e-3
_ORDER = 11  # the power of a step's length in that estimate, at least
_LONGEST_STEP = 5.0
"""In units of the fastest mean reversion. A forcing too weak to shorten steps has a derivative."""
_LONGEST_LATE_STEP = 300.0  # likewise, so that its exponential stays finite
_SHORTEST_STEP = 1e-13  # as a share of the maturity
_MAX_STEPS = 2_000


class _Method(NamedTuple):
    step: Callable[[Riccati, Array, Array], Step]
    first_step: float
    """In units of the fastest mean reversion."""


class _Path(NamedTuple):
    beta: Array
    """As [loading, start value], with the loadings in their triangular order."""
    integral: Array
    """Of each loading over time."""
    side: Array | None
    """The integral of the part of alpha' that is not drift, if there is one."""


class _Control(NamedTuple):
    importance: Array
    longest_step: Array
    longest_early_step: Array
    squared_centre: Array | float
    """Errors are relative to the whole loading, not only to its distance from the centre."""


class _Progress(NamedTuple):
    path: _Path
    elapsed: Array
    step: Array
    attempts: Array


def solve_triangular(
    system: Riccati, maturity: Array, importance: AnyArray | float = 1.0
) -> Affine:
    """alpha + beta . X for a triangular system, at a vector of start values that share steps.

    The relative error allowed at each start value is the tolerance over its `importance`. One
    of no importance never shortens a step, and is NaN if the steps were too long for it. A real
    transform is also NaN where it is infinite.
    """
    if not system.moving:
        return Affine({**system.fixed, ONE: system.velocity({}).constant * maturity})
    longest_steps = _longest_steps(system, maturity)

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
    order = inner.order
    squared_centre = squared_modulus(stacked([centre[n] for n in order])) if centre else 0.0
    control = _Control(jnp.asarray(importance), *longest_steps, squared_centre)
    integrate = _with_any_slopes if fixed else _with_plain_slopes
    beta, integral, side = integrate(inner, maturity, jax.lax.stop_gradient(control))
    alpha = times(maturity, system.velocity({}).constant) + (0.0 if side is None else side)
    alpha += sum(times(drift[n].constant, x) for n, x in zip(order, integral, strict=True))
    return Affine({**fixed, ONE: alpha, **dict(zip(order, beta, strict=True))}) + Affine(centre)


def _longest_steps(system: Riccati, maturity: Array) -> tuple[Array, Array]:
    """Ever and at first, as shares of the maturity. A loading that dies away soon allows more."""
    forcings, lasting, every = system.velocity({}), [jnp.zeros(())], []
    for name in system.moving:
        every.append(abs(reversion := system.dynamics.drift[name][name]))
        is_forced = bool(system.fixed) or name in forcings or bool(system.parents(name))
        lasting.append(abs(reversion) if is_forced else jnp.maximum(reversion, 0.0))
    ever, at_first = (_LONGEST_STEP / (reduce(jnp.maximum, x) * maturity) for x in (lasting, every))
    return jnp.minimum(ever, at_first * (_LONGEST_LATE_STEP / _LONGEST_STEP)), at_first


def _integrate(method: _Method, system: Riccati, maturity: Array, control: _Control) -> _Path:
    importance = control.importance

    def unfinished(now: _Progress) -> Array:
        return (now.elapsed < 1) & (now.step > _SHORTEST_STEP) & (now.attempts < _MAX_STEPS)

    def attempt(now: _Progress) -> _Progress:
        steps_left = jnp.ceil((1 - now.elapsed) / now.step)
        share = (1 - now.elapsed) / steps_left
        gained, errors = _advance(
            method, system, now.path.beta, share * maturity, control.squared_centre
        )
        path = _Path(gained.beta, *jax.tree.map(jnp.add, now.path[1:], gained[1:]))
        path = nan_unless((importance > 0) | (errors < _LOOSEST_TOLERANCE**2), path)
        errors = jnp.where(jnp.isnan(errors), jnp.inf, errors * (importance / _TOLERANCE) ** 2)
        error = jax.lax.stop_gradient(jnp.max(jnp.where(importance > 0, errors, 0)))
        elapsed = jnp.where(steps_left > 1, now.elapsed + share, 1.0)
        path, elapsed = jax.tree.map(
            lambda new, old: jnp.where(error <= 1, new, old), (path, elapsed), now[:2]
        )
        growth = jnp.clip(0.9 * error ** (-0.5 / _ORDER), 0.2, 5.0)
        longest = jnp.clip(elapsed / 2, control.longest_early_step, control.longest_step)
        return _Progress(path, elapsed, jnp.minimum(share * growth, longest), now.attempts + 1)

    order = system.order
    nodes = jnp.broadcast_shapes((1,), *map(jnp.shape, system.start.values()))
    zero = jnp.zeros(nodes, jnp.result_type(float, *system.start.values()))
    beta = jnp.stack([zero + system.start.get(name, 0.0) for name in order])
    start = _Path(beta, jnp.zeros_like(beta), zero if system.has_side_terms else None)
    fastest = reduce(jnp.maximum, (abs(system.slope(name)) for name in system.moving))
    fastest = jnp.max(jnp.where(importance > 0, fastest, 0.0))
    first_step = jax.lax.stop_gradient(jnp.minimum(method.first_step / (fastest * maturity), 1.0))
    end = jax.lax.while_loop(
        unfinished, attempt, _Progress(start, jnp.zeros(()), first_step, jnp.zeros((), int))
    )
    # No step looks at time zero, so a jump transform that is infinite there could go unseen.
    starts_finite = jnp.isfinite(
        sum(system.velocity(dict(zip(order, beta, strict=True))).terms.values())
    )
    return nan_unless((end.elapsed == 1) & starts_finite, end.path)


_SPLITTING = partial(_integrate, _Method(split_step, first_step=3.0))
_ON_GAUSS_NODES = partial(_integrate, _Method(gauss_step, first_step=_LONGEST_STEP))
_with_any_slopes = pointwise_derivatives(_SPLITTING)
_with_plain_slopes = pointwise_derivatives(_SPLITTING, differentiated=_ON_GAUSS_NODES)


@partial(jax.jit, static_argnums=0)
def _advance(
    method: _Method, system: Riccati, beta: Array, duration: Array, squared_centre: Array | float
) -> tuple[_Path, Array]:
    """The path over one step, and the square of its relative error."""
    step = method.step(system, beta, duration)
    # The loadings are finished side by side, so that more of them compile no slower.
    p, w = once(jnp.stack(step.p)), once(jnp.stack(step.w))
    bend = times(-stacked([system.curvature(name) for name in system.order]), w)
    validity = jnp.where(_on_principal_branch(1 + bend, -beta), 1.0, jnp.nan)
    sizes = squared_modulus(w) + (squared_modulus(p) + squared_centre) * duration**2 + 1e-200
    errors = [*map(jnp.divide, step.squared_errors, jax.lax.stop_gradient(sizes) * validity)]
    side = None
    if step.side is not None:
        side = step.side[0]
        errors.append(step.side[1] / (squared_modulus(side) + 1e-4))
    path = _Path(quotient(p, times(validity, 1 + bend)), w * log1p_ratio(bend), side)
    return path, once(jax.lax.stop_gradient(reduce(jnp.maximum, errors)))


def _on_principal_branch(q: Array, direction: Array) -> Array:
    """Whether q, which left 1 along `direction`, has stayed clear of the negative real axis."""
    if jnp.iscomplexobj(q):
        return (q.real > 0) | (q.imag * direction.imag > 0)
    return q > 0
