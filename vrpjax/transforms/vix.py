"""The law of the VIX at one maturity, and the prices that follow from it."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..affine.forms import Affine, Loadings
from ..affine.solution import Solution
from ..affine.transform import Transform
from ..core.smile import Smile, from_calls
from ..numerics.autodiff import at_nodes, pointwise_derivatives
from ..numerics.contour import PROBES, call_on_root, fit_contour
from ..numerics.fusion import once
from ..numerics.laplace import NODE_COUNT, importance_at, laplace_nodes, mean_log, mean_root
from ..numerics.special import times

POINTS = 100.0
"""Index points in a volatility of one."""

PRICE_ERROR = 1e-6
_HEADROOM = 30.0  # of the ceiling on VIX^2 over its mean


class VixLaw(eqx.Module):
    """VIX^2 at `maturity`, under the measure that `transform` weights by."""

    transform: Transform
    vix_squared: Affine
    state: dict[str, Array]
    maturity: Array

    @classmethod
    def of(cls, solution: Solution, state: Loadings, maturity: Array, discounted: bool) -> "VixLaw":
        transform = solution._transform(discounted=discounted)
        marginal = transform.marginal(solution.vix_squared.loadings)
        return cls(
            marginal, solution._vix_squared_at(maturity), dict(state), solution._clock(maturity)
        )

    @jax.jit
    def log_transform(self, z: Array, importance: Array) -> Array:
        """ln E[discount * exp(z VIX^2)]."""
        if self.transform.is_closed_form(self.vix_squared.loadings):
            return at_nodes(VixLaw._at, self, z)
        return self._at(z, importance)

    def _at(self, z: Array, importance: Array | float = 1.0) -> Array:
        start = {name: times(loading, z) for name, loading in self.vix_squared.loadings.items()}
        exponent = self.transform.exponent(start, self.maturity, importance)
        if any(map(jnp.ndim, self.state.values())):  # or XLA would redo it for each state
            exponent = jax.tree.map(once, exponent)
        return exponent(self.state) + times(self.vix_squared.constant, z)

    def survey(self, probes: np.ndarray) -> "_Survey":
        """One pass along the real axis, repeated if the size of the VIX was misjudged."""

        def attempt(last: _Survey) -> _Survey:
            mean = jax.lax.stop_gradient(-last.left[0] / laplace_nodes(last.ceiling)[0])
            ceiling = jnp.where(last.attempts == 0, last.ceiling, mean * _HEADROOM**last.attempts)
            z = jnp.concatenate([jnp.zeros(1), -laplace_nodes(ceiling), probes / ceiling])
            z = jax.lax.stop_gradient(z)
            # A probe may lie beyond the moment explosion, and must not hold up the solver.
            logs = self.log_transform(z, jnp.where(z > 0, 0.0, importance_at(z)))
            left, right = jnp.split(logs[1:] - logs[0], [NODE_COUNT])
            forward = POINTS * mean_root(left, ceiling)
            return _Survey(last.attempts + 1, ceiling, logs[0], forward, left, right)

        def unresolved(last: _Survey) -> Array:
            return jnp.isnan(last.forward) & jnp.isfinite(last.log_bond) & (last.attempts < 4)

        guess = jax.lax.stop_gradient(jnp.maximum(10 * self.vix_squared(self.state), 1.0))
        blank = (jnp.zeros(()), jnp.array(jnp.nan), jnp.zeros(NODE_COUNT), jnp.zeros(len(probes)))
        return jax.lax.while_loop(unresolved, attempt, _Survey(jnp.zeros((), int), guess, *blank))


class _Survey(NamedTuple):
    attempts: Array
    ceiling: Array
    log_bond: Array
    forward: Array
    left: Array
    right: Array


@pointwise_derivatives
def mean_vix(law: VixLaw) -> Array:
    """The future (B.110) if the law is undiscounted, and otherwise the forward."""
    return law.survey(np.empty(0)).forward


@pointwise_derivatives
def smile(law: VixLaw, strike: Array) -> Smile:
    """Calls by (2.39) on a bent contour, and puts by parity."""
    _, ceiling, log_bond, forward, left, right = law.survey(PROBES)
    contour = fit_contour(laplace_nodes(ceiling), left, jnp.divide(PROBES, ceiling), right)
    above_floor = (strike / POINTS) ** 2 > contour.floor
    (call,) = call_on_root(
        lambda z, importance: law.log_transform(z, importance) - log_bond,
        contour,
        [strike / POINTS],
    )
    return from_calls(jnp.exp(log_bond), forward, strike, POINTS * call, above_floor, PRICE_ERROR)


@pointwise_derivatives
def log_contract(law: VixLaw) -> Array:
    """2 (ln E[VIX] - E[ln VIX]), which a strip of VIX options replicates."""
    survey = law.survey(np.empty(0))
    return 2 * jnp.log(survey.forward / POINTS) - mean_log(survey.left, survey.ceiling)
