"""How the index's smile moves with the index."""

from __future__ import annotations

import jax
import jax.numpy as jnp
from jax import Array

from ..core.black import black_vol
from ..core.capabilities import SmileDynamics
from ..core.model import Model
from ..core.solution import Solution
from ..core.state import State, StateValues
from ..core.units import MATURITY
from ..numerics.arrays import Real
from ..numerics.checks import Years, nan_unless
from ..numerics.domain import POSITIVE
from ..numerics.programs import Bound
from ..numerics.surface import map_keys
from .claim import Claim

_LEAST_SKEW = 1e-6
_UNDEFINED = (
    "there is no skew-stickiness ratio at {place}: the smile has no skew there, the index has no "
    "variance now, a simulation takes too few steps, or there is no reliable price"
)


def skew_stickiness_ratio(
    model: Model | Solution, state: State, maturity: Years, *, jumps: bool = True
) -> Array:
    """The skew-stickiness ratio: how far the at-the-money vol moves with the index, per its skew.

    It is the slope of a regression of instantaneous changes in the at-the-forward vol on those in
    the log index, over the smile's slope in the log strike. A sticky strike gives 1, a sticky delta
    0, and a diffusion 2 at short maturities.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        maturity: the options' time to expiry, in years or as a duration. It must be positive.
        jumps: whether the regression counts jumps, at their risk-neutral rates and with the smile
            repriced after each. If not, it is the ratio that holds between jumps.

    Returns:
        A pure number, in the broadcast shape of the maturity and the state.

    Raises:
        ValueError: where the smile has no skew, or the index has no variance.

    References:
        Bergomi (2009), Smile Dynamics IV.

    Example:
        >>> model = vj.Heston()
        >>> print(f"{vj.skew_stickiness_ratio(model, model.steady_state(), 0.25):.2f}")
        1.80
    """
    POSITIVE.require(maturity := MATURITY.years(maturity, "maturity"), "maturity")
    ratios = Claim(Bound(_ratios, bool(jumps)), SmileDynamics, failure=_UNDEFINED)
    return ratios(model, state, maturity=maturity)


def _ratios(jumps: bool, solution: SmileDynamics, state: StateValues, maturity: Array) -> Array:
    return map_keys(lambda key: _ratio(jumps, solution, *key), (dict(state), maturity))


def _ratio(with_jumps: bool, solution: SmileDynamics, state: StateValues, maturity: Array) -> Array:
    covariances, variance, jumps, shortest = solution._comovement(state)

    def vol(moves: dict[str, Real], log_strike: Real = 0.0) -> Array:
        moved = {**state, **{name: state.get(name, 0.0) + move for name, move in moves.items()}}
        strike = jnp.exp(log_strike)
        call = solution._index_smiles(moved, strike, maturity, per_forward=True).call
        return black_vol(call, jnp.ones(()), strike, maturity, jnp.ones(()), jnp.array(True))

    def along(x: Array) -> tuple[Array, Array]:
        level = vol({name: x[0] * rate for name, rate in covariances.items()}, x[1])
        return level, level

    (covariance, skew), level = jax.jacfwd(along, has_aux=True)(jnp.zeros(2))
    if with_jumps:
        variance += sum(jump.variance for jump in jumps)
        if moving := [jump for jump in jumps if jump.sizes]:
            sizes = {
                name: jnp.concatenate([x.sizes.get(name, 0 * x.weights) for x in moving])
                for name in state
            }
            weights = jnp.concatenate([jump.weights for jump in moving])
            covariance += weights @ (map_keys(vol, sizes) - level)
    return nan_unless(
        (abs(skew) > _LEAST_SKEW) & (maturity > shortest), covariance / (variance * skew)
    )
