"""The no-arbitrage model of variance swaps of Dew-Becker, Giglio, Le and Rodriguez (A.5, A.6)."""

from collections.abc import Callable
from typing import ClassVar, Literal, get_args

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.autoregression import Autoregression
from ...affine.forms import ONE, Affine, Loadings, variable
from ...core.model import Model
from ...core.parameters import array_field, parameter
from ...core.solution import Solver
from ...core.units import MONTHS, PERCENT_SQUARED
from ...numerics.arrays import Real
from ...numerics.checks import as_floats, known, nan_unless, require_known
from ...numerics.domain import NON_NEGATIVE, REAL, SHARE
from .solution import REALIZED, MonthlySolution

Specification = Literal["CV", "CIR", "FLEX"]

STATES = ("short", "long", "realized")
# Tables A.4 to A.7, for 1996 to 2013. The text gives CIR's 0.9814 in full.
_PUBLISHED = {
    "CV": (
        *(0.83, 0.99, 1.01, [8.99, 2.43, 5.67]),
        [[0.56, 0.08, 0.19], [0, 0.91, 0.06], [0.20, 0, 0.57]],
        [[20.59, 0, 0], [3.26, 7.04, 0], [30.00, -2.14, 25.49]],
    ),
    "CIR": (
        *(0.84, 0.99, 0.99, [0, 0.99, 0]),
        [[0.82, 0.16, 0], [0, 0.9814, 0], [0.75, 0, 0]],
        [[7.17, 0, 9.42], [0, 1.42, 0], [9.42, 0, 23.56]],
    ),
    "FLEX": (
        *(0.83, 0.99, 1.01, [4.54, 1.37, 0.67]),
        [[0.68, 0.08, 0.19], [0, 0.93, 0.07], [0.36, 0, 0.51]],
        [[2.59, 0, 0], [0.44, 1.09, 0], [3.32, -0.34, 3.20]],
    ),
}
FIELDS = ("rho_s", "rho_l", "v_l", "intercept", "feedback", "sigma")
CIR_FEEDBACK = np.array([[1, 0, 0], [0, 1, 0], [1, 0, 0]], bool)


class TermStructure(Model):
    """The state is the one-month swap rate, its trend and realized variance, in percent squared a
    month: `short`, `long` and `realized`. Under the risk-neutral measure (A.6)

        E[short'] = rho_s short + (1 - rho_s) long
        E[long'] = v_l + rho_l long
        E[realized'] = short

    and under the physical one E[X'] = `intercept` + `feedback` @ X. The covariance of X' is
    sigma sigma' for "CV", and that times `short` for "FLEX". For "CIR" it is `sigma` itself times
    `short`, or `long` for its own entry, and all but three physical means are tied as in (A.19).
    Whatever is not given is the specification's published estimate for 1996 to 2013.
    """

    specification: Specification = eqx.field(default="CIR", static=True, kw_only=True)
    rho_s: Real = parameter(None, SHARE, doc="risk-neutral persistence of the short rate")
    rho_l: Real = parameter(None, "positive", doc="risk-neutral persistence of its trend")
    v_l: Real = parameter(None, "positive", doc="risk-neutral intercept of the trend")
    intercept: Array = array_field(None, doc="of the physical means")
    feedback: Array = array_field(None, doc="of the physical means on the state")
    sigma: Array = array_field(None, doc="the covariance, or its root")

    state_variables: ClassVar = dict.fromkeys(STATES, "non-negative")
    _state_notes: ClassVar = dict.fromkeys(STATES, parameter(unit="percent squared a month"))

    def __post_init__(self) -> None:
        require_known([self.specification], get_args(Specification), "there is no specification")
        for name, published in zip(FIELDS, _PUBLISHED[self.specification], strict=True):
            given = getattr(self, name)
            setattr(self, name, value := as_floats(published if given is None else given, name))
            if np.ndim(published):
                (REAL if name == "sigma" else NON_NEGATIVE).require(value, name)
                if value.shape != np.shape(published):
                    raise ValueError(f"{name} must have the shape {np.shape(published)}")
        super().__post_init__()
        self.intercept, self.feedback = self._physical()

    def _physical(self) -> tuple[Array, Array]:
        if self.specification != "CIR":
            return self.intercept, self.feedback
        feedback = (self.feedback * CIR_FEEDBACK).at[0, 1].set(1 - self.rho_s)
        return self.v_l * jnp.array([0.0, 1, 0]), feedback

    def _covariance(self, short: Real, long: Real) -> Array:
        if self.specification == "CIR":
            scales = np.array([[1, 0, 1], [0, 0, 0], [1, 0, 1]]) * short + np.diag([0, 1, 0]) * long
            return (jnp.tril(self.sigma) + jnp.tril(self.sigma, -1).T) * scales
        root = jnp.tril(self.sigma)
        return root @ root.T * (short if self.specification == "FLEX" else 1.0)

    def _process(self, *, physical: bool) -> Autoregression:
        if physical:
            rows = jnp.column_stack(self._physical())
            return Autoregression((ONE, *STATES), jnp.vstack([jnp.eye(1, 4), rows]))
        short, long = map(variable, STATES[:2])
        means = (self.rho_s * short + (1 - self.rho_s) * long, self.v_l + self.rho_l * long, short)
        return Autoregression.of(dict(zip(STATES, means, strict=True)))

    def _steady(self) -> dict[str, Array]:
        """With no negative entry, the feedback is stable only if it implies a positive mean."""
        mean = self._process(physical=True).mean()
        decay = jnp.linalg.solve(jnp.eye(3) - self._physical()[1], jnp.ones(3))
        return nan_unless((decay > 0).all(), mean)

    def risk_prices(self) -> dict[str, Array]:
        """The annualised Sharpe ratio of each shock at the steady state, each made orthogonal to
        those before it (A.21). NaN if the physical dynamics have no steady state."""
        state = jnp.stack([jnp.ones(()), *map(self._steady().__getitem__, STATES)])
        gap = (self._process(physical=True).matrix - self._process(physical=False).matrix) @ state
        prices = jnp.linalg.solve(jnp.linalg.cholesky(self._covariance(*state[1:3])), gap[1:])
        return dict(zip(STATES, np.sqrt(MONTHS) * prices, strict=True))

    def _solution(self, solver: Solver) -> "TermStructureSolution":
        is_sound = jnp.isfinite(jnp.linalg.cholesky(self._covariance(1.0, 1.0))).all()
        return TermStructureSolution(
            self,
            _state_domains=tuple(self._state_domains.items()),
            _validity=nan_unless(is_sound, 1.0),
        )

    def _failure(self) -> str:
        sigma = np.asarray(known(self.sigma)).tolist()
        return f"sigma does not give a positive definite covariance: {sigma}"


class TermStructureSolution(MonthlySolution):
    _model: TermStructure

    def _expected_variances(self, *, physical: bool) -> Affine:
        process = self._model._process(physical=physical)
        month = Affine(dict(zip(process.names, process.matrix[-1], strict=True)))
        return process.ahead(month / PERCENT_SQUARED)

    def _next_moments(self, state: Loadings) -> tuple[Loadings, Callable[[Loadings], Array]]:
        intercept, feedback = self._model._physical()
        means = intercept + feedback @ jnp.stack([state[name] for name in STATES])

        def variance(u: Loadings) -> Array:
            loadings = jnp.stack(
                [u["short"], u["long"], u["realized"] + u[REALIZED] / PERCENT_SQUARED]
            )
            return loadings @ self._model._covariance(state["short"], state["long"]) @ loadings

        return dict(zip(STATES, means, strict=True)) | {
            REALIZED: means[2] / PERCENT_SQUARED
        }, variance
