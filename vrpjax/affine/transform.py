"""The discounted transform (2.27), from whichever solver suits the system."""

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from ..core.solution import Solver
from ..numerics.arrays import AnyArray, Real
from ..numerics.autodiff import pointwise_derivatives
from .closed_form import has_closed_form, solve_closed_form
from .dynamics import Dynamics
from .forms import ZERO, Affine, Loadings
from .riccati import Riccati, solve_general
from .triangular import solve_triangular


class Transform(eqx.Module):
    """Expectations of exp(u . X_T) under `dynamics`, discounted at `rate`."""

    dynamics: Dynamics
    rate: Affine = ZERO
    solver: Solver = eqx.field(static=True, default="tuned")

    def marginal(self, loadings: Loadings) -> "Transform":
        """Without the variables that these loadings never feel, so that none is differentiated."""
        dynamics = self.dynamics.marginal({*loadings, *self.rate.loadings})
        return Transform(dynamics, self.rate, self.solver)

    def is_closed_form(self, u: Loadings) -> bool:
        return self.solver == "tuned" and has_closed_form(Riccati(self.dynamics, u, self.rate))

    def needs_general_solver(self, u: Loadings) -> bool:
        system = Riccati(self.dynamics, u, self.rate)
        return self.solver == "general" or system.triangular_order is None

    def exponent(self, u: Loadings, maturity: Array, importance: AnyArray | float = 1.0) -> Affine:
        """The log of the transform as a function of today's state, for a vector of each u.

        The general solver is differentiable in forward mode only: see `pointwise_derivatives`.
        """
        system = Riccati(self.dynamics, u, self.rate)
        if self.is_closed_form(u):
            return solve_closed_form(system, maturity)
        if self.needs_general_solver(u):
            return solve_general(system, maturity)
        return solve_triangular(system, maturity, importance)


@pointwise_derivatives
def log_mean(transform: Transform, u: dict[str, Real], horizon: Array) -> Affine:
    """`exponent` for real u, with terms of the shape of u, differentiable in every mode."""
    shape = jnp.broadcast_shapes(*map(jnp.shape, u.values()))
    terms = transform.exponent(u, horizon).terms
    return Affine({n: jnp.broadcast_to(jnp.squeeze(x), shape) for n, x in terms.items()})
