"""VIX futures and options from the law of VIX^2, by integrals on the real axis and a contour."""

from abc import abstractmethod
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core.capabilities import VixSmiles
from ..core.smile import Smile, from_calls
from ..core.state import StateValues
from ..core.units import POINTS
from ..numerics.autodiff import pointwise_derivatives
from ..numerics.contour import PROBES, call_on_root, fit_contour
from ..numerics.laplace import NODE_COUNT, importance_at, laplace_nodes, mean_log, mean_root
from ..numerics.surface import in_pieces, map_keys, map_rows
from .law import Law

PRICE_ERROR = 1e-6
_HEADROOM = 30.0  # of the ceiling on VIX^2 over its mean


class VixLaw(Law):
    """Of VIX^2, as a decimal. Its transform must be analytic off the real axis."""

    @abstractmethod
    def usual_size(self) -> Array:
        """A first guess at VIX^2, such as today's."""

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

        guess = jax.lax.stop_gradient(jnp.maximum(10 * self.usual_size(), 1.0))
        blank = (jnp.zeros(()), jnp.array(jnp.nan), jnp.zeros(NODE_COUNT), jnp.zeros(len(probes)))
        return jax.lax.while_loop(unresolved, attempt, _Survey(jnp.zeros((), int), guess, *blank))


class PricedByVixLaw(VixSmiles):
    @abstractmethod
    def _vix_law(self, state: StateValues, maturity: Array, *, discounted: bool) -> VixLaw: ...

    def _vix_smiles(self, state: StateValues, strike: Array, maturity: Array) -> Smile:
        def of_row(key: tuple[StateValues, Array], row: Array) -> Smile:
            return in_pieces(partial(_smile, self._vix_law(*key, discounted=True)), row)

        return map_rows(of_row, (state, maturity), strike)

    def _mean_vix(self, state: StateValues, maturity: Array, *, discounted: bool) -> Array:
        law = partial(self._vix_law, discounted=discounted)
        return map_keys(lambda key: _mean(law(*key)), (state, maturity))

    def _vix_log_contract(self, state: StateValues, maturity: Array) -> Array:
        law = partial(self._vix_law, discounted=True)
        return map_keys(lambda key: _log_contract(law(*key)), (state, maturity))


class _Survey(NamedTuple):
    attempts: Array
    ceiling: Array
    log_bond: Array
    forward: Array
    left: Array
    right: Array


@pointwise_derivatives
def _mean(law: VixLaw) -> Array:
    """The future (B.110) if the law is undiscounted, and otherwise the forward."""
    return law.survey(np.empty(0)).forward


@pointwise_derivatives
def _smile(law: VixLaw, strike: Array) -> Smile:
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
def _log_contract(law: VixLaw) -> Array:
    survey = law.survey(np.empty(0))
    return 2 * jnp.log(survey.forward / POINTS) - mean_log(survey.left, survey.ceiling)
