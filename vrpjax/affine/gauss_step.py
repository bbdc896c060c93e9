"""A step of the linearised Riccati equations on Gauss nodes, where each slope is one number.

That holds for the VIX and for bonds. The slope goes into an integrating factor, and the rest is
iterated. Derivatives come by variation of constants, from one quadrature, so that many of them
cost far less than by splitting.
"""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..numerics.arrays import PyTree
from ..numerics.collocation import gauss_rule
from ..numerics.fusion import once
from ..numerics.special import expm1_ratio, polynomial, quotient, squared_modulus, times
from .riccati import Riccati
from .steps import Step

_RULE = gauss_rule(12)
_TIMES = np.append(_RULE.nodes, 1.0)[:, None]
_INTEGRALS = np.vstack([_RULE.running_integral, _RULE.weights])
"""From values at the nodes to integrals up to each of the times."""
_LAST_COEFFICIENTS = _RULE.to_series[[-5, -4, -2, -1]]

_Path = tuple[Array, Array, Array]
"""p and w, as [time, start value], and the square of their error at the end."""

_COSH_SERIES, _SINH_SERIES = (
    [1 / math.factorial(2 * k + odd) for k in range(12, -1, -1)] for odd in (0, 1)
)
_ROUNDS = np.arange(1, 15)
_LOG_FACTORIALS = np.array([math.lgamma(2 * count + 1) for count in _ROUNDS])
_NEGLIGIBLE = 1e-12
_MOST_TURN = 2.5
"""Of an oscillation in one step. Past pi, a loading could explode and return unseen."""


class _Equation(NamedTuple):
    """With the step as the unit of time."""

    slope: Array
    curvature: Array
    forcing: Array
    """One number, or as [node, start value]."""


class _Solutions(NamedTuple):
    """As [time, column]. From any start, w = forced + start * free, and p is its derivative."""

    forced: Array
    forced_slope: Array
    free: Array
    free_slope: Array
    unsettled: Array
    """What further rounds of the iteration could add, in proportion."""


def gauss_step(system: Riccati, beta: Array, duration: Array) -> Step:
    step, inner = Step([], [], [], None), {}
    for name, start in zip(system.order, beta, strict=True):
        slope, curvature = duration * system.slope(name), duration * system.curvature(name)
        forcing = times(duration, system.forcing(name, inner))
        is_parent = system.has_side_terms or any(name in system.parents(n) for n in system.order)
        if system.parents(name):
            p, w, error = _varying(is_parent, _Equation(slope, curvature, once(forcing)), start)
        elif name in system.velocity({}):
            p, w, error = _constant(_Equation(slope, curvature, forcing), start)
        else:
            p, w, error = _unforced(slope, start)
        if is_parent:
            inner[name] = quotient(p[:-1], 1 - times(curvature, w[:-1]))
        step.p.append(p[-1])
        step.w.append(times(duration, w[-1]))
        coupling = jnp.max(jnp.atleast_2d(curvature**2 * squared_modulus(forcing)), axis=0)
        step.squared_errors.append(
            jnp.where(coupling > _MOST_TURN**4, jnp.inf, error * duration**2)
        )
    if not system.has_side_terms:
        return step
    growth = once(times(duration, system.side_terms(inner)))
    return step._replace(side=(_product(_RULE.weights, growth), _squared_error(growth)))


def _unforced(slope: Array, start: Array) -> _Path:
    span = _TIMES * expm1_ratio(slope * _TIMES)
    return times(jnp.exp(slope * _TIMES), start), times(span, start), jnp.zeros(())


def _constant(equation: _Equation, start: Array) -> _Path:
    """Exact, by series in the squared gap between the two rates, which can have either sign."""
    slope, curvature, forcing = equation
    squared_gap = slope**2 / 4 - curvature * forcing
    x = squared_gap * _TIMES**2
    cosh, sinh = polynomial(_COSH_SERIES, x), _TIMES * polynomial(_SINH_SERIES, x)
    growth = jnp.exp(slope * _TIMES / 2)
    free, free_slope = growth * sinh, growth * (cosh + slope / 2 * sinh)
    tables = jnp.hstack([forcing * free, free_slope, forcing * (_INTEGRALS @ free[:-1]), free])
    p_forced, p_free, w_forced, w_free = jnp.split(once(tables), 4, axis=1)
    p, w = p_forced + times(p_free, start), w_forced + times(w_free, start)
    last_term = _COSH_SERIES[0] * squared_gap ** (len(_COSH_SERIES) - 1)
    return p, w, jax.lax.stop_gradient(last_term**2 * squared_modulus(w[-1]))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _varying(at_nodes: bool, equation: _Equation, start: Array) -> _Path:
    p, w, error = _combined(equation, _fundamental(equation), start)
    return (p, w, error) if at_nodes else (p[-1:], w[-1:], error)


@_varying.defjvp
def _varying_tangent(at_nodes: bool, primals: PyTree, tangents: PyTree) -> tuple[PyTree, PyTree]:
    (equation, start), (moved, start_moved) = primals, tangents
    found, curvature = _fundamental(equation), equation.curvature
    p, w, error = _combined(equation, found, start)
    # A change in the equation acts on p' as this source does.
    source = times(moved.slope, p[:-1]) + times(moved.forcing, once(1 - times(curvature, w[:-1])))
    source = once(source - times(moved.curvature, once(times(equation.forcing, w[:-1]))))
    # `level` and `free` solve the equation without its constant, and their Wronskian is `growth`.
    level, growth = 1 - times(curvature, found.forced), jnp.exp(equation.slope * _TIMES[:-1])
    rows = slice(None) if at_nodes else slice(-1, None)
    along_free, along_level = (
        _product(_INTEGRALS[rows], once(times(once(times(1 / growth, x[:-1])), source)))
        for x in (level, found.free)
    )
    along_free += start_moved
    w_moved = times(found.free[rows], along_free) - times(level[rows], along_level)
    level_slope = times(-curvature, found.forced_slope[rows])
    p_moved = times(found.free_slope[rows], along_free) - times(level_slope, along_level)
    return (p[rows], w[rows], error), (once(p_moved), once(w_moved), jnp.zeros_like(error))


@jax.jit
def _fundamental(equation: _Equation) -> _Solutions:
    slope, curvature, forcing = equation
    growth = jnp.exp(slope * _TIMES)
    span = _TIMES * expm1_ratio(slope * _TIMES)
    to_p = once(growth * _INTEGRALS / growth[:-1].T)
    to_w = _INTEGRALS @ to_p[:-1]

    # Round n adds at most coupling^n / (2 n)!, or a little more where the slope is positive.
    coupling = jax.lax.stop_gradient(curvature**2 * jnp.max(squared_modulus(forcing), axis=0))
    log_coupling = jnp.log(coupling + 1e-200) / 2
    strongest = jnp.max(jnp.where(jnp.isnan(log_coupling), -jnp.inf, log_coupling))
    # One round at least, which a coupling of zero needs for its derivative.
    rounds = 2 + jnp.sum(_ROUNDS[1:-1] * strongest - _LOG_FACTORIALS[1:-1] > math.log(_NEGLIGIBLE))
    unsettled = jnp.exp(rounds * log_coupling - jnp.asarray(_LOG_FACTORIALS)[rounds - 1])

    # Both solutions side by side: the sources of p' are forcing * (`first` - curvature * w).
    forcings = jnp.concatenate([forcing, forcing], axis=1)
    first = jnp.repeat(
        jnp.hstack([jnp.ones_like(span), -curvature * span])[:-1], forcing.shape[1], 1
    )
    first_sources, coupled = once(times(first, forcings)), once(times(-curvature, forcings))

    def improve(_: Array, sources: Array) -> Array:
        return first_sources + coupled * _product(to_w[:-1], sources)

    sources = jax.lax.fori_loop(1, rounds, improve, first_sources)
    (forced, free), (forced_slope, free_slope) = (
        jnp.split(once(_product(matrix, sources)), 2, axis=1) for matrix in (to_w, to_p)
    )
    return _Solutions(forced, forced_slope, free + span, free_slope + growth, unsettled)


@jax.jit
def _combined(equation: _Equation, found: _Solutions, start: Array) -> _Path:
    p = once(found.forced_slope + times(start, found.free_slope))
    w = once(found.forced + times(start, found.free))
    equation, plain_w = jax.lax.stop_gradient((equation, w))
    sources = once(times(equation.forcing, 1 - times(equation.curvature, plain_w[:-1])))
    error = _squared_error(sources) + found.unsettled**2 * squared_modulus(plain_w[-1])
    return p, w, error


def _squared_error(values: Array) -> Array:
    """Of their integral: the last Legendre coefficients, less as far again as they have fallen."""
    squares = squared_modulus(_product(_LAST_COEFFICIENTS, jax.lax.stop_gradient(values)))
    last = squares[2] + squares[3]
    return last * jnp.clip(last / (squares[0] + squares[1] + 1e-300), 1e-2, 1.0) ** 3


def _product(matrix: PyTree, values: Array) -> Array:
    """A real matrix's. XLA's routine for real numbers is much the faster."""
    if not jnp.iscomplexobj(values):
        return matrix @ values
    return jax.lax.complex(matrix @ values.real, matrix @ values.imag)
