"""Index options from the law of the log return, by Fourier inversion."""

from abc import abstractmethod
from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core.capabilities import IndexSmiles
from ..core.smile import Smile, from_calls
from ..core.state import StateValues
from ..numerics.arrays import Real
from ..numerics.autodiff import pointwise_derivatives
from ..numerics.fourier import AT_ONE, AT_ZERO, PROBES, call_on_exp, fit_line
from ..numerics.special import times
from ..numerics.surface import in_pieces, map_keys, map_rows
from .law import Law

_PRICE_ERROR = 1e-8


class ReturnLaw(Law):
    """Of the index's log return."""

    accruals: tuple[Real, Real] | None = eqx.field(kw_only=True)
    """All the interest and the index's carry to maturity, if rates are constant."""

    @abstractmethod
    def has_time_left(self) -> Array: ...

    def probed(self) -> Array:
        """The log transform at `PROBES`, from which the line of integration is chosen."""
        return self.log_transform(PROBES, (PROBES >= 0) * (PROBES <= 1) * 1.0)

    def rare_jumps(self, z: np.ndarray) -> Real:
        """What a trace of each jump adds to the log transform, at least.

        At an intensity of zero, a jump is absent from the prices but not from their derivatives.
        """
        return 0.0

    def frequent_jump_size(self) -> Array:
        """The least RMS size among the jumps that are expected by maturity; else infinity."""
        return jnp.array(jnp.inf)


class PricedByReturnLaw(IndexSmiles):
    @abstractmethod
    def _return_law(self, state: StateValues, maturity: Array) -> ReturnLaw: ...

    def _index_smiles(
        self, state: StateValues, strike: Array, maturity: Array, *, per_forward: bool = False
    ) -> Smile:
        smile = _smile_per_forward if per_forward else _smile_per_spot
        return map_rows(
            lambda key, row: in_pieces(partial(smile, self._return_law(*key)), row),
            (state, maturity),
            strike,
        )

    def _index_forward(self, state: StateValues, maturity: Array) -> Array:
        return map_keys(lambda key: _forward(self._return_law(*key)), (state, maturity))


def _smile(law: ReturnLaw, strike: Array, per_forward: bool) -> Smile:
    plain = jax.lax.stop_gradient(law)
    if law.accruals is None:
        logs = law.probed()
        log_bond, log_forward = logs[AT_ZERO], logs[AT_ONE] - logs[AT_ZERO]
    else:  # the probes then only choose the line, and are not differentiated
        logs = plain.probed()
        log_bond, log_forward = -law.accruals[0], law.accruals[1]
    # Any level near the forward centres the return. A constant one spares the kernel its tangents.
    centre = log_forward if per_forward else jax.lax.stop_gradient(log_forward)
    level = 1.0 if per_forward else jnp.exp(centre)
    mean, log_strike = jnp.exp(log_forward - centre), jnp.log(jnp.maximum(strike / level, 1e-100))
    line = fit_line(logs - log_bond - centre * PROBES + plain.rare_jumps(PROBES), log_strike)
    line = line._replace(live=line.live & law.has_time_left())
    call = call_on_exp(
        lambda z, importance: law.log_transform(z, importance) - log_bond - times(centre, z),
        line,
        mean,
        log_strike,
        plain.frequent_jump_size(),
    )
    return from_calls(
        jnp.exp(log_bond), level * mean, strike, level * call, line.live, _PRICE_ERROR
    )


_smile_per_spot = pointwise_derivatives(partial(_smile, per_forward=False))
_smile_per_forward = pointwise_derivatives(partial(_smile, per_forward=True))


@pointwise_derivatives
def _forward(law: ReturnLaw) -> Array:
    if law.accruals is not None:
        return jnp.exp(law.accruals[1])
    log_bond, log_claim = law.log_transform(np.array([0.0, 1.0]), np.ones(2))
    return jnp.exp(log_claim - log_bond)
