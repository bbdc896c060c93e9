"""Riskless bonds."""

import jax.numpy as jnp
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..affine.transform import Transform, log_mean
from ..core.model import Model
from ..core.state import State
from ..core.units import BOND_MATURITY
from ..numerics.checks import Years
from ..numerics.surface import map_keys
from .checked import Checked


def bond(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The price of 1 paid for sure after `maturity` years: (2.27) at u = 0."""
    return _bond(model, state, maturity=BOND_MATURITY.years(maturity, "maturity"))


@Checked
def _bond(solution: Solution, state: Loadings, maturity: Array) -> Array:
    transform = solution._transform(discounted=True).marginal({})
    return map_keys(lambda key: _one_bond(transform, *key), (state, maturity))


def _one_bond(transform: Transform, state: Loadings, maturity: Array) -> Array:
    return jnp.exp(log_mean(transform, {}, maturity)(state))
